"""The eigenproblem of one site of a train, with the cores of the other sites held fixed.

A block of states at that site has the axes (state, point, left bond, right bond).
"""

import numpy as np

from rovib_pl.solvers.orthonormal import orthonormal
from rovib_pl.solvers.train.mpo import Half, Site


class SiteProblem:
    """The operator between the environments `left` and `right`. It counts its own `work`."""

    def __init__(self, left: np.ndarray, site: Site, right: np.ndarray) -> None:
        self.left, self.site, self.right = left, site, right
        self.half = Half(left, site)
        self._right_others = (site.right @ right).reshape(len(right), -1).T
        channels = right.shape[1] + len(site.matrices)
        points = len(site.diagonal) * len(left) * len(right)
        self.product_work = 2.0 * channels * points * (len(left) + len(right))
        self.work = 2.0 * site.diagonal.size * len(left) ** 2

    def __call__(self, block: np.ndarray) -> np.ndarray:
        count, points, left, right = block.shape
        images, closing = np.empty_like(block), self.right.reshape(right, -1).T
        for point in range(points):  # one at a time, to stay in the processor's cache
            opened = self.half.diagonal[point].reshape(-1, left) @ block[:, point]
            images[:, point] = (opened.reshape(count * left, -1) @ closing).reshape(count, left, -1)
        if len(self.site.matrices):
            for image, core in zip(images, block, strict=True):
                opened = self.half.off_diagonal(core).reshape(points * left, -1)
                image += (opened @ self._right_others).reshape(core.shape)
        self.work += count * self.product_work
        return images


class Separable:
    """A sum of Hamiltonians of the mode, the left bond and the right bond, near a site's problem.

    Each is the problem averaged over the other two in the states of `block`.
    """

    def __init__(self, problem: SiteProblem, block: np.ndarray, spacing: float) -> None:
        site, densities = problem.site, []
        for axis in (1, 2, 3):
            rows = np.moveaxis(block, axis, 0).reshape(block.shape[axis], -1)
            densities.append(rows @ rows.T / np.vdot(rows, rows))
        left = np.einsum("iaj,ij->a", problem.left, densities[1])
        right = np.einsum("iaj,ij->a", problem.right, densities[2])
        mean = np.tensordot(np.diag(densities[0]), site.diagonal, 1)
        mean += (site.left * np.tensordot(site.matrices, densities[0])) @ site.right
        own = np.tensordot((left @ site.left) * (site.right @ right), site.matrices, 1)
        own += np.diag(left @ site.diagonal @ right)
        parts = own, (mean @ right) @ problem.left, (left @ mean) @ problem.right
        energies, self._bases = zip(*(np.linalg.eigh(part) for part in parts), strict=True)
        # Each is measured from its lowest function that the states use, since a hole lies lower.
        shares = [
            np.einsum("pk,pk->k", d @ b, b) for d, b in zip(densities, self._bases, strict=True)
        ]
        mode, before, after = (
            abs(values - values[np.argmax(share > 0.1 * share.max())])
            for values, share in zip(energies, shares, strict=True)
        )
        self._left_excitations, self._spacing = mode[:, None] + before, spacing
        self._excitations = self._left_excitations[:, :, None] + after

    def divided(self, block: np.ndarray, heights: np.ndarray) -> np.ndarray:
        """About (H - E)^-1 times each state of `block`, for E at `heights` above the lowest."""
        mode, left, right = self._bases
        heights = heights.astype(block.dtype).reshape(-1, 1, 1, 1)
        gaps = np.maximum(self._excitations - heights, 0) + (self._spacing + 0.2 * heights)
        components = _rotated(block @ right, mode.T, left.T) / gaps
        return _rotated(components, mode, left) @ right.T

    def left_divided(self, core: np.ndarray) -> np.ndarray:
        """The same for the mode and the left bond alone, as columns (point and left bond, any)."""
        mode, left, _ = self._bases
        gaps = self._left_excitations[:, :, None] + self._spacing
        components = _rotated(core, mode.T, left.T) / gaps
        return _rotated(components, mode, left).reshape(-1, core.shape[2])


def _rotated(core: np.ndarray, mode: np.ndarray, left: np.ndarray) -> np.ndarray:
    return (mode @ (left @ core).reshape(*core.shape[:-2], -1)).reshape(core.shape)


def improved(
    problem: SiteProblem, model: Separable, block: np.ndarray, enough: np.ndarray, follows: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One Davidson step from `block`: the energies before it, those after it, and the new block.

    More steps would be wasted, since the other sites are about to change. A state takes no step
    that would gain less than `enough`. If it `follows`, it keeps the states most like the old.
    """
    count, shape = len(block), block.shape[1:]
    basis = orthonormal(block.reshape(count, -1), np.empty(0))
    if len(basis) < count:  # a truncation has taken a whole state away
        basis = np.ascontiguousarray(np.linalg.qr(block.reshape(count, -1).T)[0].T)
    images = problem(basis.reshape(-1, *shape)).reshape(basis.shape)
    before, vectors = np.linalg.eigh((basis @ images.T).astype(float))
    mixtures = vectors.T.astype(block.dtype)
    basis, images = mixtures @ basis, mixtures @ images
    residuals = images - before.astype(block.dtype)[:, None] * basis
    steps = model.divided(residuals.reshape(block.shape), before - before[0]).reshape(count, -1)
    fresh = orthonormal(steps[np.einsum("ij,ij->i", steps, residuals) > enough], basis)
    if not len(fresh):
        return before, before, basis.reshape(block.shape)
    small = np.diag(np.pad(before, (0, len(fresh))))
    small[count:, :count] = fresh @ residuals.T
    small[count:, count:] = fresh @ problem(fresh.reshape(-1, *shape)).reshape(fresh.shape).T
    energies, vectors = np.linalg.eigh(small)
    kept = np.sort(np.argsort(-(vectors[:count] ** 2).sum(axis=0) if follows else energies)[:count])
    mixtures = vectors[:, kept].T.astype(block.dtype)
    states = mixtures[:, :count] @ basis + mixtures[:, count:] @ fresh
    return before, energies[kept], states.reshape(block.shape)
