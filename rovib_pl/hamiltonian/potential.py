"""The potential as one table, as the tables of an L-mode expansion, or as their sizes alone."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations
from math import comb, prod

import numpy as np

from rovib_pl._arrays import Array, is_traced, namespace
from rovib_pl.hamiltonian.surface import Sampler, full_index, refuse_hole
from rovib_pl.hamiltonian.terms import ExtrapolatedTables, Table

# Larger limits give counted costs for larger grids, but each table's lookup has to be designed.
MAX_ENTRIES = 1 << 22  # in one table; an expansion may have a quarter of this in all
_MAX_TABLES = 1500
_SAMPLES = 1 << 12  # more points give truer bounds on unbuilt tables, for more calls of the surface


def potential_terms(
    sampler: Sampler, exponent: float, max_entries: int
) -> tuple[Table | ExtrapolatedTables, ...]:
    """The potential on the modes that have a basis."""
    sizes = {mode: axis.basis.size for mode, axis in enumerate(sampler.axes) if axis.basis}
    order = min(sampler.molecule.expansion_order or len(sizes), len(sizes))
    if order == len(sizes):
        if prod(sizes.values()) <= max_entries:
            shape = [len(axis.points) for axis in sampler.axes]
            values = sampler.energies(full_index(shape)).reshape(tuple(sizes.values()))
            return (Table(tuple(sizes), values),)
        values = sampler.energies(outer_index(list(sizes.values()), order))
        return _extrapolated(list(sizes.values()), order, exponent, values.min(), values.max())
    shapes = _subset_counts([size + 1 for size in sizes.values()], order)
    entries = sum(count * size for size, count in shapes.items())
    if 4 * entries <= max_entries and shapes.total() <= _MAX_TABLES:
        return _expansion(sampler, sizes, order)
    return _extrapolated(
        list(sizes.values()), order, exponent, *_sampled_bounds(sampler, sizes, order)
    )


def outer_index(sizes: Sequence[int], order: int) -> np.ndarray:
    """The minimum, and random grid points with `order` modes displaced, mostly to their ends."""
    random, modes = np.random.default_rng(0), len(sizes)
    fractions = random.uniform(-2, 3, (modes, _SAMPLES)).clip(0, 1)
    if 2**modes <= _SAMPLES:
        fractions[:, : 2**modes] = full_index([2] * modes)
    index = np.rint(fractions * (np.array(sizes)[:, None] - 1)).astype(np.int16)
    index[random.random(index.shape).argsort(axis=0) >= order] = -1
    return np.concatenate([index, np.full((modes, 1), -1, np.int16)], axis=1)


def _expansion(sampler: Sampler, sizes: dict[int, int], order: int) -> tuple[Table, ...]:
    """One table for each set of `order` modes. Every lower term is shared evenly among them."""
    groups = defaultdict(list)
    for subset in combinations(sizes, order):
        groups[tuple(sizes[mode] + 1 for mode in subset)].append(subset)
    indices = [_cuts(sampler, subsets, full_index(shape)) for shape, subsets in groups.items()]
    energies = sampler.energies(np.concatenate(indices, axis=1))
    shares = np.array([1 / comb(len(sizes) - k, order - k) for k in range(order + 1)])
    tables, start = [], 0
    for (shape, subsets), index in zip(groups.items(), indices, strict=True):
        cuts = energies[start : start + index.shape[1]].reshape(len(subsets), *shape)
        start += index.shape[1]
        moved = (full_index(shape) < np.array(shape)[:, None] - 1).sum(axis=0).reshape(shape)
        values = _increments(cuts) * shares[moved]
        for axis in range(1, order + 1):
            values = sum(namespace(values).split(values, [shape[axis - 1] - 1], axis))
        tables += [Table(subset, values[k]) for k, subset in enumerate(subsets)]
    _refuse_hole_in_sum(sampler, tables, sizes)
    return tuple(sorted(tables, key=lambda table: table.modes))


def _refuse_hole_in_sum(sampler: Sampler, tables: list[Table], sizes: dict[int, int]) -> None:
    """Refuse a hole that truncation made, if the grid is small enough to search in full."""
    if is_traced(tables) or prod(sizes.values()) * len(tables) > 32 * MAX_ENTRIES:
        return
    total = np.zeros(list(sizes.values()))
    for table in tables:
        total += table.values.reshape([n if m in table.modes else 1 for m, n in sizes.items()])
    index = np.zeros((len(sampler.axes), 1), dtype=int)
    index[list(sizes), 0] = np.unravel_index(total.argmin(), total.shape)
    # The tables hold the pseudopotential too, which may lower the bottom of the well a little.
    bottom = min(sampler.energies(index)[0], sampler.energies(0 * index - 1)[0])
    if total.min() < bottom - 100:
        point = sampler.coordinates_at(index)[:, 0]
        refuse_hole(sampler.molecule, sampler.coordinates, total.min(), point)


def _sampled_bounds(sampler: Sampler, sizes: dict[int, int], order: int) -> tuple[Array, Array]:
    """The sums of all terms' least and greatest values, from the corners of a seeded sample."""
    random, modes, last = np.random.default_rng(0), np.array(list(sizes)), len(sampler.axes)
    ends = np.array([[0, len(axis.points) - 1, -1] for axis in sampler.axes])
    indices, levels = [np.full((last, 1), -1)], range(1, min(order, 9) + 1)
    for k in levels:
        count = max(2, _SAMPLES // 3**k)
        if comb(len(modes), k) <= count:
            subsets = list(combinations(modes, k))
        else:
            subsets = [tuple(random.choice(modes, k, replace=False)) for _ in range(count)]
        corners = _cuts(sampler, subsets, full_index([3] * k))
        indices.append(np.take_along_axis(ends, corners, axis=1))
    energies = sampler.energies(np.concatenate(indices, axis=1))
    low = high = energies[0]
    start = 1
    for k, index in zip(levels, indices[1:], strict=True):
        terms = _increments(energies[start : start + index.shape[1]].reshape(-1, *[3] * k))
        start += index.shape[1]
        corners = terms[(slice(None), *[slice(2)] * k)].reshape(len(terms), -1)
        low = low + comb(len(modes), k) * corners.min(axis=1).clip(max=0).mean()
        high = high + comb(len(modes), k) * corners.max(axis=1).clip(min=0).mean()
    return low, high


def _cuts(sampler: Sampler, subsets: Sequence[tuple[int, ...]], nodes: np.ndarray) -> np.ndarray:
    """The index that takes each subset's modes through `nodes`, with the others at the minimum."""
    index = np.full((len(sampler.axes), len(subsets), nodes.shape[1]), -1, dtype=np.int16)
    index[np.array(subsets), np.arange(len(subsets))[:, None]] = nodes
    return index.reshape(len(index), -1)


def _increments(cuts: Array) -> Array:
    """From cuts of the surface to n-mode terms: subtract, along each axis, the value at rest."""
    for axis in range(1, cuts.ndim):
        moved, rest = namespace(cuts).split(cuts, [cuts.shape[axis] - 1], axis)
        cuts = namespace(cuts).concatenate([moved - rest, rest], axis=axis)
    return cuts


def _subset_counts(sizes: Sequence[int], order: int) -> Counter[int]:
    """How many sets of `order` of the `sizes` have each product."""
    counts: list[Counter[int]] = [Counter({1: 1})] + [Counter() for _ in range(order)]
    for size in sizes:
        for k in range(order, 0, -1):
            counts[k].update({total * size: count for total, count in counts[k - 1].items()})
    return counts[order]


def _extrapolated(
    sizes: Sequence[int], order: int, exponent: float, low: Array, high: Array
) -> tuple[ExtrapolatedTables, ...]:
    counts = _subset_counts([1 << (size - 1).bit_length() for size in sizes], order)
    shares = {entries: count / counts.total() for entries, count in sorted(counts.items())}
    return tuple(
        ExtrapolatedTables(
            counts[entries], entries.bit_length() - 1, exponent, low * share, high * share
        )
        for entries, share in shares.items()
    )
