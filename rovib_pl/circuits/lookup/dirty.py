"""Select-swap on borrowed wires, which may start in any state and are handed back in it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.lookup.base import Lookup, load, ones, split_words
from rovib_pl.circuits.lookup.iteration import Iteration, iteration_ands, iteration_work
from rovib_pl.circuits.lookup.repair import measure_counts, measure_in_x
from rovib_pl.circuits.lookup.select_swap import (
    SelectSwap,
    select_counts,
    swap_counts,
    swap_forward,
)
from rovib_pl.circuits.lookup.tables import padded_table
from rovib_pl.circuits.primitives.arithmetic import flip
from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.routine import Step, gate, undo


@dataclass(frozen=True, eq=False, repr=False)
class DirtySelectSwap(Lookup):
    """A lookup with one more register, borrowed, that holds k = 2**swap_bits words of junk.

    The right word is read before and after a block is XORed in, so that the junk cancels
    (Low, Kliuchnikov and Schaeffer, arXiv:1812.00954). It takes at most 2(N/k - 2) + 4b(k - 1)
    Toffolis. The uncomputation measures the value and looks the signs up in the same way.
    With k = 1 it borrows nothing, and is a plain unary iteration.
    """

    swap_bits: int

    @property
    def method(self) -> str:
        return "select_swap_dirty"

    @property
    def registers(self) -> dict[str, int]:
        borrowed = self.bits << self.swap_bits if self.swap_bits else 0
        return {**super().registers, "borrowed": borrowed}

    @property
    def work(self) -> int:
        return iteration_work(self.address_bits - self.swap_bits, self.controlled)

    @cached_property
    def _plain(self) -> SelectSwap:
        return SelectSwap(self.values, self.bits, 0, controlled=self.controlled)

    @cached_property
    def _select(self) -> Iteration:
        return Iteration.over(self.values, self.address_bits - self.swap_bits)

    @cached_property
    def _repair(self) -> Iteration:
        count, most = self.address_bits, self.swap_bits + self.bits.bit_length() - 1
        choices = range(self.swap_bits, min(most, count) + 1)
        hot_bits = min(choices, key=lambda size: _toffolis(count, 1, size))
        return self._select.leading(count - hot_bits)

    def _read_twice(
        self,
        rows: Iteration,
        words: Sequence[Sequence[int]],
        read: Iterable[Step],
        write: Callable[[int | None, int, Sequence[int]], Iterable[Step]],
    ) -> Iterator[Step]:
        address, blocks = self.wires["address"], self.values.reshape(-1, len(words))
        swaps = list(swap_forward(address[rows.levels :], words))
        reading = [*swaps, *read, *undo(swaps)]

        def write_block(row: int, flag: int | None) -> Iterator[Step]:
            for value, word in zip(blocks[row].tolist(), words, strict=True):
                yield from write(flag, value, word)

        for _ in range(2):
            yield from reading
            yield from rows.steps(address, self.control, self.wires["work"], write_block)

    def steps(self) -> Iterator[Step]:
        if not self.swap_bits:
            return self._plain.steps()
        words = split_words(self.wires["borrowed"], self.bits)
        return self._read_twice(self._select, words, map(flip, words[0], self.wires["value"]), load)

    @cached_property
    def counts(self) -> Counts:
        if not self.swap_bits:
            return self._plain.counts
        swaps = swap_counts(2 * self.bits * ((1 << self.swap_bits) - 1)) + {Gate.CNOT: self.bits}
        return 2 * (swaps + select_counts(self._select, self.values, self.controlled))

    def uncompute_steps(self) -> Iterator[Step]:
        if not self.swap_bits:
            yield from self._plain.uncompute_steps()
            return
        cleared, hot_bits = self.wires["value"], self.address_bits - self._repair.levels
        words = split_words(self.wires["borrowed"][: 1 << hot_bits], 1)

        def write_sign(flag: int | None, value: int, word: Sequence[int]) -> Iterator[Step]:
            if value:
                yield flip(flag, word[0])._replace(condition=ones(value, cleared))

        yield from measure_in_x(cleared)
        yield from self._read_twice(self._repair, words, [gate(Gate.Z, *words[0])], write_sign)

    @cached_property
    def uncompute_counts(self) -> Counts:
        if not self.swap_bits:
            return self._plain.uncompute_counts
        swaps = swap_counts(2 * ((len(self.values) >> self._repair.levels) - 1)) + {Gate.Z: 1}
        signs = select_counts(self._repair, (self.values != 0).view(np.uint8), self.controlled)
        return measure_counts(self.bits) + 2 * (swaps + signs)


def _toffolis(address_bits: int, bits: int, swap_bits: int) -> int:
    select = iteration_ands(address_bits - swap_bits)
    return 2 * select + 4 * bits * ((1 << swap_bits) - 1) if swap_bits else select


def design_dirty_lookup(
    values: ArrayLike, bits: int, max_borrowed: int | None = None
) -> DirtySelectSwap:
    """The dirty select-swap lookup with the fewest Toffolis on at most `max_borrowed` wires."""
    table, bits = padded_table(values, bits), int(bits)
    count = len(table).bit_length() - 1
    sizes = range(1, count + 1)
    fitting = [size for size in sizes if max_borrowed is None or bits << size <= max_borrowed]
    return DirtySelectSwap(table, bits, min([0, *fitting], key=lambda s: _toffolis(count, bits, s)))
