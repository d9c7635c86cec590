"""A molecule's qubitization walk, narrow enough for a state-vector simulator."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pennylane.operation import Operation

from rovib_pl._arrays import Array, in_64_bits, namespace
from rovib_pl.circuits.algorithms.walk import Walk
from rovib_pl.circuits.blocks.ideal import Reflect
from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.encoding.methods import build_tree, recipes_of
from rovib_pl.encoding.tree import Encoding
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.product import apply_matrix
from rovib_pl.hamiltonian.terms import Matrix
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.simulation._memory import check_memory
from rovib_pl.simulation._narrow import narrow_gates
from rovib_pl.simulation._operation import NarrowOperation, Program

SMALLER_PROBLEM = "take a smaller molecule, fewer levels, a lower J or a wider tolerance"


@dataclass(frozen=True, eq=False, repr=False)
class NarrowWalk:
    """A walk with ideal lookups, on index, flag and system wires only.

    Get one from `narrow_walk` or `exact_walk`. The Hamiltonian is `shift + zeta * block`, where
    `block` is what the block-encoding leaves on ancilla |0>. The ancilla wires come first, then a
    register for each mode.

    Attributes:
        encoding: The block-encoding's description, from which its operations are made.

    Example:
        >>> import rovib_pl
        >>> from rovib_pl.simulation import exact_walk
        >>> co = rovib_pl.builtin("co")
        >>> grid = rovib_pl.start_grid(co, count=3, sizes=8)
        >>> walk = exact_walk(co, grid)
        >>> len(walk.system_wires), len(walk.step().wires) == len(walk.wires)
        (3, True)
    """

    encoding: Encoding

    def __repr__(self) -> str:
        return f"NarrowWalk({len(self.wires)} wires, {len(self.system_wires)} of them the system's)"

    @property
    def zeta(self) -> Array:
        return self.encoding.zeta

    @property
    def shift(self) -> Array:
        return self.encoding.shift

    @cached_property
    def ancilla_wires(self) -> range:
        return range(self._ideal.registers["ancilla"])

    @property
    def system_wires(self) -> range:
        return self.wires[len(self.ancilla_wires) :]

    @property
    def wires(self) -> range:
        return range(len(self.ancilla_wires) + sum(self.encoding.qubits))

    def block_encoding(self, wires: Sequence[Hashable] | None = None) -> Operation:
        """The self-inverse block-encoding as an operation, by default on `self.wires`."""
        return self._operation(self._block, wires)

    def step(self, wires: Sequence[Hashable] | None = None) -> Operation:
        """One step: the block-encoding, then the reflection about ancilla |0>."""
        return self._operation(self._step, wires)

    def energy(self, phase: Array) -> Array:
        """The energy in cm^-1 for the eigenvalue exp(i phase) of a step."""
        return self.shift + self.zeta * namespace(phase).cos(phase)

    def register_state(self, vector: Array) -> Array:
        """The normalised amplitudes of the system wires, for a vector on the grid points."""
        sizes, xp = self.encoding.sizes, namespace(vector, self.encoding.transforms)
        state = xp.asarray(vector)
        if state.shape not in (sizes, (np.prod(sizes),)) or state.dtype.kind not in "iufc":
            raise InputError(
                f"a state needs a number for each of {sizes} points; got {state.shape}"
            )
        if xp is np:
            largest = np.max(abs(state))
            if not 0 < largest < np.inf:
                raise InputError("a state must be finite and not all zero")
            state = state / largest
        state = state.reshape(1, *sizes) / xp.linalg.norm(state)
        for mode, transform in enumerate(self.encoding.transforms or ()):
            state = apply_matrix(Matrix((mode,), transform.T), state)
        pairs = zip(sizes, self.encoding.qubits, strict=True)
        return xp.pad(state[0], [(0, 2**bits - size) for size, bits in pairs]).ravel()

    def grid_state(self, amplitudes: Array) -> Array:
        """The vector on the grid points, for amplitudes of the system wires."""
        registers = amplitudes.reshape([2**bits for bits in self.encoding.qubits])
        state = registers[tuple(map(slice, self.encoding.sizes))][None]
        for mode, transform in enumerate(self.encoding.transforms or ()):
            state = apply_matrix(Matrix((mode,), transform), state)
        return state[0]

    @cached_property
    def circuit(self) -> Routine:
        """One step at gate level, with all its wires. An exact walk has none."""
        try:
            return Walk(self.encoding.circuit())
        except ValueError:
            raise InputError("an exact walk has no gates to count; use narrow_walk") from None

    @cached_property
    def _ideal(self) -> Routine:
        return self.encoding.circuit(ideal=True)

    @cached_property
    def _block(self) -> Program:
        check_memory(len(self.wires), SMALLER_PROBLEM)
        return Program(narrow_gates(self._ideal), len(self.wires))

    @cached_property
    def _step(self) -> Program:
        width = len(self.wires)
        reflection = Reflect(tuple(wire - width for wire in self.ancilla_wires))
        return Program((*self._block.gates, reflection), width)

    def _operation(self, program: Program, wires: Sequence[Hashable] | None) -> Operation:
        labels = list(self.wires if wires is None else wires)
        if not len(labels) == len(set(labels)) == program.width:
            raise InputError(f"this walk needs {program.width} different wires; got {labels}")
        return NarrowOperation.of(program, labels)


def narrow_walk(design: Any) -> NarrowWalk:
    """The walk that a design costs, with exactly the values that its gates load.

    Args:
        design: The result of `estimate`, or the `best` of `optimize`.

    Returns:
        The walk in the form that a state-vector simulator can hold.

    Example:
        >>> import rovib_pl
        >>> from rovib_pl.simulation import narrow_walk
        >>> design = rovib_pl.estimate("co", levels=2, tolerance=20.0)
        >>> len(narrow_walk(design).wires) < 10 < design.costing.logical_qubits
        True
    """
    encoding = getattr(getattr(design, "costing", design), "encoding", None)
    if not isinstance(encoding, Encoding):
        raise InputError(
            f"narrow_walk takes a design, such as estimate(...) or optimize(...).best; "
            f"got {type(design).__name__}"
        )
    return NarrowWalk(encoding)


@in_64_bits
def exact_walk(
    molecule: Molecule | Model, grid: Grid, j: int = 0, *, method: str = "auto"
) -> NarrowWalk:
    """The walk with nothing rounded, which JAX can trace in the grid's parameters.

    Args:
        molecule: The molecule or model.
        grid: Its grid.
        j: The total angular momentum.
        method: The encoding, as for `estimate`.

    Returns:
        The walk in the form that a state-vector simulator can hold. It has no gates to count.

    Example:
        >>> import rovib_pl
        >>> from rovib_pl.simulation import exact_walk
        >>> co = rovib_pl.builtin("co")
        >>> grid = rovib_pl.start_grid(co, count=3, sizes=8)
        >>> len(exact_walk(co, grid).system_wires)
        3
    """
    # Which diagonals of a matrix are empty is unknown while tracing, so momenta go by spectra.
    recipe = recipes_of(method)[0].adding("spectral")
    return NarrowWalk(build_tree(build_hamiltonian(molecule, grid, j), recipe))
