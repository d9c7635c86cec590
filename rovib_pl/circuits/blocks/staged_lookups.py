"""Lookups that are held at the same time, and so share one allowance of work wires."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from rovib_pl.circuits.lookup.base import Lookup
from rovib_pl.circuits.lookup.bilinear import Bilinear
from rovib_pl.circuits.lookup.monomials import normal_form, product_count
from rovib_pl.circuits.lookup.tables import padded_table
from rovib_pl.circuits.primitives.gates import Counts
from rovib_pl.circuits.primitives.routine import Step, count_steps, undo


@dataclass(frozen=True, eq=False, repr=False)
class TidyLookup(Lookup):
    """A bilinear lookup that clears its garbage at once, and makes it again to be uncomputed.

    That costs one more AND for each wire of garbage, and frees those wires in between.
    """

    lookup: Bilinear

    @property
    def method(self) -> str:
        return self.lookup.method

    @property
    def work(self) -> int:
        return self.lookup.garbage + self.lookup.work

    def steps(self) -> Iterator[Step]:
        if self.controlled:
            raise ValueError("a TidyLookup is always uncomputed, so it takes no control")
        yield Step(self.lookup, tuple(range(self.width)))
        yield from undo(self.lookup.garbage_steps())

    def uncompute_steps(self) -> Iterator[Step]:
        yield from self.lookup.garbage_steps()
        yield Step(self.lookup.adjoint(), tuple(range(self.width)))

    @cached_property
    def uncompute_counts(self) -> Counts:
        return count_steps(self.uncompute_steps())


class Stage(NamedTuple):
    """A table of `bits` bits, and the work wires that are needed while its value is held.

    Addresses past the end of `words` are never read, so they may load anything.
    """

    words: np.ndarray
    bits: int
    beside: int = 0


class _Shape(NamedTuple):
    """One way to build a lookup, with its estimated Toffolis and its wires beside the value."""

    toffolis: float
    garbage: int
    work: int
    inner_bits: int
    streamed: bool
    tidy: bool


class Plan(NamedTuple):
    """Shapes for the lookups of some stages, with the wires past the limit and their Toffolis."""

    excess: int
    toffolis: float
    stages: Sequence[Stage]
    shapes: Sequence[_Shape]

    def lookups(self) -> tuple[Lookup, ...]:
        return tuple(map(_lookup, self.stages, self.shapes))


def plan_stages(first: Stage, others: Sequence[Stage], lookup_qubits: int | None) -> Plan:
    """The fewest Toffolis that `lookup_qubits` wires allow, or else the narrowest lookups.

    The value of `first` is held while each of the `others` in turn is loaded, used and uncomputed.
    """
    limit, options = math.inf if lookup_qubits is None else lookup_qubits, [*map(_shapes, others)]

    def rank(stage: Stage, held: int, shape: _Shape) -> tuple[int, float]:
        width = held + stage.bits + shape.garbage + max(shape.work, stage.beside)
        return int(max(width - limit, 0)), shape.toffolis

    def plan(shape: _Shape) -> Plan:
        ranks = [partial(rank, stage, first.bits + shape.garbage) for stage in others]
        shapes = [shape, *(min(own, key=key) for own, key in zip(options, ranks, strict=True))]
        costs = [
            key(own) for key, own in zip([partial(rank, first, 0), *ranks], shapes, strict=True)
        ]
        excess, toffolis = zip(*costs, strict=True)
        return Plan(max(excess), sum(toffolis), [first, *others], shapes)

    return min(map(plan, _shapes(first)), key=lambda plan: plan[:2])


def with_low_degree(words: np.ndarray) -> np.ndarray:
    """The table extended to a power of two, such that its new entries need no new monomials."""
    table = np.pad(words, (0, (1 << (len(words) - 1).bit_length()) - len(words)))
    places = range(len(table).bit_length() - 1)
    return normal_form(normal_form(table, places) * (np.arange(len(table)) < len(words)), places)


def _shapes(stage: Stage) -> list[_Shape]:
    """The shapes that no other beats in both Toffolis and wires."""
    address_bits, shapes = (len(stage.words) - 1).bit_length(), []
    for inner in range(address_bits + 1):
        outer, pairs = address_bits - inner, -(-len(stage.words) // (2 << inner))
        monomials = product_count(inner) if outer else max(len(stage.words) - inner - 1, 0)
        products = _varying_bits(stage.words, 2 << inner) if outer else 0
        held = monomials + max(2 * pairs - outer - 1, 0) * bool(outer)
        ways = [(held + products, held, 2 * bool(outer), False)]
        if outer > 1:
            ways.append((monomials + products + 4 * pairs, monomials, outer + 1, True))
        for toffolis, garbage, work, streamed in ways:
            shapes.append(_Shape(toffolis, garbage, work, inner, streamed, False))
            shapes.append(_Shape(toffolis + garbage, 0, garbage + work, inner, streamed, True))
    kept: list[_Shape] = []
    for shape in sorted(shapes):
        width = shape.garbage + shape.work
        if not any(s.garbage <= shape.garbage and s.garbage + s.work <= width for s in kept):
            kept.append(shape)
    return kept


def _varying_bits(words: np.ndarray, run: int) -> int:
    """The bits that vary within each run of entries, summed: each costs a Toffoli."""
    runs = np.pad(words, (0, -len(words) % run), mode="edge").reshape(-1, run)
    return int(np.bitwise_count(np.bitwise_or.reduce(runs ^ runs[:, :1], axis=1)).sum())


def _lookup(stage: Stage, shape: _Shape) -> Lookup:
    table = padded_table(
        stage.words if shape.streamed else with_low_degree(stage.words), stage.bits
    )
    lookup = Bilinear(table, stage.bits, shape.inner_bits, shape.streamed)
    return TidyLookup(table, stage.bits, lookup) if shape.tidy else lookup
