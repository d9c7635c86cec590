"""Circuits that add a Walsh series to a register: |x>|y> -> |x>|y + g(x)>.

Complementing a register around an addition turns it into a subtraction, so a term's sign is a
fan-out from a parity of the address. Fan-outs between consecutive terms merge into one.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rovib_pl.circuits.lookup.base import count_ones, mirrored, ones, split_words
from rovib_pl.circuits.lookup.monomials import Monomials, normal_form, with_bit
from rovib_pl.circuits.lookup.terms import Additions
from rovib_pl.circuits.primitives.arithmetic import (
    add_constant,
    add_register,
    constant_adder_counts,
    flip,
    low_zeros,
    register_adder_counts,
)
from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.routine import Reversed, Routine, Step, gate, undo


@dataclass(frozen=True, eq=False, repr=False)
class SeriesAdder(Routine):
    """Adds a series g(address) to the target, which must start at 0 if any adder is narrower."""

    address_bits: int
    size: int

    @property
    def registers(self) -> dict[str, int]:
        return {"address": self.address_bits, "target": self.size}

    @property
    def toffoli_depth(self) -> int:
        """The layers of Toffolis, at most: carries ripple, one after another."""
        return self.counts.toffoli

    def adjoint(self) -> Routine:
        return _Subtracter(self, controlled=self.controlled)


@dataclass(frozen=True, eq=False, repr=False)
class _Subtracter(Reversed):
    @cached_property
    def counts(self) -> Counts:
        return mirrored(self.forward.counts)


@dataclass(frozen=True, eq=False, repr=False)
class WalshAdder(SeriesAdder):
    """A constant adder for each term, with pairs of terms sharing what they can."""

    additions: Additions

    @cached_property
    def spans(self) -> np.ndarray:
        """The bits that each addition's plain and switched constants can change, in two rows."""
        constants = np.stack([self.additions.constants, self.additions.switched])
        spans = np.maximum(self.additions.widths - low_zeros(constants), 0)
        return np.where(constants == 0, 0, spans)

    @cached_property
    def work(self) -> int:
        plain, switched = self.spans.max(axis=1, initial=0)
        return int(max(plain - 2 + self.controlled, switched - 1 + self.controlled, 0))

    @cached_property
    def _paired(self) -> np.ndarray:
        return self.spans[1] > 0

    def steps(self) -> Iterator[Step]:
        terms, address, work = self.additions, self.wires["address"], self.wires["work"]

        def add(k: int, target: Sequence[int]) -> Iterator[Step]:
            yield from add_constant(
                terms.constants[k], target, work, 0 if self.controlled else None
            )
            if not self._paired[k]:
                return
            switch, prepare = _parity(terms.switches[k], address)
            if terms.negated[k]:
                prepare.append(flip(None, switch))
            if self.controlled:
                prepare.append(gate(Gate.AND, 0, switch, work[-1]))
                switch = work[-1]
            yield from prepare
            yield from add_constant(terms.switched[k], target, work, switch)
            yield from undo(prepare)

        return _with_signs(terms.masks, terms.widths, address, self.wires["target"], add)

    @cached_property
    def counts(self) -> Counts:
        terms, pairs = self.additions, int(np.count_nonzero(self._paired))
        switches = {
            Gate.CNOT: 2 * (count_ones(terms.switches[self._paired]) - pairs),
            Gate.X: 2 * int(np.count_nonzero(terms.negated & self._paired)),
            Gate.AND: pairs * self.controlled,
            Gate.UNAND: pairs * self.controlled,
        }
        return (
            _sign_counts(terms.masks, terms.widths, self.size)
            + constant_adder_counts(terms.constants, terms.widths, self.controlled)
            + constant_adder_counts(terms.switched, terms.widths, True)
            + switches
        )


@dataclass(frozen=True, eq=False, repr=False)
class HybridAdder(SeriesAdder):
    """One addition for all the terms that differ only in the leading, inner address bits.

    Together those terms are a small table, rows[:, k]. The inner bits' monomials are built once,
    after which CNOTs bring each bit of that table to one wire just when the adder needs it.
    """

    masks: np.ndarray
    widths: np.ndarray
    rows: np.ndarray

    @property
    def _inner_bits(self) -> int:
        return len(self.rows).bit_length() - 1

    @cached_property
    def _changes(self) -> np.ndarray:
        """Bit i of [m, k]: whether monomial m enters just one of bits i - 1 and i of addend k."""
        terms = normal_form(self.rows.T, range(self._inner_bits)).T
        return (terms ^ (terms << 1)) & ((1 << self.widths) - 1)

    @cached_property
    def _monomials(self) -> Monomials:
        return Monomials.covering(np.count_nonzero(self._changes, axis=1) > 0)

    @property
    def work(self) -> int:
        masked = self.controlled * self._inner_bits
        return masked + len(self._monomials) + int(self.widths.max(initial=0))

    def steps(self) -> Iterator[Step]:
        inner, work = self.wires["address"][: self._inner_bits], self.wires["work"]
        masked, work = work[: self.controlled * len(inner)], work[self.controlled * len(inner) :]
        held, work = work[: len(self._monomials)], work[len(self._monomials) :]
        wire, products = self._monomials.build(inner, masked or inner, held)
        prepare = [gate(Gate.AND, 0, *pair) for pair in zip(inner, masked, strict=False)] + products
        source = {0: 0 if self.controlled else None, **wire}

        def add(k: int, target: Sequence[int]) -> list[Step]:
            changes = [
                [flip(source[m], work[0]) for m in with_bit(self._changes[:, k], place)]
                for place in range(len(target))
            ]
            return _add_bit_by_bit(changes, work[0], target[::-1], work[1:])

        yield from prepare
        yield from _with_signs(
            self.masks, self.widths, self.wires["address"], self.wires["target"], add
        )
        yield from undo(prepare)

    @cached_property
    def counts(self) -> Counts:
        held = len(self._monomials) + self.controlled * self._inner_bits
        plain = 0 if self.controlled else 2 * count_ones(self._changes[0])
        loads = {Gate.X: plain, Gate.CNOT: 2 * count_ones(self._changes) - plain}
        return (
            _sign_counts(self.masks, self.widths, self.size)
            + constant_adder_counts(np.full(len(self.masks), -1), self.widths, True)
            + {Gate.AND: held, Gate.UNAND: held, **loads}
        )


