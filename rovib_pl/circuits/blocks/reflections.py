"""An orthogonal matrix as the paper's product of reflections."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import padded_orthogonal
from rovib_pl.circuits.blocks.basis_change import MAX_SYSTEM_BITS
from rovib_pl.circuits.blocks.preparation import Preparation, design_state
from rovib_pl.circuits.lookup.base import load
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.placing import on_front
from rovib_pl.circuits.primitives.reflection import Reflection
from rovib_pl.circuits.primitives.routine import Routine, Step, gate, undo
from rovib_pl.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class ReflectionProduct(Routine):
    """|1><0| T + |0><1| T' on the registers flag and system, where `columns` prepare those of T.

    Reflection k is about (|0>|k> - |1>|column k>) / sqrt(2), and takes two controlled
    preparations. A control acts only between them.
    """

    columns: tuple[Preparation, ...]

    @cached_property
    def matrix(self) -> np.ndarray:
        """What the gates apply to flag and system. Rounding leaves a little on the diagonal."""
        size = len(self.columns)
        matrix = np.eye(2 * size)
        for index, column in enumerate(self.columns):
            normal = np.append(np.arange(size) == index, -column.amplitudes)
            matrix -= np.outer(normal, normal @ matrix)
        return matrix

    @cached_property
    def registers(self) -> dict[str, int]:
        return {
            "flag": 1,
            "system": self.columns[0].registers["index"],
            "gradient": max(column.registers["gradient"] for column in self.columns),
        }

    @cached_property
    def _reflection(self) -> Reflection:
        return Reflection(1 + self.registers["system"], controlled=self.controlled)

    @cached_property
    def work(self) -> int:
        return max(self._reflection.work, *(column.with_control().work for column in self.columns))

    def steps(self) -> Iterator[Step]:
        control, flag, system, _, work = self.wires.values()
        negate = gate(Gate.X, *flag)
        # This is minus the reflection that is wanted, but there is an even number of them.
        reflect = self._reflection.on(control=control, ancilla=flag + system, work=work)
        for index, column in enumerate(self.columns):
            prepare = [negate, gate(Gate.H, *flag), negate, *load(flag[0], index, system), negate]
            prepare += [
                on_front(column.with_control(), {**self.wires, "control": flag, "index": system})
            ]
            yield from (*undo(prepare), reflect, *prepare)


def design_reflections(
    matrix: ArrayLike, bits: int, *, lookup_qubits: int | None = None
) -> ReflectionProduct:
    """The product for a real orthogonal T, padded with the identity, with angles of `bits` bits."""
    dense = padded_orthogonal(matrix, MAX_SYSTEM_BITS)
    if len(dense) < 2:
        raise InputError("a product of reflections needs a matrix of 2 rows or more; got 1")
    return ReflectionProduct(
        tuple(design_state(u, bits, lookup_qubits=lookup_qubits) for u in dense.T)
    )
