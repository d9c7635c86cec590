"""Weighted least squares that chooses a few products of one-mode functions from very many.

A product is a row of an index, as in a `Series`. Functions come as a `function_table`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import inv

from rovib_pl.molecules.surfaces.polynomial import factors_of, products

_SLAB = 2048  # points whose products are held at once: faster matrix products against memory
_BLOCK = 32  # products that are multiplied up at once, so that they stay in the cache
# A term is charged as if this fraction of its peak were error. More keeps the one-norm and the
# corners of a grid smaller, and needs more terms for the same accuracy.
_PEAK_PENALTY = 1e-3


@dataclass(frozen=True, eq=False)
class Samples:
    """The functions' `table` at some points, with the `values` to fit and their `weights`."""

    table: np.ndarray
    values: np.ndarray
    weights: np.ndarray

    def joined(self, other: "Samples") -> "Samples":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Samples(*map(np.hstack, pairs))

    def slabs(self) -> Iterator["Samples"]:
        for start in range(0, len(self.values), _SLAB):
            part = slice(start, start + _SLAB)
            yield Samples(self.table[:, part].copy(), self.values[part], self.weights[part])

    def columns(self, rows: np.ndarray) -> np.ndarray:
        """The products of these `table_rows` at every point."""
        columns = np.empty((len(rows), len(self.values)), self.table.dtype)
        for start in range(0, len(rows), _BLOCK):
            columns[start : start + _BLOCK] = products(self.table, rows[start : start + _BLOCK])
        return columns

    def residuals(self, index: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        rows = table_rows(index)
        fits = [coefficients @ slab.columns(rows) for slab in self.slabs()]
        return self.values - np.concatenate(fits)

    def averages(self, index: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sums of the products, and of the values, with each row of `weights`."""
        rows, parts = table_rows(index), np.split(weights, range(_SLAB, len(self.values), _SLAB), 1)
        pairs = zip(self.slabs(), parts, strict=True)
        sums = [slab.columns(rows) @ part.T for slab, part in pairs]
        return np.sum(sums, axis=0), weights @ self.values

    def error(self, index: np.ndarray, coefficients: np.ndarray) -> float:
        """The weighted root-mean-square residual."""
        return float(np.sqrt(self.weights @ self.residuals(index, coefficients) ** 2))


def table_rows(index: np.ndarray) -> np.ndarray:
    """Each product's factors, as rows of the table."""
    modes, functions = factors_of(index)
    return functions * index.shape[1] + modes


@dataclass(frozen=True, eq=False)
class Solution:
    """Least-squares `coefficients` of the products `index`, and the `normal` matrix's `inverse`."""

    index: np.ndarray
    coefficients: np.ndarray
    normal: np.ndarray
    inverse: np.ndarray

    def pruned(self, each: float = np.inf, total: float = np.inf) -> "Solution":
        """Drop the least useful product and refit, for as long as that is cheap.

        A step may add up to `each` to the mean squared residual, and all steps `total`.
        """
        coefficients, diagonal = self.coefficients.copy(), self.inverse.diagonal().copy()
        kept, updates = np.ones(len(diagonal), dtype=bool), np.zeros(self.inverse.shape)
        for step in range(len(diagonal) - 1):
            losses = np.where(kept, coefficients**2 / np.maximum(diagonal, 1e-300), np.inf)
            term = losses.argmin()
            total -= losses[term]
            if losses[term] > each or total < 0:
                break
            # The inverse loses a row and column by a rank-one update, which is kept factored.
            column = self.inverse[term] - updates[:step, term] @ updates[:step]
            coefficients -= column * coefficients[term] / column[term]
            updates[step] = column / np.sqrt(column[term])
            diagonal -= updates[step] ** 2
            kept[term] = False
        updates = updates[: np.count_nonzero(~kept), kept]
        block = np.ix_(kept, kept)
        inverse = self.inverse[block] - updates.T @ updates
        return Solution(self.index[kept], coefficients[kept], self.normal[block], inverse)

    def updated(self, columns: np.ndarray, values: np.ndarray, errors: np.ndarray) -> "Solution":
        """The solution that also gives coefficients @ columns = values, by Woodbury's identity.

        Missing one of these by its entry of `errors` is as bad as a mean squared residual of 1.
        """
        responses = self.inverse @ columns
        gains = np.linalg.solve(np.diag(errors**2) + columns.T @ responses, responses.T)
        change = (values - self.coefficients @ columns) @ gains
        normal = self.normal + (columns / errors**2) @ columns.T
        inverse = self.inverse - responses @ gains
        return Solution(self.index, self.coefficients + change, normal, inverse)


def least_squares(
    samples: Samples, index: np.ndarray, peaks: np.ndarray, known: Solution | None = None
) -> Solution:
    """The best coefficients. `peaks` holds each table row's largest magnitude on a usual grid.

    A `known` solution, for the first products on the same samples, spares their part of the work.
    """
    rows, old = table_rows(index), len(known.index) if known else 0
    normal = np.diag((_PEAK_PENALTY * products(peaks, rows)) ** 2)
    right = np.zeros(len(index))
    for slab in samples.slabs():
        roots = np.sqrt(slab.weights)
        columns = slab.columns(rows)
        columns *= roots
        normal[old:, old:] += columns[old:] @ columns[old:].T
        normal[old:, :old] += columns[old:] @ columns[:old].T
        right += columns @ (roots * slab.values)
    if known:
        normal[:old, :old], normal[:old, old:] = known.normal, normal[old:, :old].T
    inverse = inv(normal, assume_a="pos")
    return Solution(index, inverse @ right, normal, inverse)


def extended(
    samples: Samples, solution: Solution, peaks: np.ndarray, count: int, order: int
) -> np.ndarray:
    """The solution's products, and the `count` neighbours that best match its residual.

    A neighbour has one factor added or replaced, and at most `order` factors in all.
    """
    index, modes = solution.index, solution.index.shape[1]
    without = [index[index[:, k] > 0] * (np.arange(modes) != k) for k in range(modes)]
    stems = np.unique(np.vstack([index, *without]), axis=0)
    stems = stems[np.count_nonzero(stems, axis=1) < order]
    rows, own_rows = table_rows(stems), table_rows(index)
    overlaps = np.zeros((len(stems), len(peaks)))
    squares = (_PEAK_PENALTY * np.outer(products(peaks, rows), peaks)) ** 2
    for slab in samples.slabs():
        residuals = slab.values - solution.coefficients @ slab.columns(own_rows)
        table = slab.table.astype(np.float32)  # enough for a ranking, and twice as fast
        columns = replace(slab, table=table).columns(rows)
        overlaps += columns @ (table * (slab.weights * residuals).astype(np.float32)).T
        squares += columns**2 @ (table**2 * slab.weights.astype(np.float32)).T
    gains = (overlaps**2 / squares).reshape(len(stems), -1, modes)[:, 1:] * (stems == 0)[:, None]
    # A product can be reached from as many stems as it has factors.
    best = np.argsort(-gains, axis=None)[: min(6 * count, np.count_nonzero(gains))]
    stem, function, mode = np.unravel_index(best, gains.shape)
    neighbours = stems[stem]
    neighbours[np.arange(len(best)), mode] = function + 1
    both = np.vstack([index, neighbours])
    firsts = np.sort(np.unique(both, axis=0, return_index=True)[1])
    return both[firsts[: len(index) + count]]
