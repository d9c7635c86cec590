"""A lookup that holds products of address bits, and multiplies sums of them.

The address is cut into outer and inner bits. Once the inner bits' monomials are on wires, any
function of the inner bits costs only CNOTs. With y the last outer bit, each bit of the table is

    sum over pairs of rows of  p g + p y h,

where p picks the pair, and g and h are functions of the inner bits. One Toffoli gives both terms:

    p g + p y h = (p + h)(p y + g) + p y + g h      (mod 2),

as g h is again a function of the inner bits. The monomials stay as garbage, so once the value has
been measured away, CZ gates between them repair the signs.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rovib_pl.circuits.lookup.base import (
    Lookup,
    count_ones,
    load,
    mirrored,
    ones,
)
from rovib_pl.circuits.lookup.iteration import (
    Iteration,
    arrange,
    arrange_wires,
    iteration_ands,
    iteration_work,
    occupied_rows,
)
from rovib_pl.circuits.lookup.monomials import Monomials, normal_form, product_count, with_bit
from rovib_pl.circuits.lookup.repair import measure_counts, measure_in_x, repair_sign
from rovib_pl.circuits.primitives.arithmetic import flip
from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.routine import Step, gate, undo

_VisitPair = Callable[[int, int | None, int], Iterable[Step]]  # the pair, and the wires of p and py


class _NormalForm(NamedTuple):
    """The table as coefficients of inner monomials, with one bit for each bit of the value."""

    pairs: np.ndarray  # the pairs of rows that are not zero
    exact: np.ndarray  # (pairs, 2, monomials): g and h
    factors: np.ndarray  # the same, less what `rest` loads
    multiplied: np.ndarray  # (pairs,): the bits that need a Toffoli
    rest: np.ndarray  # (monomials,): what is left, a function of the inner bits
    inner: Monomials
    outer: Monomials
    iteration: Iteration | None


class _Layout(NamedTuple):
    """Where the monomials are, and the gates that put them there."""

    inner: dict[int, int]
    outer: dict[int, int]
    masks: list[Step]
    products: list[Step]


@dataclass(frozen=True, eq=False, repr=False)
class Bilinear(Lookup):
    """A lookup of N entries of b bits with k = 2**inner_bits monomials on wires.

    It takes about k + (b + 2) N / (2 k) Toffolis. If `streamed`, the pairs come from a unary
    iteration, which the uncomputation repeats. Otherwise the outer monomials are held as well, and
    the uncomputation takes no Toffoli. The address bits are read in `order`, the inner ones last.

    If the control is set only at the addresses that `in_range` marks, in that order, the monomials
    that are zero at all of them are left out. Clearing a bit of a marked address must give another.
    """

    inner_bits: int
    streamed: bool = False
    order: tuple[int, ...] = ()
    in_range: np.ndarray | None = None

    @property
    def method(self) -> str:
        return "bilinear"

    @property
    def _outer_bits(self) -> int:
        return self.address_bits - self.inner_bits

    @property
    def _masked_bits(self) -> int:
        """The address bits that a control is ANDed into, so that the garbage obeys it too."""
        return self.controlled * (self.inner_bits if self.streamed else self.address_bits)

    @property
    def garbage(self) -> int:
        return len(self._normal_form.inner) + len(self._normal_form.outer)

    @property
    def work(self) -> int:
        stream = iteration_work(self._outer_bits, self.controlled) if self.streamed else 0
        return self._masked_bits + stream + (2 if self._outer_bits else 0)

    @cached_property
    def _normal_form(self) -> _NormalForm:
        table, inner, width = (
            arrange(self.values, self.order),
            self.inner_bits,
            1 << self.inner_bits,
        )
        if not self._outer_bits:
            rest, none = normal_form(table, range(inner)), np.zeros((0, 2, width), dtype=np.int64)
            held, empty = Monomials.covering(rest != 0), none[:, 0, 0]
            return _NormalForm(empty, none, none, empty, rest, held, Monomials(empty), None)
        iteration = Iteration.over(table, self._outer_bits - 1) if self.streamed else None
        expanded = range(inner, inner + 1 if iteration else self.address_bits)
        rows = normal_form(table, expanded).reshape(-1, 2, width)
        possible = np.ones(width, dtype=bool) if self.in_range is None else self.in_range[:width]
        if self.in_range is not None and not iteration:
            rows *= self.in_range[::width].reshape(-1, 2, 1)
        live = iteration.rows if iteration else occupied_rows(rows, len(rows))
        pairs, rows = np.flatnonzero(live), rows[live]
        factors = exact = normal_form(rows, range(inner))
        exact[..., ~possible] = 0
        rest = np.zeros(width, dtype=np.int64)
        if not iteration and live[0]:  # the first p is the constant 1, so its g needs no product
            factors, rest = exact.copy(), exact[0, 0]
            factors[0, 0] = rows[0, 0] = 0
        multiplied = np.bitwise_or.reduce(factors[:, :, 1:], axis=(1, 2))
        excess = np.bitwise_xor.reduce(rows[:, 0] & rows[:, 1] & multiplied[:, None], axis=0)
        rest = rest ^ normal_form(excess, range(inner)) * possible
        held = Monomials.covering(exact.any(axis=(0, 1)) | (rest != 0))
        outer = Monomials(pairs[:0]) if iteration else Monomials.covering(live.repeat(2))
        return _NormalForm(pairs, exact, factors, multiplied, rest, held, outer, iteration)

    def _layout(self) -> _Layout:
        form, cut = self._normal_form, self._outer_bits
        address = arrange_wires(self.wires["address"], self.order)
        plain = self.address_bits - self._masked_bits
        masked = self.wires["work"][: self._masked_bits]
        masks = [gate(Gate.AND, 0, *pair) for pair in zip(address[plain:], masked, strict=True)]
        singles, garbage, held = [*address[:plain], *masked], self.wires["garbage"], len(form.inner)
        inner, first = form.inner.build(address[cut:], singles[cut:], garbage[:held])
        outer, second = form.outer.build(address[:cut], singles[:cut], garbage[held:])
        return _Layout(inner, outer, masks, first + second)

    def garbage_steps(self) -> list[Step]:
        """The ANDs that fill the garbage from the address alone. There must be no control."""
        assert not self.controlled
        return self._layout().products

    def _each_pair(self, layout: _Layout, visit: _VisitPair) -> Iterator[Step]:
        """Call `visit` with the wires of p (None for the constant 1) and of p y."""
        form = self._normal_form
        if form.iteration is None:
            for index, pair in enumerate(form.pairs.tolist()):
                p = layout.outer[2 * pair] if pair else self.control
                yield from visit(index, p, layout.outer[2 * pair + 1])
            return
        address = arrange_wires(self.wires["address"], self.order)
        y, work = address[self._outer_bits - 1], self.wires["work"][self._masked_bits : -2]

        def visit_row(pair: int, p: int | None) -> Iterator[Step]:
            index = int(np.searchsorted(form.pairs, pair))
            if p is None:
                yield from visit(index, None, y)
                return
            yield gate(Gate.AND, p, y, work[-1])
            yield from visit(index, p, work[-1])
            yield gate(Gate.UNAND, p, y, work[-1])

        yield from form.iteration.steps(address, self.control, work, visit_row)

    @cached_property
    def _bare_pairs(self) -> int:
        """1 if the first pair's p is the constant 1, and 0 otherwise."""
        form = self._normal_form
        if form.iteration is None:
            return int(not self.controlled and len(form.pairs) > 0 and form.pairs[0] == 0)
        return min(len(form.pairs), form.iteration.is_bare(self.controlled))

    @cached_property
    def _frame_counts(self) -> Counts:
        """The gates that the lookup and its uncomputation share: masks and the iteration."""
        form, ands = self._normal_form, self._masked_bits
        if form.iteration is None:
            return Counts({Gate.AND: ands, Gate.UNAND: ands})
        ands += len(form.pairs) - self._bare_pairs
        return form.iteration.counts(self.controlled) + {Gate.AND: ands, Gate.UNAND: ands}

    def steps(self) -> Iterator[Step]:
        form, layout, value = self._normal_form, self._layout(), self.wires["value"]
        source = {0: self.control, **layout.inner}

        def add_pair(index: int, p: int | None, py: int) -> Iterator[Step]:
            (g, h), multiplied = form.factors[index], form.multiplied[index]
            left, right = self.wires["work"][-2:]
            yield from load(p, g[0] & ~multiplied, value)
            yield from load(py, h[0] | multiplied, value)
            yield from (flip(p, left), flip(py, right))
            for place, target in enumerate(reversed(value)):
                if multiplied >> place & 1:
                    sums = [flip(source[m], left) for m in with_bit(h, place)]
                    sums += [flip(source[m], right) for m in with_bit(g, place)]
                    yield from (*sums, gate(Gate.TOFFOLI, left, right, target), *sums)
            yield from (flip(p, left), flip(py, right))

        yield from layout.masks + layout.products
        for monomial in np.flatnonzero(form.rest).tolist():
            yield from load(source[monomial], form.rest[monomial], value)
        yield from self._each_pair(layout, add_pair)
        yield from undo(layout.masks)

    @cached_property
    def counts(self) -> Counts:
        form, bare = self._normal_form, self._bare_pairs
        constants, multiplied = form.factors[:, :, 0], form.multiplied
        from_p = constants[:, 0] & ~multiplied
        from_one = int(form.rest[0]).bit_count() + 2 * count_ones(constants & multiplied[:, None])
        flips = count_ones(form.rest[1:]) + 2 * count_ones(form.factors[:, :, 1:]) + from_one
        flips += count_ones(from_p) + count_ones(constants[:, 1] | multiplied) + 4 * len(form.pairs)
        plain = 0 if self.controlled else from_one + count_ones(from_p[:bare]) + 2 * bare
        return self._frame_counts + {
            Gate.AND: self.garbage,
            Gate.TOFFOLI: count_ones(multiplied),
            Gate.X: plain,
            Gate.CNOT: flips - plain,
        }

    @property
    def round_trip_toffolis(self) -> int:
        return (
            self.garbage + count_ones(self._normal_form.multiplied) + 2 * self._frame_counts.toffoli
        )

    @property
    def toffoli_depth(self) -> int:
        products = np.concatenate(
            (self._normal_form.inner.products, self._normal_form.outer.products)
        )
        layers = int(np.bitwise_count(products).max(initial=1)) - 1  # one for each degree
        return self.counts.toffoli - self.garbage + layers

    def uncompute_steps(self) -> Iterator[Step]:
        if not self._outer_bits:
            yield from undo(self.steps())
            return
        form, layout, value = self._normal_form, self._layout(), self.wires["value"]

        def repair_pair(index: int, p: int | None, py: int) -> Iterator[Step]:
            for flag, coefficients in zip((p, py), form.exact[index], strict=True):
                for monomial in np.flatnonzero(coefficients).tolist():
                    condition = ones(coefficients[monomial], value)
                    if flag is None and not monomial:  # a global sign, taken on a cleared wire
                        turn = flip(None, value[0])
                        yield from (turn, repair_sign(value[:1], condition), turn)
                    else:
                        yield repair_sign((flag, layout.inner.get(monomial)), condition)

        yield from measure_in_x(value)
        yield from layout.masks
        yield from self._each_pair(layout, repair_pair)
        yield from undo(layout.masks + layout.products)

    @cached_property
    def uncompute_counts(self) -> Counts:
        if not self._outer_bits:
            return mirrored(self.counts)
        exact, bare = self._normal_form.exact, self._bare_pairs
        single = int(np.count_nonzero(exact[:, :, 0]) + np.count_nonzero(exact[:bare, 0, 1:]))
        return (
            self._frame_counts
            + measure_counts(self.bits)
            + {
                Gate.UNAND: self.garbage,
                Gate.X: 2 * int(np.count_nonzero(exact[:bare, 0, 0])),
                Gate.Z: single,
                Gate.CZ: int(np.count_nonzero(exact)) - single,
            }
        )


def bilinear_bound(
    address_bits: int, bits: int, inner_bits: int, streamed: bool
) -> tuple[int, int]:
    """The most Toffolis of a lookup and its uncomputation together, and the most qubits."""
    outer, held = address_bits - inner_bits, product_count(inner_bits)
    if not outer:
        return held, bits + held
    toffolis, qubits = held + (bits << (outer - 1)), bits + held + 2
    if streamed:
        return toffolis + 2 * iteration_ands(outer), qubits + iteration_work(outer, False)
    return toffolis + product_count(outer), qubits + product_count(outer)
