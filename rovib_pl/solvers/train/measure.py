"""Densities, samples and expectation values of a train's states."""

from collections.abc import Sequence
from math import prod

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.terms import ProductSum
from rovib_pl.solvers.train.mpo import Half, Site, compressed, links_of
from rovib_pl.solvers.train.products import Products
from rovib_pl.solvers.train.site_problem import SiteProblem
from rovib_pl.solvers.train.train import Train

MAX_VALUES = 1 << 27  # in any one array that is made from a train: a gigabyte


def environments(cores: Sequence[np.ndarray], sites: Sequence[Site]) -> list[np.ndarray]:
    """The environment at each bond from an end of the train, along `cores`."""
    dtype = sites[0].diagonal.dtype
    found = [np.ones((1, 1, 1), dtype)]
    for core, site in zip(cores, sites, strict=False):
        found.append(Half(found[-1], site).passed(core.astype(dtype)))
    return found


def mirrored(sites: Sequence[Site]) -> list[Site]:
    return [site.mirrored() for site in sites[::-1]]


def exact_sites(products: Products, order: Sequence[int]) -> list[Site]:
    """The operator's sites in this order of the modes, with nothing dropped but rounding noise."""
    ordered = products.reordered(order)
    return compressed(ordered, [np.eye(size) / size for size in ordered.sizes], 0.0)[0]


def expectation(train: Train, sites: Sequence[Site]) -> np.ndarray:
    """The operator's matrix between the train's states."""
    left, right = environments(train.before, sites), environments(train.after, mirrored(sites))
    block = np.ascontiguousarray(train.block, float)
    images = SiteProblem(left[-1], sites[len(train.before)], right[-1])(block)
    return block.reshape(len(block), -1) @ images.reshape(len(block), -1).T


def density_matrices(train: Train) -> dict[int, np.ndarray]:
    """Each mode's reduced density matrix in each state: (states, points, points)."""
    count, points = train.block.shape[:2]
    rows = train.block.reshape(count, points, -1)
    found = {train.order[len(train.before)]: rows @ rows.swapaxes(1, 2)}
    for side in (train, train.mirrored()):
        inner = (side.block @ side.block.swapaxes(2, 3)).sum(axis=1)
        for core, mode in reversed(list(zip(side.before, side.order, strict=False))):
            weighted = core @ inner[:, None]
            found[mode] = weighted.reshape(count, len(core), -1) @ core.reshape(len(core), -1).T
            inner = (weighted @ core.swapaxes(1, 2)).sum(axis=1)
    return found


def marginal(train: Train, modes: Sequence[int], bra: int, ket: int) -> np.ndarray:
    """The product of two states on the points of `modes`, summed over the other modes."""
    sites = sorted(train.order.index(mode) for mode in modes) or [0]
    pairs, centre = list(zip(train.cores(bra), train.cores(ket), strict=True)), len(train.before)
    shape = [pairs[site][0].shape[1] for site in sites]
    if prod(shape) * max((*train.bonds, 1)) ** 2 > MAX_VALUES:
        raise InputError(f"the joint density of {len(modes)} modes is too large; ask for fewer")
    # Outside the block and the modes, the cores are orthonormal and drop out.
    first, last = min(sites[0], centre), max(sites[-1], centre)
    left, right = np.eye(len(pairs[first][0]))[None], np.eye(pairs[last][0].shape[2])
    for one, two in pairs[last : sites[-1] : -1] if last > sites[-1] else ():
        right = np.tensordot(one @ right, two, ((1, 2), (1, 2)))
    for site in range(first, sites[-1]):
        one, two = pairs[site]
        left = one.transpose(1, 2, 0) @ left[:, None] @ two.swapaxes(0, 1)
        left = left.reshape(-1, *left.shape[2:]) if site in sites else left.sum(axis=1)
    one, two = pairs[sites[-1]]
    closing = (one @ right).swapaxes(0, 1) @ two.transpose(1, 2, 0)
    values = np.tensordot(left, closing, ((1, 2), (1, 2))).reshape(shape)
    return values.transpose(np.argsort(np.take(train.order, sites))) if modes else values.sum()


