"""The paper's block-encoding of a potential: one WH-QROM on all registers, then a test."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rovib_pl.circuits.blocks.diagonal import LeadingBitSign, Style
from rovib_pl.circuits.lookup.adders import WalshAdder
from rovib_pl.circuits.lookup.base import load
from rovib_pl.circuits.lookup.terms import schedule
from rovib_pl.circuits.lookup.truncation import WalshSeries
from rovib_pl.circuits.primitives.arithmetic import ComparisonSign
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.phases import on_each
from rovib_pl.circuits.primitives.routine import Routine, Step, undo


@dataclass(frozen=True, eq=False, repr=False)
class WalshSumEncoding(Routine):
    """The block 1 - 2 v(x) / 2**bits, where v is `start` plus the series that `adder` adds.

    It is `DiagonalEncoding` for a lookup whose table is too large to hold. It takes the adder, its
    inverse and one Toffoli for each bit, and a control adds one.
    """

    adder: WalshAdder
    start: int
    style: Style

    @staticmethod
    def design(
        masks: np.ndarray,
        coefficients: np.ndarray,
        start: int,
        address_bits: int,
        bits: int,
        style: Style,
        narrow: bool,
    ) -> "WalshSumEncoding":
        """The circuit for v = start + sum_t coefficients[t] (-1)**(x . masks[t]), all integers.

        Every v must lie in [0, 2**bits). If `narrow`, each adder has only the bits that its partial
        sum needs, and otherwise all of them, as in the paper.
        """
        if narrow and len(masks):  # narrow adders need an empty register, so the constant is a term
            masks, coefficients, start = np.append(masks, 0), np.append(coefficients, start), 0
        series = WalshSeries(masks, coefficients[None], address_bits, 0)
        additions = schedule(series, bits, narrow and len(masks) > 0)
        return WalshSumEncoding(WalshAdder(address_bits, bits, additions), start, style)

    @property
    def registers(self) -> dict[str, int]:
        return {"address": self.adder.address_bits, "ancilla": self.adder.size}

    @cached_property
    def _sign(self) -> Routine:
        kind = ComparisonSign if self.style == "inequality" else LeadingBitSign
        return kind(self.adder.size, controlled=self.controlled)

    @property
    def work(self) -> int:
        return self.adder.size + max(self.adder.work, self._sign.work)

    def steps(self) -> Iterator[Step]:
        control, address, ancilla, work = self.wires.values()
        value, free = work[: len(ancilla)], work[len(ancilla) :]
        add = self.adder.on(address=address, target=value, work=free)
        opening = [*on_each(Gate.H, ancilla), *load(None, self.start, value), add]
        yield from opening
        yield self._sign.on(control=control, left=ancilla, right=value, work=free)
        yield from undo(opening)

    def adjoint(self) -> "WalshSumEncoding":
        return self
