"""A bilinear lookup that spends nothing on the padding of a product grid.

If a register never holds 6 or 7, no product of its two top wires is needed. So a grid of N points
takes the Toffolis of N entries, not those of its padded size. A test that every register is in
range controls the lookup, which leaves the padded entries at zero.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rovib_pl.circuits.lookup.base import Lookup
from rovib_pl.circuits.lookup.bilinear import Bilinear
from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.phases import conjunction, on_each
from rovib_pl.circuits.primitives.routine import Step, count_steps, gate, undo


class Digit(NamedTuple):
    """A group of address bits. The table is zero wherever they hold `bound` or more."""

    wires: tuple[int, ...]
    bound: int

    @property
    def is_padded(self) -> bool:
        return self.bound < 1 << len(self.wires)


@dataclass(frozen=True, eq=False, repr=False)
class PaddedBilinear(Lookup):
    """`Bilinear` on the `outer` and `inner` digits, which between them hold every address bit."""

    outer: tuple[Digit, ...]
    inner: tuple[Digit, ...]
    streamed: bool

    @property
    def method(self) -> str:
        return "bilinear"

    @cached_property
    def _inside(self) -> Bilinear:
        digits, in_range = (*self.outer, *self.inner), np.ones(1, dtype=bool)
        for digit in digits:
            in_range = np.outer(in_range, np.arange(1 << len(digit.wires)) < digit.bound).ravel()
        order = tuple(wire for digit in digits for wire in digit.wires)
        inner_bits = sum(len(digit.wires) for digit in self.inner)
        return Bilinear(
            self.values, self.bits, inner_bits, self.streamed, order, in_range, controlled=True
        )

    @cached_property
    def _padded_digits(self) -> list[Digit]:
        return [digit for digit in (*self.outer, *self.inner) if digit.is_padded]

    @property
    def _test_wires(self) -> int:
        return sum(len(digit.wires) for digit in self._padded_digits) - 1 + self.controlled

    @property
    def garbage(self) -> int:
        return self._inside.garbage

    @property
    def work(self) -> int:
        return self._test_wires + self._inside.work

    def _around(self, inside: Lookup) -> list[Step]:
        """`inside` where every digit is in range."""
        wires, test = self.wires, []
        free, passed = wires["work"], list(wires["control"])
        for digit in self._padded_digits:
            register = [wires["address"][wire] for wire in digit.wires]
            test += _below(register, digit.bound, free)
            passed.append(free[len(register) - 2])
            free = free[len(register) - 1 :]
        in_range, ands = conjunction(passed, free)
        registers = {name: wires[name] for name in self.registers}
        middle = inside.on(control=[in_range], work=free[len(ands) :], **registers)
        return [*test, *ands, middle, *undo(test + ands)]

    def steps(self) -> Iterator[Step]:
        return iter(self._around(self._inside))

    def uncompute_steps(self) -> Iterator[Step]:
        return iter(self._around(self._inside.adjoint()))  # type: ignore[arg-type]

    @cached_property
    def uncompute_counts(self) -> Counts:
        return count_steps(self.uncompute_steps())

    @property
    def round_trip_toffolis(self) -> int:
        return self._inside.round_trip_toffolis + 2 * self._test_wires

    @property
    def toffoli_depth(self) -> int:
        return self._inside.toffoli_depth + self._test_wires


def _below(register: list[int], bound: int, work: tuple[int, ...]) -> list[Step]:
    """Whether `register` is below an odd `bound`, on the last of len(register) - 1 work wires."""
    steps, at_least = [], register[-1]
    for place, (wire, out) in enumerate(zip(register[-2::-1], work, strict=False), 1):
        both = gate(Gate.AND, wire, at_least, out)
        if bound >> place & 1:
            steps.append(both)
        else:  # either one, by De Morgan
            negate = on_each(Gate.X, [wire, at_least])
            steps += [*negate, both, *negate, gate(Gate.X, out)]
        at_least = out
    return [*steps, gate(Gate.X, at_least)]


def digits_of(table: np.ndarray) -> list[Digit]:
    """The digits of a table, axis by axis: a register's padded leading bits, then single bits."""
    digits, start, occupied = [], 0, table != 0
    for axis, size in enumerate(table.shape):
        others = tuple(other for other in range(table.ndim) if other != axis)
        extent = int(np.flatnonzero(occupied.any(axis=others)).max(initial=0)) + 1
        width = size.bit_length() - 1
        free = (extent & -extent).bit_length() - 1 if 2 * extent > size else width
        if free < width:
            digits.append(Digit(tuple(range(start, start + width - free)), extent >> free))
        digits += [Digit((wire,), 2) for wire in range(start + width - free, start + width)]
        start += width
    return digits


def padded_shapes(
    digits: list[Digit], bits: int
) -> dict[tuple[tuple[Digit, ...], tuple[Digit, ...], bool], tuple[int, int]]:
    """Roughly the Toffolis and qubits of each split into outer and inner digits."""
    # The last outer bit pairs the rows, so it should be one that takes both its values.
    *shared, last = sorted(digits, key=lambda digit: not digit.is_padded)
    splits: dict[int, tuple[Digit, ...]] = {1: ()}
    for digit in shared:
        splits = {count * digit.bound: (*inner, digit) for count, inner in splits.items()} | splits
    points, shapes = math.prod(digit.bound for digit in digits), {}
    masks = sum(len(digit.wires) for digit in digits)
    tests = sum(len(digit.wires) for digit in digits if digit.is_padded)
    for held, inner in splits.items():
        outer = (*(digit for digit in shared if digit not in inner), last)
        pairs = points // (held * last.bound) * ((last.bound + 1) // 2)
        spare = bits + held + masks + tests
        shapes[outer, inner, False] = held + (bits + 2) * pairs, spare + 2 * pairs
        shapes[outer, inner, True] = held + (bits + 4) * pairs - masks, spare
    return shapes
