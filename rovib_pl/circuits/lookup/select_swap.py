"""Select-swap lookups (Low, Kliuchnikov and Schaeffer, arXiv:1812.00954)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rovib_pl.circuits.lookup.base import Lookup, count_ones, load, ones, split_words
from rovib_pl.circuits.lookup.iteration import (
    Iteration,
    arrange,
    arrange_wires,
    iteration_ands,
    iteration_work,
)
from rovib_pl.circuits.lookup.monomials import product_count
from rovib_pl.circuits.lookup.repair import (
    measure_counts,
    measure_in_x,
    repair_ands,
    repair_counts,
    repair_table,
)
from rovib_pl.circuits.primitives.arithmetic import flip
from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.routine import Step, gate


@dataclass(frozen=True, eq=False, repr=False)
class SelectSwap(Lookup):
    """Load a block of 2**swap_bits entries by unary iteration, then swap the right one forward.

    N entries of b bits in blocks of k take at most N/k - 2 + b(k - 1) Toffolis. The address bits
    are read in `order`, whose last `swap_bits` steer the swaps.
    """

    swap_bits: int
    order: tuple[int, ...] = ()

    @property
    def method(self) -> str:
        return "select_swap"

    @property
    def garbage(self) -> int:
        return self.bits * ((1 << self.swap_bits) - 1)

    @property
    def work(self) -> int:
        return iteration_work(self.address_bits - self.swap_bits, self.controlled)

    @cached_property
    def _table(self) -> np.ndarray:
        return arrange(self.values, self.order)

    @cached_property
    def _select(self) -> Iteration:
        return Iteration.over(self._table, self.address_bits - self.swap_bits)

    @property
    def _words(self) -> list[Sequence[int]]:
        return split_words(self.wires["value"] + self.wires["garbage"], self.bits)

    def steps(self) -> Iterator[Step]:
        address, words = arrange_wires(self.wires["address"], self.order), self._words
        blocks = self._table.reshape(-1, len(words))

        def load_block(row: int, flag: int | None) -> Iterator[Step]:
            for word, register in zip(blocks[row], words, strict=True):
                yield from load(flag, word, register)

        yield from self._select.steps(address, self.control, self.wires["work"], load_block)
        yield from swap_forward(address[self.address_bits - self.swap_bits :], words)

    @cached_property
    def counts(self) -> Counts:
        return select_counts(self._select, self._table, self.controlled) + swap_counts(self.garbage)

    @cached_property
    def round_trip_toffolis(self) -> int:
        ands = sum(rows.counts(self.controlled).toffoli for rows in (self._select, self._repair))
        return ands + self.garbage + product_count(self.address_bits - self._repair.levels)

    @property
    def toffoli_depth(self) -> int:
        return self._select.counts(self.controlled).toffoli + self.swap_bits

    @property
    def _repair(self) -> Iteration:
        hot_bits = _hot_bits(self.address_bits, self.bits, self.swap_bits)
        return self._select.leading(self.address_bits - hot_bits)

    def uncompute_steps(self) -> Iterator[Step]:
        address, words = arrange_wires(self.wires["address"], self.order), self._words
        cleared = self.wires["value"] + self.wires["garbage"]
        blocks = self._table.reshape(-1, len(words))

        def set_wires(x: int) -> tuple[int, ...]:
            held = _after_swaps(blocks[x >> self.swap_bits].tolist(), x)
            return tuple(wire for pair in zip(held, words, strict=True) for wire in ones(*pair))

        yield from measure_in_x(cleared)
        hot = cleared[: len(self.values) >> self._repair.levels]
        yield from repair_table(
            self._repair, address, self.control, hot + self.wires["work"], set_wires
        )

    @cached_property
    def uncompute_counts(self) -> Counts:
        block = 1 << self.swap_bits
        occupied = self._table.reshape(-1, block).any(axis=1).repeat(block)
        repair = repair_counts(self._repair, self.controlled, occupied)
        return measure_counts(self.bits + self.garbage) + repair


def select_swap_bound(address_bits: int, bits: int, swap_bits: int) -> tuple[int, int]:
    """The most Toffolis of a lookup and its uncomputation together, and their qubits."""
    levels, hot = address_bits - swap_bits, _hot_bits(address_bits, bits, swap_bits)
    compute = iteration_ands(levels) + bits * ((1 << swap_bits) - 1)
    return compute + repair_ands(address_bits, hot), (bits << swap_bits) + iteration_work(
        levels, False
    )


def _hot_bits(address_bits: int, bits: int, swap_bits: int) -> int:
    """How many address bits the repair of signs decodes to one-hot form on the cleared wires."""
    return max(min((address_bits + 1) // 2, swap_bits + bits.bit_length() - 1), swap_bits)


def swap_forward(index: Sequence[int], words: Sequence[Sequence[int]]) -> Iterator[Step]:
    """Bring words[index] to words[0]."""
    for level, control in enumerate(index):
        half = len(words) >> (level + 1)
        for near, far in zip(words[:half], words[half : 2 * half], strict=True):
            for a, b in zip(near, far, strict=True):
                yield from (flip(a, b), gate(Gate.TOFFOLI, control, b, a), flip(a, b))


def _after_swaps(block: list[int], index: int) -> list[int]:
    """What each register holds after `swap_forward`."""
    for place in reversed(range(len(block).bit_length() - 1)):
        if index & (half := 1 << place):
            block[: 2 * half] = block[half : 2 * half] + block[:half]
    return block


def swap_counts(swaps: int) -> Counts:
    """The gates of so many controlled swaps."""
    return Counts({Gate.TOFFOLI: swaps, Gate.CNOT: 2 * swaps})


def select_counts(select: Iteration, table: np.ndarray, controlled: bool) -> Counts:
    """The gates of an iteration that XORs each row of a table into registers."""
    rows = table.reshape(len(select.rows), -1)
    loads = count_ones(rows if select.rows.all() else rows[select.rows])
    return select.counts(controlled) + {Gate.X if select.is_bare(controlled) else Gate.CNOT: loads}
