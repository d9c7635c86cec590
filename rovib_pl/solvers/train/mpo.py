"""A sum of products as a matrix product operator, and its contraction with a train's cores.

A core has the axes (point, left bond, right bond). An environment is the operator's part on one
side of a bond, between two trains, with the axes (bra bond, operator bond, ket bond).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr, svd
from scipy.sparse import csr_array

from rovib_pl.errors import InputError
from rovib_pl.solvers.train.products import ROUNDING, Products

MAX_CHANNELS = 2500  # the operator's bond before compression, whose cube sets the time it takes


@dataclass(frozen=True, eq=False)
class Site:
    """One mode's core of the operator.

    Its element (a, b) is diag(diagonal[:, a, b]) + sum_c left[a, c] matrices[c] right[c, b]. On a
    DVR grid most of the operator is diagonal, which is much the cheaper part to apply.
    """

    diagonal: np.ndarray
    left: np.ndarray
    matrices: np.ndarray
    right: np.ndarray

    def mirrored(self) -> "Site":
        return Site(self.diagonal.transpose(0, 2, 1), self.right.T, self.matrices, self.left.T)

    def single(self) -> "Site":
        return Site(*(part.astype(np.float32) for part in vars(self).values()))


class Half:
    """A site joined to the environment on its left."""

    def __init__(self, environment: np.ndarray, site: Site) -> None:
        self.site = site
        self.diagonal = site.diagonal.transpose(0, 2, 1)[:, None] @ environment  # p, bra, b, ket
        self.others = site.left.T @ environment  # bra, c, ket

    def times(self, core: np.ndarray) -> np.ndarray:
        """The product with a ket's core, as (point and bra bond, operator bond, right bond)."""
        points, bra, rank, ket = self.diagonal.shape
        images = self.diagonal.reshape(points, -1, ket) @ core
        images = images.reshape(points, bra, rank, -1)
        if len(self.site.matrices):
            images += self.site.right.T @ self.off_diagonal(core)
        return images.reshape(points * bra, rank, -1)

    def off_diagonal(self, core: np.ndarray) -> np.ndarray:
        """The product of the matrices with a core, as (point, bra bond, matrix, right bond)."""
        moved = self.site.matrices @ core.reshape(len(core), -1)
        images = self.others.transpose(1, 0, 2)[:, None] @ moved.reshape(-1, *core.shape)
        return images.transpose(1, 2, 0, 3)

    def passed(self, core: np.ndarray) -> np.ndarray:
        """The environment one site further on, with `core` in both the bra and the ket."""
        images, bond = self.times(core), core.shape[2]
        return (core.reshape(-1, bond).T @ images.reshape(len(images), -1)).reshape(bond, -1, bond)


@dataclass(frozen=True, eq=False)
class Links:
    """One mode's core before compression: `values` times matrix `numbers` join two channels.

    Each of the `terms` has its coefficient here, in the link of the same position. The other
    links carry on the `prefixes` and the `suffixes`.
    """

    left: np.ndarray
    numbers: np.ndarray
    right: np.ndarray
    values: np.ndarray
    terms: np.ndarray
    prefixes: slice
    suffixes: slice


def links_of(products: Products) -> Iterator[Links]:
    """The exact operator, in a time that is linear in the number of terms.

    At a bond, terms share a channel if they have the same factors on its left (a prefix), or the
    same on its right (a suffix). Each term runs along prefixes up to the site that holds its
    coefficient, and along suffixes after it. It changes over where the suffix is shared more.
    """
    columns = products.index.T
    prefixes, suffixes = _prefixes(columns), _prefixes(columns[::-1])[::-1]
    before, was_prefix = np.zeros(len(products.index), int), np.ones(len(products.index), bool)
    for numbers, prefix, suffix in zip(columns, prefixes[1:], suffixes[1:], strict=True):
        is_prefix = was_prefix & (np.bincount(prefix)[prefix] > np.bincount(suffix)[suffix])
        names = np.where(is_prefix, 2 * prefix, 2 * suffix + 1)
        after = (np.cumsum(np.bincount(names) > 0) - 1)[names]
        if after.max() >= MAX_CHANNELS:
            raise InputError(
                f"this Hamiltonian couples its modes in over {MAX_CHANNELS} independent ways, "
                "past the tensor-train solver's limit; leave out its smallest terms"
            )
        terms = np.flatnonzero(was_prefix & ~is_prefix)
        shared = [_one_of_each(after, is_prefix), _one_of_each(before, ~was_prefix)]
        rows = np.concatenate([terms, *shared])
        values = np.concatenate([products.coefficients[terms], np.ones(len(rows) - len(terms))])
        middle = len(terms) + len(shared[0])
        parts = slice(len(terms), middle), slice(middle, None)
        yield Links(before[rows], numbers[rows], after[rows], values, terms, *parts)
        before, was_prefix = after, is_prefix


