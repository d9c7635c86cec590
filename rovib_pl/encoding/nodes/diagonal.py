"""Diagonal matrices, loaded by lookups."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.circuits.blocks.diagonal import DiagonalEncoding
from rovib_pl.circuits.blocks.ideal import IdealGates, Wires, flag
from rovib_pl.circuits.lookup.base import Lookup
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.encoding.nodes.base import HEADROOM, Leaf
from rovib_pl.encoding.padding import pad_table
from rovib_pl.encoding.quantise import LeafOptions, Site
from rovib_pl.hamiltonian.product import Chain
from rovib_pl.hamiltonian.terms import Table


@dataclass(frozen=True, eq=False)
class Diagonal(Leaf):
    """The product of `tables`, with `low` encoded as -1 and `high` as +1.

    When the range is widened, the `anchor` stays in place: its "centre" at zero, its bottom at
    "zero", or its bottom near "low". Several tables must be non-negative, on different modes, and
    anchored at "zero". A lone table may give its `shape` before padding. With the pass
    "skip_padding", its padded entries then go to the top of the range, which is stored as zero.
    """

    tables: tuple[Table, ...]
    low: Array
    high: Array
    anchor: Literal["centre", "zero", "low"]
    shape: tuple[int, ...] | None = None

    is_diagonal = True
    headroom = HEADROOM
    ancillas = 1

    @property
    def modes(self) -> tuple[int, ...]:
        return tuple(mode for table in self.tables for mode in table.modes)

    @property
    def norm(self) -> Array:
        return (self.high - self.low) / 2

    @property
    def shift(self) -> Array:  # type: ignore[override]
        return 0.0 if self.anchor == "centre" else (self.high + self.low) / 2

    def chains(self, sizes: Sequence[int]) -> list[Chain]:
        def cropped(table: Table) -> Table:
            kept = tuple(slice(sizes[mode]) for mode in table.modes)
            return Table(table.modes, np.asarray(table.values)[kept])

        return [tuple(map(cropped, self.tables))]

    def rounded(self, norm: float, options: LeafOptions) -> Self:
        is_real = np.ones(self.tables[0].values.shape if len(self.tables) == 1 else (), bool)
        if self.shape and "skip_padding" in options.passes:
            is_real = pad_table(Table(self.modes, np.ones(self.shape)), 0.0).values > 0
        low, spans = self._bottom(norm, is_real), [2 * norm]
        if self.tables[1:]:  # the smallest takes the slack, so the others keep their zeros
            spans = [float(np.max(table.values)) or 1.0 for table in self.tables]
            spans[0] *= 2 * norm / math.prod(spans)
        lookups, tables, relative = [], [], 0.0
        for table, span in zip(self.tables, spans, strict=True):
            wanted, weights = np.where(is_real, (table.values - low) / span, 1.0), None
            if options.truncation and options.marginal:
                levels = (Table(table.modes, level) for level in options.marginal(table.modes))
                weights = np.stack([pad_table(level, 0.0).values.ravel() for level in levels])
            lookup, loaded = load(wanted, options, options.truncation / span, weights)
            lookups.append(lookup)
            tables.append(Table(table.modes, low + span * loaded))
            relative += float(np.max(abs(loaded - wanted)))
        limit = math.inf if options.lookup_qubits is None else options.lookup_qubits
        narrow = len(lookups) > 1 and sum(lookup.qubits for lookup in lookups) > limit
        circuit = DiagonalEncoding(tuple(lookups), options.style, narrow=narrow)
        return dataclasses.replace(
            self,
            tables=tuple(tables),
            low=low,
            high=low + 2 * norm,
            circuit=circuit,
            error=2 * norm * relative,
        )

    def ideal(self, system: Wires, ancilla: Wires) -> IdealGates:
        values = functools.reduce(namespace(self.tables).outer, (t.values for t in self.tables))
        norm = self._ideal_norm(abs(self.low) + abs(self.high))
        return (flag(system, ancilla[0], (values - self.shift) / norm),)

    def _bottom(self, norm: float, is_real: np.ndarray) -> float:
        """Where the range starts once its half-width is `norm`."""
        if self.anchor != "low":
            return -norm if self.anchor == "centre" else 0.0
        # Slack below the least value moves the levels from the block's edge, which costs steps.
        return float(self.low) - min(2 * (norm - float(self.norm)), norm / 2**9)


class Potential(Diagonal):
    """One table of the potential. Its lookup may be truncated."""

    def sites(self, weight: float) -> Iterator[tuple[Site, float]]:
        yield Site(self, "potential"), weight

    def _bottom(self, norm: float, is_real: np.ndarray) -> float:
        # Entries at the top of the range are stored as zeros, which a lookup skips. So the top
        # stays in place if a ceiling or padding has put many entries there.
        if np.mean(self.tables[0].values[is_real] == self.high) > 1 / 8:
            return float(self.high) - 2 * norm
        return super()._bottom(norm, is_real)


def load(
    fractions: np.ndarray,
    options: LeafOptions,
    max_error: float = 0.0,
    weights: np.ndarray | None = None,
) -> tuple[Lookup, np.ndarray]:
    """A lookup of v, where 1 - v / 2**bits is nearest to `fractions`, and what it really loads."""
    (bits,) = options.bits
    units = 2**bits
    codes = np.clip(np.rint((1 - fractions) * units), 0, units - 1).astype(np.int64)
    lookup = design_lookup(
        codes,
        bits,
        max_error=max_error * units,
        weights=weights,
        lookup_qubits=options.lookup_qubits,
        methods=options.lookups,
    )
    return lookup, 1 - lookup.values.reshape(codes.shape) / units