def _add_bit_by_bit(
    changes: list[list[Step]], bit: int, t: Sequence[int], carries: Sequence[int]
) -> list[Step]:
    """Add to t, lowest bit first, an addend whose bit i is on the wire `bit` after changes[i]."""
    rise: list[Step] = []
    fall: list[Step] = []  # from the last gate to the first
    for i, change in enumerate(changes):
        rise += change
        fall += change
        if i == len(t) - 1:
            rise += [flip(bit, t[i]), *([flip(carries[i - 1], t[i])] if i else [])]
        elif i == 0:
            rise += [gate(Gate.AND, bit, t[0], carries[0])]
            fall += [flip(bit, t[0]), gate(Gate.UNAND, bit, t[0], carries[0])]
        else:
            wires = carry, _, out = carries[i - 1], t[i], carries[i]
            rise += [flip(bit, t[i]), flip(bit, carry), gate(Gate.AND, *wires), flip(bit, out)]
            fall += [flip(carry, t[i]), flip(bit, carry), gate(Gate.UNAND, *wires), flip(bit, out)]
    return rise + fall[::-1]


@dataclass(frozen=True, eq=False, repr=False)
class SplitAdder(SeriesAdder):
    """Parts of a series summed side by side, then merged: less depth for more wires.

    Every lane but the first leaves a partial sum in the register garbage.
    """

    lanes: tuple[WalshAdder, ...]

    @property
    def registers(self) -> dict[str, int]:
        return {**super().registers, "garbage": self.size * (len(self.lanes) - 1)}

    @property
    def _lane_work(self) -> int:
        return self.size - 1 + self.controlled

    @property
    def _copied(self) -> int:
        return self.controlled + self.address_bits

    @property
    def work(self) -> int:
        return len(self.lanes) * (self._lane_work + self._copied) - self._copied

    @cached_property
    def _lanes(self) -> list[WalshAdder]:
        return [lane.with_control() if self.controlled else lane for lane in self.lanes]

    def steps(self) -> Iterator[Step]:
        wires, count = self.wires, len(self.lanes)
        sums = split_words(wires["target"] + wires["garbage"], self.size)
        spare = iter(wires["work"])
        works = [[next(spare) for _ in range(self._lane_work)] for _ in range(count)]
        inputs = [list(wires["control"] + wires["address"])]
        inputs += [[next(spare) for _ in range(self._copied)] for _ in range(count - 1)]
        copy = [step for other in inputs[1:] for step in map(flip, inputs[0], other)]
        yield from copy
        for lane, read, total, work in zip(self._lanes, inputs, sums, works, strict=True):
            control, address = read[: self.controlled], read[self.controlled :]
            yield lane.on(control=control, address=address, target=total, work=work)
        yield from copy
        for gap in (1 << level for level in range((count - 1).bit_length())):
            for near in range(0, count - gap, 2 * gap):
                yield from add_register(sums[near + gap], sums[near], works[near])

    @cached_property
    def counts(self) -> Counts:
        merge = register_adder_counts(self.size, self.size) + {Gate.CNOT: 2 * self._copied}
        return Counts.total(lane.counts for lane in self._lanes) + merge * (len(self.lanes) - 1)

    @property
    def toffoli_depth(self) -> int:
        merges = (self.size - 1) * (len(self.lanes) - 1).bit_length()
        return max(lane.toffoli_depth for lane in self._lanes) + merges


def _parity(mask: int, address: Sequence[int]) -> tuple[int, list[Step]]:
    """An address wire, and the CNOTs that gather the parity of the masked bits on it."""
    pivot, *others = ones(mask, address)
    return pivot, [flip(other, pivot) for other in others]


def _with_signs(
    masks: np.ndarray,
    widths: np.ndarray,
    address: Sequence[int],
    target: Sequence[int],
    add: Callable[[int, Sequence[int]], Iterable[Step]],
) -> Iterator[Step]:
    """Run each addition with the sign of its mask's parity, sign-extending as the widths grow."""
    if not len(masks):
        return
    sign, width = 0, int(widths[0])
    stops = zip([*masks.tolist(), 0], [*widths.tolist(), len(target)], strict=True)
    for k, (mask, wider) in enumerate(stops):
        if mask != sign:
            pivot, gather = _parity(mask ^ sign, address)
            yield from (*gather, *(flip(pivot, wire) for wire in target[-width:]), *gather)
        yield from (flip(target[-width], wire) for wire in target[-wider:-width])
        sign, width = mask, wider
        if k < len(masks):
            yield from add(k, target[-width:])


def _sign_counts(masks: np.ndarray, widths: np.ndarray, size: int) -> Counts:
    """The gates of `_with_signs`, apart from the additions."""
    if not len(masks):
        return Counts()
    changes = np.append(masks, 0) ^ np.append(0, masks)
    fan_outs = np.append(widths[0], widths)[changes != 0]
    gathers = count_ones(changes) - len(fan_outs)
    return Counts({Gate.CNOT: 2 * gathers + int(fan_outs.sum()) + size - int(widths[0])})
