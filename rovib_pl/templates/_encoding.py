"""The one interface of all block-encodings, through which they compose."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pennylane as qml

from rovib_pl.circuits.blocks.composite import Chain, Part, size_of
from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.errors import InputError
from rovib_pl.templates._template import TemplateDesign

MOST_DENSE_QUBITS = 13  # a real matrix of this size takes 0.5 GB


@dataclass(frozen=True, eq=False, repr=False)
class EncodingDesign(TemplateDesign):
    """A circuit whose block on ancilla |0> is (matrix() - shift) / zeta.

    `error` bounds the spectral norm of matrix() less the operator that was asked for.
    """

    zeta: float
    error: float
    self_inverse: bool
    _dense: Callable[[], np.ndarray]
    shift: float = 0.0

    @property
    def system_qubits(self) -> int:
        """The size of the system register."""
        return self.routine.registers["system"]

    def matrix(self) -> np.ndarray:
        """The operator that the gates encode, rounding and padding included."""
        if self.system_qubits > MOST_DENSE_QUBITS:
            raise InputError(
                f"a dense matrix is built for at most {MOST_DENSE_QUBITS} system wires; "
                f"got {self.system_qubits}"
            )
        return self._dense()

    def adjoint(self) -> Self:
        """The design that encodes the Hermitian conjugate."""
        return dataclasses.replace(
            self, routine=self.routine.adjoint(), _dense=partial(_conjugate, self)
        )

    def embed(self, qubits: int, positions: Sequence[int]) -> Self:
        """This operator on the wires at `positions` of a system register of `qubits` wires."""
        places = checked_positions(positions, self.system_qubits, qubits)
        routine = Chain(int(qubits), (Part(self.routine, places),))
        return dataclasses.replace(
            self, routine=routine, _dense=partial(_widened, self, qubits, places)
        )

    def _unitary(self, sizes: dict[str, int]) -> Callable[[], Any] | None:
        return partial(_block, self) if self.system_qubits <= MOST_DENSE_QUBITS else None

    @property
    def _part(self) -> Part:
        return Part(self.routine, tuple(range(self.system_qubits)))


def _conjugate(design: EncodingDesign) -> np.ndarray:
    return design.matrix().conj().T


def _widened(design: EncodingDesign, qubits: int, places: tuple[int, ...]) -> np.ndarray:
    if not places:
        return design.matrix() * np.eye(2**qubits)
    return qml.math.expand_matrix(design.matrix(), list(places), list(range(qubits)))


def _block(design: EncodingDesign) -> np.ndarray:
    """The block, which is the whole unitary where there is no ancilla."""
    return (design.matrix() - design.shift * np.eye(2**design.system_qubits)) / design.zeta


def on_system(routine: Routine) -> Routine:
    """`routine` with the registers system, ancilla and gradient, whatever it calls its own."""
    shared = size_of("ancilla", routine) + size_of("gradient", routine)
    size = sum(routine.registers.values()) - shared
    return Chain(size, (Part(routine, tuple(range(size))),))


def checked_positions(positions: Sequence[int], needed: int, qubits: int) -> tuple[int, ...]:
    """So many different places in a register of `qubits` wires."""
    places = tuple(positions)
    valid = {place for place in places if place in range(qubits)}
    if not len(places) == len(valid) == needed:
        raise InputError(
            f"{needed} different positions from 0 to {qubits - 1} are needed; got {list(places)}"
        )
    return tuple(map(int, places))


def checked_encodings(template: type, designs: Sequence[object]) -> tuple[EncodingDesign, ...]:
    """One or more designs of block-encodings, on system registers of one size."""
    name = template.__name__
    if not isinstance(designs, Sequence) or not designs:
        raise InputError(f"{name} needs a list of at least 1 design; got {designs!r}")
    checked = []
    for design in designs:
        if not isinstance(design, EncodingDesign):
            raise InputError(f"{name} takes designs of block-encodings; got {design!r}")
        checked.append(design)
        if design.system_qubits != checked[0].system_qubits:
            raise InputError(
                f"{name} needs {checked[0].system_qubits} system wires in every part; got "
                f"{design.system_qubits}: widen the smaller with design.embed(qubits, positions)"
            )
    return tuple(checked)


def padded_like(matrix: np.ndarray, size: int) -> np.ndarray:
    """A square matrix with zeros added up to `size` rows."""
    return np.pad(matrix, (0, size - len(matrix)))
