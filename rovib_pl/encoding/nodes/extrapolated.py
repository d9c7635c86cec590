"""The cost of potential tables that are too large or too many to build."""

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rovib_pl._arrays import Array
from rovib_pl.circuits.blocks.diagonal import DiagonalEncoding
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.lookup.scaling import extrapolated_lookup
from rovib_pl.circuits.primitives.arithmetic import Adder
from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.routine import Routine, Step
from rovib_pl.encoding.nodes.base import Leaf
from rovib_pl.encoding.quantise import LeafOptions, Site
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.product import Chain
from rovib_pl.hamiltonian.terms import ExtrapolatedTables


@dataclass(frozen=True, eq=False)
class ExtrapolatedPotential(Leaf):
    """Potential tables that are costed from their sizes. It has no operator and no gates."""

    tables: ExtrapolatedTables
    norm: Array
    uses_exponent: bool = False  # known once quantised: some lookups' costs do not depend on it

    modes = ()
    counted = False
    ancillas = 1

    @property
    def shift(self) -> Array:  # type: ignore[override]
        return self.tables.low + self.norm

    def chains(self, sizes: Sequence[int]) -> list[Chain]:
        raise InputError("these tables are too large to build, so they have a cost but no operator")

    def sites(self, weight: float) -> Iterator[tuple[Site, float]]:
        yield Site(self, "potential"), weight

    def rounded(self, norm: float, options: LeafOptions) -> Self:
        circuit, method = _extrapolated_sum(self.tables, options)
        return dataclasses.replace(
            self,
            norm=norm,
            uses_exponent="walsh" in method and self.tables.address_bits > 15,
            circuit=circuit,
            error=2 * norm / 2 ** options.bits[0],
        )


@dataclass(frozen=True, eq=False, repr=False)
class Extrapolated(Routine):
    """A self-inverse block-encoding of which only the cost is known, a control included."""

    ancillas: int
    gradient: int
    scratch: int
    gates: tuple[tuple[Gate, int], ...]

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


def _extrapolated_sum(tables: ExtrapolatedTables, options: LeafOptions) -> tuple[Extrapolated, str]:
    """A sum of diagonals, each loaded on its own, behind a prepared index; and their method."""
    (bits,), style = options.bits, options.style
    priced = functools.partial(extrapolated_lookup, lookup_qubits=options.lookup_qubits)
    lookup, lookup_qubits, method = priced(
        tables.address_bits, bits, exponent=tables.exponent, methods=options.lookups
    )
    reader = DiagonalEncoding((design_lookup(np.zeros(1, int), bits),), style, controlled=True)
    selection = Counts({Gate.AND: 1, Gate.UNAND: 1, Gate.CNOT: 1}) * (tables.count - 1)
    total = (lookup + reader.counts) * tables.count + selection

    index_bits = (tables.count - 1).bit_length()
    angle_bits = 8 + index_bits // 2 if index_bits else 0
    scratch = index_bits + max(lookup_qubits, reader.work)
    for level in range(index_bits):  # one multiplexed rotation for each index bit, both ways
        # Angles have no smoothness to count on.
        angles, qubits, _ = priced(level, angle_bits, exponent=1.0, methods=("select_swap",))
        total += (angles + Adder(angle_bits, angle_bits).counts) * 2
        scratch = max(scratch, qubits + angle_bits)
    ancillas = index_bits + reader.registers["ancilla"]
    return Extrapolated(ancillas, angle_bits, scratch, tuple(total.items())), method
