"""The cost of potential tables that are too large or too many to build."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rovib_pl.circuits.blocks.diagonal import DiagonalEncoding
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.lookup.scaling import extrapolated_lookup
from rovib_pl.circuits.primitives.arithmetic import Adder
from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.routine import Routine, Step
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.terms import ExtrapolatedTables

_UNSTRUCTURED = ("select_swap",)  # for tables with no smoothness to count on


@dataclass(frozen=True, eq=False, repr=False)
class Extrapolated(Routine):
    """A self-inverse block-encoding of which only the cost is known, a control included."""

    ancillas: int
    gradient: int
    scratch: int
    gates: tuple[tuple[Gate, int], ...]
    lookup_method: str

    @property
    def registers(self) -> dict[str, int]:
        return {"ancilla": self.ancillas, "gradient": self.gradient}

    @property
    def work(self) -> int:
        return self.scratch

    @functools.cached_property
    def counts(self) -> Counts:
        return Counts(dict(self.gates))

    def steps(self) -> Iterator[Step]:
        raise InputError("these tables are too large to build, so they have a cost but no gates")

    def adjoint(self) -> Routine:
        return self


def extrapolated_sum(
    sketch: ExtrapolatedTables,
    bits: int,
    max_qubits: int | None,
    methods: Sequence[str] | None,
    style: Literal["inequality", "canonical"],
) -> Extrapolated:
    """A sum of diagonals, each loaded on its own, behind a prepared index."""
    lookup, lookup_qubits, method = extrapolated_lookup(
        sketch.address_bits, bits, exponent=sketch.exponent, max_qubits=max_qubits, methods=methods
    )
    reader = DiagonalEncoding((design_lookup(np.zeros(1, int), bits),), style, controlled=True)
    selection = Counts({Gate.AND: 1, Gate.UNAND: 1, Gate.CNOT: 1}) * (sketch.count - 1)
    total = (lookup + reader.counts) * sketch.count + selection

    index_bits = (sketch.count - 1).bit_length()
    angle_bits = 8 + index_bits // 2 if index_bits else 0
    scratch = index_bits + max(lookup_qubits, reader.work)
    for level in range(index_bits):  # one multiplexed rotation for each index bit, both ways
        angles, qubits, _ = extrapolated_lookup(
            level, angle_bits, exponent=1.0, max_qubits=max_qubits, methods=_UNSTRUCTURED
        )
        total += (angles + Adder(angle_bits, angle_bits).counts) * 2
        scratch = max(scratch, qubits + angle_bits)
    ancillas = index_bits + reader.registers["ancilla"]
    return Extrapolated(ancillas, angle_bits, scratch, tuple(total.items()), method)