def _prefixes(columns: np.ndarray) -> list[np.ndarray]:
    """For each bond, a number for each term, which is equal where the earlier factors are."""
    names = [np.zeros(columns.shape[1], np.int32)]
    for numbers in columns:
        new, rows = names[-1].copy(), np.flatnonzero(numbers)
        pairs = new[rows].astype(np.int64) << 32 | numbers[rows]
        new[rows] = new.max() + 1 + np.unique(pairs, return_inverse=True)[1]
        names.append(new)
    return names


def _one_of_each(channels: np.ndarray, among: np.ndarray) -> np.ndarray:
    terms = np.full(channels.max() + 1, -1)
    terms[channels[among]] = np.flatnonzero(among)
    return terms[terms >= 0]


def compressed(
    products: Products, densities: Sequence[np.ndarray], negligible: float
) -> tuple[list[Site], list[np.ndarray]]:
    """The operator's sites, and the singular values at each bond from the first to the last.

    Sizes are root mean squares in the product of the modes' `densities`, and parts smaller than
    `negligible` are dropped. At each bond, the operators on the right are orthonormal in that
    measure, and those on the left are orthogonal, with the singular values as their sizes.
    """
    bases, cores, carried = [], [], np.ones((1, 1))
    exact_cores = list(links_of(products))  # which refuses too many before any slow work
    for links, matrices, density in zip(exact_cores, products.matrices, densities, strict=True):
        basis, components = _orthonormal(matrices, np.bincount(links.numbers), density)
        width, channels = len(basis), links.right.max() + 1
        rows = np.repeat(links.left, width)
        columns = np.add.outer(links.right, channels * np.arange(width)).ravel()
        values = (links.values[:, None] * components[links.numbers]).ravel()
        exact = csr_array((values, (rows, columns)), shape=(carried.shape[1], width * channels))
        exact.eliminate_zeros()
        core, carried = qr((carried @ exact).reshape(-1, channels), mode="economic")
        bases.append(basis)
        cores.append(core)
    sites, sizes = [], [abs(carried[0])]
    while cores:
        basis = bases.pop()
        core = (cores.pop() @ carried).reshape(-1, len(basis) * carried.shape[1])
        left, values, right = _truncated(core, negligible, least=1)
        sites.append(_site(right.reshape(len(values), len(basis), -1), basis, values, negligible))
        sizes.append(values)
        carried = left * values
    first, scale = sites[-1], carried.item()
    sites[-1] = Site(scale * first.diagonal, scale * first.left, first.matrices, first.right)
    return sites[::-1], sizes[::-1]


def _truncated(
    matrix: np.ndarray, negligible: float, least: int = 0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    try:
        left, values, right = svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # the quick driver fails now and then on exact zeros
        left, values, right = svd(matrix, full_matrices=False, lapack_driver="gesvd")
    rank = max(least, int(np.count_nonzero(values > max(negligible, ROUNDING * values[0]))))
    return left[:, :rank], values[:rank], right[:rank]


def _orthonormal(
    matrices: np.ndarray, uses: np.ndarray, density: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """An orthonormal basis of a mode's `matrices`, and their components in it.

    The diagonal ones go first, so that they stay diagonal. The most used go next, so that their
    many links do not spread to the other members of the basis.
    """
    size, root = len(density), np.linalg.cholesky(density)
    uses = np.pad(uses, (0, len(matrices) - len(uses)))
    is_full = (matrices * (1 - np.eye(size))).any(axis=(1, 2))
    weighted = (matrices @ root).reshape(len(matrices), -1)
    basis, rows = np.zeros((0, size * size)), np.zeros((0, size * size))
    for number in np.lexsort((-uses, np.arange(len(uses)) > 0, is_full)):
        matrix, row = matrices[number].ravel(), weighted[number]
        for _ in range(2):
            parts = rows @ row
            matrix, row = matrix - parts @ basis, row - parts @ rows
        if (norm := np.linalg.norm(row)) > 100 * ROUNDING * np.linalg.norm(weighted[number]):
            basis, rows = np.vstack([basis, matrix / norm]), np.vstack([rows, row / norm])
    return basis.reshape(-1, size, size), weighted @ rows.T


def _site(core: np.ndarray, basis: np.ndarray, sizes: np.ndarray, negligible: float) -> Site:
    """A core (left bond, basis matrix, right bond), split into its diagonal and the rest."""
    points = basis.shape[1]
    lefts, rights = [np.zeros((len(core), 0))], [np.zeros((0, core.shape[2]))]
    matrices = [np.zeros((0, points, points))]
    for number, matrix in enumerate(basis * (1 - np.eye(points))):
        if matrix.any():
            right = _truncated(sizes[:, None] * core[:, number], negligible / 100)[2]
            lefts.append(core[:, number] @ right.T)
            rights.append(right)
            matrices.append(np.broadcast_to(matrix, (len(right), points, points)))
    diagonal = np.tensordot(np.einsum("jpp->pj", basis), core, (1, 1))
    return Site(diagonal, np.hstack(lefts), np.concatenate(matrices), np.vstack(rights))
