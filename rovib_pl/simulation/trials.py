"""Trial states, from one-mode problems or from the user, and the gates that prepare them."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl._arrays import in_64_bits
from rovib_pl.circuits.blocks.composite import Chain, Part
from rovib_pl.circuits.blocks.preparation import design_state
from rovib_pl.circuits.blocks.rotation import DiagonalPhase, checked_bits, nearest_turns
from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.design.problem import check_whole
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.product import apply
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.simulation._memory import check_memory
from rovib_pl.simulation.walk import SMALLER_PROBLEM, NarrowWalk
from rovib_pl.wells.well import well_of

KINDS = ("potential-optimised", "harmonic")
_SEPARABLE = 1e-9  # the part of a state that may be left out to make it a product

# The energies of one mode, and its states as rows.
Spectrum = tuple[np.ndarray, np.ndarray]


@in_64_bits
def product_states(
    molecule: Molecule | Model, grid: Grid, count: int, j: int = 0, *, kind: str = KINDS[0]
) -> np.ndarray:
    """The `count` lowest products of one-mode states, on the grid points: (count, *sizes).

    A "potential-optimised" mode moves in the true potential, averaged over the other modes'
    harmonic ground states. Rotation is treated so for either kind.
    """
    check_memory((math.prod(grid.sizes) - 1).bit_length(), SMALLER_PROBLEM, at_least=True)
    spectra = one_mode_spectra(molecule, grid, build_hamiltonian(molecule, grid, j), kind)
    points = math.prod(len(energies) for energies, _ in spectra)
    count = check_whole("count", count, 1, points)
    check_memory((points - 1).bit_length(), "ask for fewer states", count // 2)
    return np.array([product_of(spectra, quanta) for quanta in lowest_products(spectra, count)[1]])


def one_mode_spectra(
    molecule: Molecule | Model, grid: Grid, hamiltonian: Hamiltonian, kind: str
) -> list[Spectrum]:
    """The solutions of each mode's own problem."""
    if kind not in KINDS:
        raise InputError(f"unknown kind of trial state {kind!r}; choose from {', '.join(KINDS)}")
    spectra = [_oscillator(molecule, grid, mode) for mode in range(len(grid.sizes))]
    grounds = [states[0] for _, states in spectra]
    if len(hamiltonian.sizes) > len(spectra):
        spectra.append(_mean_field(hamiltonian, [*grounds, np.empty(0)], len(grounds)))
        grounds.append(spectra[-1][1][0])
    if kind != "harmonic":
        for mode in range(len(grid.sizes)):
            spectra[mode] = _mean_field(hamiltonian, grounds, mode)
    return spectra


def lowest_products(spectra: list[Spectrum], count: int) -> tuple[np.ndarray, np.ndarray]:
    """The summed energies of the `count` lowest products, and their quanta as rows."""
    sums = functools.reduce(np.add.outer, (energies for energies, _ in spectra))
    lowest = np.argsort(sums, axis=None, kind="stable")[:count]
    return sums.ravel()[lowest], np.transpose(np.unravel_index(lowest, sums.shape))


def product_of(spectra: list[Spectrum], quanta: np.ndarray) -> np.ndarray:
    factors = (states[n] for (_, states), n in zip(spectra, quanta, strict=True))
    return functools.reduce(np.multiply.outer, factors)


def _oscillator(molecule: Molecule | Model, grid: Grid, mode: int) -> Spectrum:
    well, basis = well_of(molecule, grid.coordinates), grid.bases[mode]
    distances = np.asarray(basis.points) - well.point[mode]
    if period := grid.coordinates.periods[mode]:
        distances = (distances + period / 2) % period - period / 2
    spring = np.diag(distances**2 / well.lengths[mode] ** 4)
    return _diagonalised(well.metric[mode, mode] / 2 * (np.asarray(basis.kinetic) + spring))


def _mean_field(hamiltonian: Hamiltonian, grounds: list[np.ndarray], mode: int) -> Spectrum:
    others = functools.reduce(np.multiply.outer, grounds[:mode] + grounds[mode + 1 :], np.ones(()))
    rows = []
    for unit in np.eye(hamiltonian.sizes[mode]):
        probe = np.moveaxis(np.multiply.outer(unit, others), 0, mode)
        image = np.moveaxis(apply(hamiltonian, probe[None])[0], mode, 0)
        rows.append(image.reshape(len(unit), -1) @ others.ravel())
    return _diagonalised(np.array(rows))


def _diagonalised(matrix: np.ndarray) -> Spectrum:
    energies, vectors = np.linalg.eigh(matrix)
    # A fixed sign keeps seeded results the same on every machine.
    leading = np.argmax(abs(vectors) > 0.5 * np.max(abs(vectors), axis=0), axis=0)
    return energies, (vectors * np.sign(vectors[leading, np.arange(len(matrix))])).T


@dataclass(frozen=True, eq=False)
class TrialState:
    """The `amplitudes` of the system wires, exactly as `circuit` prepares them."""

    amplitudes: np.ndarray
    circuit: Routine

    @property
    def t_count(self) -> int:
        """The T gates of one preparation, given the walk's gradient state."""
        return self.circuit.counts.t


def trial_state(walk: NarrowWalk, vector: ArrayLike, *, bits: int = 12) -> TrialState:
    """A preparation of `vector`, which is given on the grid points, from angles of `bits` bits.

    A real product of one-mode states is prepared mode by mode, which costs far less.
    """
    state, qubits = walk.register_state(vector), walk.encoding.qubits
    bits, parts, amplitudes, start = checked_bits(bits), [], np.ones(1), 0
    is_complex = bool(np.imag(state).any())
    for factor in _factors(abs(state) if is_complex else state.real, qubits):
        preparation = design_state(factor, bits)
        stop = start + preparation.registers["index"]
        parts.append(Part(preparation, tuple(range(start, stop))))
        amplitudes, start = np.kron(amplitudes, preparation.amplitudes), stop
    if is_complex:
        phases = DiagonalPhase.design(nearest_turns(np.angle(state), bits), bits)
        parts.append(Part(phases, tuple(range(start))))
        amplitudes = amplitudes * np.exp(1j * phases.angles)
    return TrialState(amplitudes, Chain(start, tuple(parts)))


def _factors(state: np.ndarray, qubits: tuple[int, ...]) -> list[np.ndarray]:
    """The state as a Kronecker product, split after each mode where it allows."""
    for cut in range(1, len(qubits)):
        table = state.reshape(2 ** sum(qubits[:cut]), -1)
        row = table[np.argmax(np.linalg.norm(table, axis=1))]
        row = row / np.linalg.norm(row)
        if np.linalg.norm(table - np.outer(table @ row, row)) < _SEPARABLE:
            return [table @ row, *_factors(row, qubits[cut:])]
    return [state]
