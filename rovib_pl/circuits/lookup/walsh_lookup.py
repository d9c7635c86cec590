"""A lookup that sums a Walsh series."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rovib_pl.circuits.lookup.adders import SeriesAdder
from rovib_pl.circuits.lookup.base import Lookup, load, mirrored, ones
from rovib_pl.circuits.lookup.iteration import Iteration, arrange_wires, iteration_work
from rovib_pl.circuits.lookup.repair import (
    measure_counts,
    measure_in_x,
    repair_counts,
    repair_table,
)
from rovib_pl.circuits.primitives.arithmetic import flip
from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.routine import Step, count_steps, gate, undo


@dataclass(frozen=True, eq=False, repr=False)
class WalshLookup(Lookup):
    """Load `start` into an accumulator, let `adder` add the rest, and read its leading bits.

    The accumulator has `fraction` bits below the value's last; they are garbage. A truncated
    series can stray outside [0, 2**bits): then `saturates` is set, the accumulator has a guard bit,
    and the value is a copy that stops at the ends of the range instead of wrapping around.
    With `hot_bits` the uncomputation is measured, and otherwise the series is subtracted.
    `sums` is the accumulator at each address, with the address bits in `order`.
    """

    name: str
    adder: SeriesAdder
    start: int
    fraction: int
    saturates: bool
    sums: np.ndarray = field(compare=False)
    order: tuple[int, ...] = ()
    hot_bits: int | None = None

    @property
    def method(self) -> str:
        return self.name

    @cached_property
    def _adder(self) -> SeriesAdder:
        return self.adder.with_control() if self.controlled else self.adder

    @property
    def _lane_garbage(self) -> int:
        return self.adder.registers.get("garbage", 0)

    @property
    def garbage(self) -> int:
        return self._lane_garbage + (self.adder.size if self.saturates else max(self.fraction, 0))

    @property
    def work(self) -> int:
        needed = self.adder.size + self._lane_garbage + self._adder.work
        if self.hot_bits is not None:
            levels = self.address_bits - self.hot_bits
            needed = max(needed, (1 << self.hot_bits) + iteration_work(levels, self.controlled))
        return max(needed - self.bits - self.garbage, 0)

    @property
    def toffoli_depth(self) -> int:
        return self._adder.toffoli_depth + self._saturation_counts.toffoli

    @property
    def _accumulator(self) -> tuple[int, ...]:
        wires = self.wires["garbage"]
        return (wires if self.saturates else self.wires["value"] + wires)[: self.adder.size]

    def _saturation(self) -> Iterator[Step]:
        """Copy the sum out; if the guard is set, write the nearer end of the range instead."""
        if not self.saturates:
            return
        (guard, top, *lower), (first, *others) = self._accumulator, self.wires["value"]
        yield from (flip(top, first), flip(guard, first))
        for source, target in zip(lower, others, strict=False):
            yield from (flip(first, source), gate(Gate.AND, guard, source, target))
            yield from (flip(first, source), flip(source, target))

    @cached_property
    def _saturation_counts(self) -> Counts:
        return count_steps(self._saturation())

    def steps(self) -> Iterator[Step]:
        wires, total = self.wires, self._accumulator
        lanes = wires["garbage"][self.garbage - self._lane_garbage :]
        idle = [wire for wire in wires["value"] if wire not in total]
        yield from load(self.control, self.start, total)
        yield self._adder.on(
            control=wires["control"],
            address=arrange_wires(wires["address"], self.order),
            target=total,
            garbage=lanes,
            work=(*idle, *wires["work"]),
        )
        yield from self._saturation()

    @cached_property
    def counts(self) -> Counts:
        start = count_steps(load(self.control, self.start, self._accumulator))
        return start + self._adder.counts + self._saturation_counts

    @cached_property
    def _repair(self) -> Iteration:
        return Iteration.over(self.sums, self.address_bits - (self.hot_bits or 0))

    def uncompute_steps(self) -> Iterator[Step]:
        if self.hot_bits is None:
            yield from undo(self.steps())
            return
        wires, total = self.wires, self._accumulator
        yield from undo(self._saturation())
        yield from measure_in_x(total)
        yield from repair_table(
            self._repair,
            arrange_wires(wires["address"], self.order),
            self.control,
            wires["value"] + wires["garbage"] + wires["work"],
            lambda x: ones(self.sums[x], total),
        )

    @cached_property
    def uncompute_counts(self) -> Counts:
        if self.hot_bits is None:
            return mirrored(self.counts)
        repair = repair_counts(self._repair, self.controlled, self.sums != 0)
        return mirrored(self._saturation_counts) + measure_counts(self.adder.size) + repair
