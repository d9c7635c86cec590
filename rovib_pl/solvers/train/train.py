"""A block tensor train: several states that share all their cores but one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

NO_WEIGHT = 1e-15  # a Schmidt vector with less weight than this is rounding noise


@dataclass(frozen=True, eq=False)
class Train:
    """States whose modes, in `order`, are the sites of a train.

    The `block` (state, point, left bond, right bond) stands between the cores `before` and `after`
    it. Both lists run from an end of the train towards the block. Their cores have the axes
    (point, outer bond, inner bond) and are orthonormal over the first two. Between operations, the
    block is at the site len(order) // 2.
    """

    order: tuple[int, ...]
    before: tuple[np.ndarray, ...]
    block: np.ndarray
    after: tuple[np.ndarray, ...]

    @property
    def bonds(self) -> tuple[int, ...]:
        return tuple(core.shape[2] for core in (*self.before, *self.after[::-1]))

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of points of each mode, by the modes' own numbers."""
        cores = (*self.before, self.block[0], *self.after[::-1])
        return tuple(len(cores[site]) for site in np.argsort(self.order))

    def cores(self, state: int) -> list[np.ndarray]:
        """One state as a matrix product: a core (left bond, point, right bond) for each site."""
        left = [core.transpose(1, 0, 2) for core in (*self.before, self.block[state])]
        return left + [core.transpose(2, 0, 1) for core in self.after[::-1]]

    def only(self, states: slice) -> "Train":
        return replace(self, block=self.block[states])

    def mirrored(self) -> "Train":
        return Train(self.order[::-1], self.after, self.block.swapaxes(2, 3), self.before)

    def unfolded(self) -> np.ndarray:
        """The block as a matrix (point and left bond, state and right bond)."""
        count, points, left, right = self.block.shape
        return self.block.transpose(1, 2, 0, 3).reshape(points * left, count * right)

    def advanced(self, columns: np.ndarray) -> "Train":
        """The block one site further on, leaving the orthonormal `columns` behind as a core."""
        count, points, left, right = self.block.shape
        carried = columns.T.astype(self.block.dtype) @ self.block.reshape(count, -1, right)
        block = carried[:, None] @ self.after[-1].astype(self.block.dtype).transpose(0, 2, 1)
        core = np.ascontiguousarray(columns).reshape(points, left, -1)
        return Train(self.order, (*self.before, core), block, self.after[:-1])

    def moved(self, site: int, bond: int | None = None) -> "Train":
        """The block at `site`. The bonds that it passes are cut to at most `bond`."""
        if site < len(self.before):
            return self.mirrored().moved(len(self.order) - 1 - site, bond).mirrored()
        train = self
        while len(train.before) < site:
            train = train.advanced(leading_columns(train.unfolded(), bond))
        return train

    def truncated(self, bond: int) -> "Train":
        """The nearest states with no bond past `bond`. They are not normalised again."""
        last = len(self.order) - 1
        return (
            self.moved(last, max(bond, *self.bonds, 1)).moved(0, bond).moved((last + 1) // 2, bond)
        )

    def transformed(self, matrices: Sequence[np.ndarray | None]) -> "Train":
        """The states after each mode's matrix, if it has one."""

        def changed(core: np.ndarray, mode: int) -> np.ndarray:
            matrix = matrices[mode] if mode < len(matrices) else None
            if matrix is None:
                return core
            images = np.asarray(matrix) @ core.reshape(*core.shape[:-2], -1)
            return images.reshape(*images.shape[:-1], *core.shape[-2:])

        def side(cores: Sequence[np.ndarray], modes: Sequence[int]) -> tuple[tuple, np.ndarray]:
            found, carried = [], np.ones((1, 1))
            for core, mode in zip(cores, modes, strict=False):
                new = carried @ changed(core, mode)
                columns, carried = np.linalg.qr(new.reshape(-1, new.shape[2]))
                found.append(columns.reshape(*new.shape[:2], -1))
            return tuple(found), carried

        before, left = side(self.before, self.order)
        after, right = side(self.after, self.order[::-1])
        block = left @ changed(self.block, self.order[len(before)]) @ right.T
        return Train(self.order, before, block, after)

    def reordered(self, order: Sequence[int]) -> "Train":
        """The same states with the sites in `order`, by swaps that at most double the bonds."""
        train, bond = self, 2 * max((*self.bonds, 16))
        for site, mode in enumerate(order):
            train = train.moved(train.order.index(mode), bond).mirrored()
            while len(train.after) > site:
                train = train._swapped(bond)
            train = train.mirrored()
        return train.moved(len(order) // 2, bond)

    def _swapped(self, bond: int) -> "Train":
        """The block and its mode one site further on."""
        both = np.einsum("ipal,qrl->qaipr", self.block, self.after[-1], optimize=True)
        points, left = both.shape[:2]
        columns = leading_columns(both.reshape(points * left, -1), bond)
        block = (columns.T @ both.reshape(points * left, -1)).reshape(-1, *both.shape[2:])
        order, site = list(self.order), len(self.before)
        order[site : site + 2] = order[site + 1], order[site]
        before = (*self.before, columns.reshape(points, left, -1))
        return Train(tuple(order), before, block.transpose(1, 2, 0, 3), self.after[:-1])

    def overlaps(self, other: "Train") -> np.ndarray:
        """The matrix <i|j> of these states i with the `other` states j."""
        if other.order != self.order:
            other = other.reordered(self.order)

        def side(bras: Sequence[np.ndarray], kets: Sequence[np.ndarray]) -> np.ndarray:
            found = np.ones((1, 1))
            for bra, ket in zip(bras, kets, strict=True):
                found = np.tensordot(bra, found @ ket, ((0, 1), (0, 1)))
            return found

        kets = side(self.before, other.before) @ other.block @ side(self.after, other.after).T
        return self.block.reshape(len(self.block), -1) @ kets.reshape(len(kets), -1).T

    def dense(self) -> np.ndarray:
        """The whole vectors (states, *sizes)."""

        def side(cores: Sequence[np.ndarray]) -> np.ndarray:
            found = np.ones((1, 1))
            for core in cores:
                found = (found @ core).swapaxes(0, 1).reshape(-1, core.shape[2])
            return found

        centre = len(self.before)
        modes = (self.order[centre], *self.order[:centre], *self.order[:centre:-1])
        vectors = side(self.before) @ self.block @ side(self.after).T
        vectors = vectors.reshape(len(vectors), *np.take(self.sizes, modes))
        return np.ascontiguousarray(vectors.transpose(0, *1 + np.argsort(modes)))


def leading_columns(matrix: np.ndarray, most: int | None, least: float = NO_WEIGHT) -> np.ndarray:
    """The `most` leading left singular vectors, less those below `least` in relative weight."""
    if matrix.shape[0] > matrix.shape[1]:
        columns, small = np.linalg.qr(matrix)
        return columns @ leading_columns(small, most, least)
    weights, columns = eigh(matrix @ matrix.T, driver="evd", check_finite=False)
    kept = max(1, int(np.count_nonzero(weights > least * weights[-1])))
    return columns[:, ::-1][:, :kept][:, :most]


def train_of(vectors: np.ndarray) -> Train:
    """The whole `vectors` (states, *sizes) as a train, with the modes in their own order."""
    modes, sides = vectors.ndim - 1, []
    rest = vectors.reshape(len(vectors), 1, *vectors.shape[1:], 1)
    for count in (modes // 2, (modes - 1) // 2):
        cores = []
        for _ in range(count):
            rows = np.moveaxis(rest, (2, 1), (0, 1))
            matrix = rows.reshape(len(rows) * rows.shape[1], -1)
            columns = leading_columns(matrix, None)
            cores.append(columns.reshape(*rows.shape[:2], -1))
            rest = (columns.T @ matrix).reshape(-1, *rows.shape[2:]).swapaxes(0, 1)
        sides.append(tuple(cores))
        rest = rest.transpose(0, *range(rest.ndim - 1, 0, -1))
    return Train(tuple(range(modes)), sides[0], rest.swapaxes(1, 2), sides[1])


def product_train(
    functions: Sequence[np.ndarray], quanta: np.ndarray, order: tuple[int, ...]
) -> Train:
    """Products of each mode's `functions` (points, functions), with `quanta` (states, modes)."""

    def side(modes: Sequence[int]) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
        cores, names = [], np.zeros(len(quanta), int)
        for mode in modes:
            pairs = np.column_stack([names, quanta[:, mode]])
            pairs, names = np.unique(pairs, axis=0, return_inverse=True)
            outer = np.eye(pairs[:, 0].max() + 1)[:, pairs[:, 0]]
            cores.append(functions[mode][:, None, pairs[:, 1]] * outer)
        return tuple(cores), np.eye(names.max() + 1)[names]

    centre = len(order) // 2
    (before, left), (after, right) = side(order[:centre]), side(order[:centre:-1])
    own = functions[order[centre]].T[quanta[:, order[centre]]]
    return Train(order, before, np.einsum("ip,il,ir->iplr", own, left, right), after)
