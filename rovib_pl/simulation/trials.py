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
    """The lowest products of one-mode states, to be used as trial states.

    Args:
        molecule: The molecule or model.
        grid: The grid on whose points the states are given.
        count: How many states.
        j: The total angular momentum. Rotation moves in the other modes' mean field.
        kind: "harmonic", or "potential-optimised", where each mode moves in the true potential
            averaged over the other modes' harmonic ground states.

    Returns:
        An array (count, *sizes), in the order of the sums of the one-mode energies.

    Example:
        >>> import rovib_pl
        >>> from rovib_pl.simulation import product_states
        >>> co = rovib_pl.builtin("co")
        >>> grid = rovib_pl.start_grid(co, count=3, sizes=8)
        >>> product_states(co, grid, 3).shape
        (3, 8)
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


@dataclass(frozen=True, eq=False, repr=False)
class TrialState:
    """A state and the gates that prepare it. `trial_state` returns it.

    Attributes:
        amplitudes: The state of the system wires, exactly as the gates prepare it.
        circuit: The gates.

    Example:
        >>> import rovib_pl
        >>> from rovib_pl.simulation import exact_walk, trial_state
        >>> co = rovib_pl.builtin("co")
        >>> grid = rovib_pl.start_grid(co, count=3, sizes=8)
        >>> trial_state(exact_walk(co, grid), [0, 0, 0, 1, 0, 0, 0, 0]).t_count
        0
    """

    amplitudes: np.ndarray
    circuit: Routine

    def __repr__(self) -> str:
        return f"TrialState({len(self.amplitudes).bit_length() - 1} wires, {self.t_count} T)"

    @property
    def t_count(self) -> int:
        """The T gates of one preparation, given the walk's gradient state if it uses one."""
        return self.circuit.counts.t


def trial_state(walk: NarrowWalk, vector: ArrayLike, *, bits: int = 12) -> TrialState:
    """Design a circuit that prepares any vector on the grid points.

    A real product of one-mode states is prepared mode by mode, which costs far less.

    Args:
        walk: The walk on whose system wires the state is wanted.
        vector: The state on the grid points, real or complex. It need not be normalised.
        bits: The bits of each rotation angle.

    Returns:
        The circuit, its T count and the amplitudes that it really gives.

    Example:
        >>> import rovib_pl
        >>> from rovib_pl.simulation import exact_walk, trial_state
        >>> co = rovib_pl.builtin("co")
        >>> grid = rovib_pl.start_grid(co, count=3, sizes=8)
        >>> trial = trial_state(exact_walk(co, grid), [0, 0, 0, 3, 4, 0, 0, 0])
        >>> trial.amplitudes[3:5].round(2)
        array([0.6, 0.8])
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