def sample(train: Train, count: int, random: np.random.Generator) -> np.ndarray:
    """Grid points (count, modes) drawn from the density of a train's one state."""
    points, rows = np.empty((count, len(train.order)), int), np.arange(count)
    amplitudes = np.ones((count, 1))
    for mode, core in zip(train.order, train.moved(0).cores(0), strict=True):
        choices = np.tensordot(amplitudes, core, 1)
        sums = np.einsum("spr,spr->sp", choices, choices).cumsum(axis=1)
        points[:, mode] = (sums < random.random((count, 1)) * sums[:, -1:]).sum(axis=1)
        amplitudes = choices[rows, points[:, mode]] / np.sqrt(sums[:, -1:])
    return points


def amplitudes(train: Train, points: np.ndarray) -> np.ndarray:
    """The values (states, count) at the grid `points` (count, modes)."""

    def chosen(rows: np.ndarray, core: np.ndarray, mode: int) -> np.ndarray:
        found = np.empty((len(rows), core.shape[2]))
        for point, matrix in enumerate(core):
            found[points[:, mode] == point] = rows[points[:, mode] == point] @ matrix
        return found

    sides = [np.ones((len(points), 1))] * 2
    for k, side in enumerate((train, train.mirrored())):
        for core, mode in zip(side.before, side.order, strict=False):
            sides[k] = chosen(sides[k], core, mode)
    mode = train.order[len(train.before)]
    return np.array([(chosen(sides[0], core, mode) * sides[1]).sum(axis=1) for core in train.block])


def term_expectations(train: Train, series: ProductSum) -> np.ndarray:
    """The mean of each term's product of functions, without its coefficient, in one state.

    Terms that share their first or last factors share the contraction of them.
    """
    index = np.zeros((len(series.coefficients), len(train.order)), np.int32)
    index[:, list(series.modes)] = series.index
    functions = dict(zip(series.modes, map(np.asarray, series.functions), strict=True))
    products = Products((), np.asfortranarray(index[:, train.order]), np.ones(len(index)))
    cores = [np.ascontiguousarray(core) for core in train.cores(0)]
    rows = [
        functions.get(mode, np.ones((1, core.shape[1])))
        for mode, core in zip(train.order, cores, strict=True)
    ]
    sites = list(zip(links_of(products), rows, cores, strict=True))

    def passed(envs: dict, starts: np.ndarray, values: np.ndarray, core: np.ndarray) -> list:
        flat, wide = core.reshape(-1, core.shape[2]).T, core.reshape(len(core), -1)
        return [
            flat @ ((envs[start] @ wide).reshape(core.shape) * row[:, None]).reshape(flat.T.shape)
            for start, row in zip(starts, values, strict=True)
        ]

    rights = [{0: np.ones((1, 1))}]
    for links, values, core in sites[:0:-1]:
        part, flipped = links.suffixes, np.ascontiguousarray(core.transpose(2, 1, 0))
        found = passed(rights[-1], links.right[part], values[links.numbers[part]], flipped)
        rights.append(dict(zip(links.left[part], found, strict=True)))
    means, lefts = np.empty(len(index)), {0: np.ones((1, 1))}
    for links, values, core in sites:
        right, part = rights.pop(), slice(len(links.terms))
        if len(links.terms):
            pairs = np.column_stack([links.left[part], links.numbers[part]])
            pairs, down = np.unique(pairs, axis=0, return_inverse=True)
            ends, across = np.unique(links.right[part], return_inverse=True)
            opened = passed(lefts, pairs[:, 0], values[pairs[:, 1]], core)
            table = np.tensordot(opened, [right[end] for end in ends], ((1, 2), (1, 2)))
            means[links.terms] = table[down, across]
        part = links.prefixes
        found = passed(lefts, links.left[part], values[links.numbers[part]], core)
        lefts = dict(zip(links.right[part], found, strict=True))
    return means
