"""Rounding the angles of a circuit together, so that each makes up for the others."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpstrf

from rovib_pl.circuits.blocks.factors import Factor, Turn, act, product

_MAX_ANGLES = 600  # past this, joint rounding is too slow, so each is rounded alone


class Rounder:
    """Finds multiples of 2 pi / 2**bits for which the factors' product changes little.

    To first order that is a closest-vector problem, which Babai's nearest planes solve roughly.
    """

    def __init__(self, factors: Sequence[Factor], size: int) -> None:
        self._factors, self._size = factors, size
        turns = [factor.angles for factor in factors if isinstance(factor, Turn)]
        self._angles = np.reshape(turns, (len(turns), size // 2))
        eighths = self._angles * (4 / np.pi)
        self._free = np.abs(eighths - eighths.round()) > 1e-12  # exact angles stay exact
        self.inexact_layers = int(self._free.any(axis=1).sum())

    def turns(self, bits: int) -> np.ndarray:
        """One row of integers for each Turn."""
        step = 2 * np.pi / 2**bits
        ideal = self._angles / step
        nearest = ideal.round()
        if not 1 < self._free.sum() <= _MAX_ANGLES:
            return nearest.astype(np.int64)
        together = nearest.copy()
        # The ridge keeps each angle so near its own value that the first order holds.
        metric = self._metric + 2 * step * np.eye(len(self._metric))
        together[self._free] = _nearest_planes(metric, ideal[self._free])
        best = min(nearest, together, key=lambda turns: self._error(turns * step))
        return best.astype(np.int64)

    def with_angles(self, angles: np.ndarray) -> list[Factor]:
        """The factors with another row of angles for each Turn."""
        rows = iter(angles)
        return [Turn(f.target, next(rows)) if isinstance(f, Turn) else f for f in self._factors]

    def _error(self, angles: np.ndarray) -> float:
        return float(np.linalg.norm(product(self.with_angles(angles), self._size) - self._exact))

    @cached_property
    def _exact(self) -> np.ndarray:
        return product(self._factors, self._size)

    @cached_property
    def _metric(self) -> np.ndarray:
        """Inner products of the matrix's derivatives. Each is a rotation in a plane (x, y)."""
        matrix, planes = np.eye(self._size), []
        for factor in self._factors:
            matrix = act(factor, matrix)
            if isinstance(factor, Turn):
                rows = matrix.reshape(1 << factor.target, 2, -1, self._size)
                planes.append(rows.swapaxes(0, 1).reshape(2, -1, self._size))
        x, y = np.concatenate(planes, axis=1)[:, self._free.ravel()]
        return (x @ x.T) * (y @ y.T) - (x @ y.T) * (y @ x.T)


def _nearest_planes(metric: np.ndarray, ideal: np.ndarray) -> np.ndarray:
    """Integers near `ideal` in the norm of `metric`, fixing first those that others can mend."""
    factor, order, _, _ = dpstrf(np.linalg.inv(metric), lower=1)
    order, rounded = order - 1, np.empty_like(ideal)
    wanted = ideal[order]
    for i, index in enumerate(order):
        rounded[index] = round(wanted[i])
        wanted[i:] += factor[i:, i] * ((rounded[index] - wanted[i]) / factor[i, i])
    return rounded
