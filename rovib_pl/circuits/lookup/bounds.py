"""What a truncated Walsh series must meet: a bound on every entry, or on the shifts of levels."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rovib_pl.circuits.lookup.transform import modular_transform

NO_NUDGES = np.zeros((1, 1), dtype=np.int64)
# Nudges cancel shifts but not the couplings between levels, which are as large and which split
# degenerate ones. So only shifts of up to this many times the bound are cancelled.
_MOST_CANCELLED = 8
_NUDGES_PER_LEVEL = 12
_FEWEST_NUDGED = 1 << 11  # entries; on smaller tables an exact method wins regardless


@dataclass(frozen=True, eq=False)
class Bound:
    """Every error lies from `low` to `high`, in units of 2**-outer_bits of the last bit."""

    outer_bits: int
    low: int
    high: int

    @property
    def ceiling(self) -> float:
        """No error is larger."""
        return max(-self.low, self.high + 0.5)

    @property
    def safe(self) -> float:
        """Smaller errors always pass."""
        return max(self.high, 1)

    def review(self, errors: np.ndarray, kept: np.ndarray, shift: int) -> np.ndarray | None:
        """None if the errors are too large, or else what to add to the kept coefficients.

        The coefficients are in steps of 2**shift.
        """
        return NO_NUDGES if self.low <= errors.min() and errors.max() <= self.high else None


def entry_bound(max_error: float, outer_bits: int) -> Bound:
    """The series itself, with its fractional bits, is within `max_error` of every entry."""
    limit = math.floor(max_error * 2.0**outer_bits)
    return Bound(outer_bits, -limit, limit)


def loaded_bound(max_error: float, bits: int, outer_bits: int) -> Bound:
    """The series, rounded to the last bit, is within `max_error` of every entry."""
    whole = min(math.floor(max_error), (1 << (bits - 1)) - 1)  # as far out as saturation works
    half = (1 << outer_bits) >> 1
    return Bound(outer_bits, (-whole << outer_bits) - half, ((whole + 1) << outer_bits) - half - 1)


def largest_value(bits: int, fraction: int) -> int:
    """Where a lookup saturates. With a negative `fraction` its lowest bits stay 0."""
    return (1 << bits) - (1 << max(-fraction, 0))


@dataclass(frozen=True, eq=False)
class LevelBound(Bound):
    """The loaded table moves no level by more than `max_error`.

    The weights are each level's probabilities, so weights @ errors is the first-order shift. Large
    errors can cancel in that, so an estimate of the second order is added: the errors' variance
    over the table's own spread under the level, which stands in for the gap to other levels.
    If `nudged`, a few coefficients may move by a step to cancel the first-order shifts.
    """

    table: np.ndarray
    bits: int
    weights: np.ndarray
    max_error: float
    nudged: bool

    @property
    def safe(self) -> float:
        return loaded_bound(0, self.bits, self.outer_bits).safe

    def review(self, errors: np.ndarray, kept: np.ndarray, shift: int) -> np.ndarray | None:
        first, room = self._shifts(errors, kept, shift)
        if np.all(np.abs(first) <= room):
            return NO_NUDGES
        if (
            not self.nudged
            or room.min() <= 0
            or np.abs(first).max() > _MOST_CANCELLED * self.max_error
        ):
            return None
        effects = self._spectra.compress(kept, axis=2) * 2.0 ** (shift - self.outer_bits)
        nudges = _cancelling(first / room, effects.reshape(len(room), -1) / room[:, None])
        change = np.zeros(self._spectra.shape[1:], dtype=np.int64)
        change[:, kept] = (nudges := nudges.reshape(len(change), -1)) << shift
        modular_transform(change)
        first, room = self._shifts(errors + change.ravel(), kept, shift)
        return nudges if np.all(np.abs(first) <= room) else None

    def _shifts(
        self, errors: np.ndarray, kept: np.ndarray, shift: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each level's first-order shift, and what the second order leaves of the bound."""
        if super().review(errors, kept, shift) is None:
            return np.zeros(1), -np.ones(1)
        loaded = (errors + ((1 << self.outer_bits) >> 1)) >> self.outer_bits
        loaded += self.table
        np.clip(loaded, 0, largest_value(self.bits, self.outer_bits - shift), out=loaded)
        loaded -= self.table
        means, variances = self._moments(loaded.astype(float))
        return means, self.max_error - variances / self._gaps

    def _moments(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        means = self.weights @ values
        return means, np.maximum(self._magnitudes @ values**2 - means**2 / self._masses, 0)

    @cached_property
    def _magnitudes(self) -> np.ndarray:
        return np.abs(self.weights) if self.weights.min() < 0 else self.weights

    @cached_property
    def _masses(self) -> np.ndarray:
        return np.maximum(self._magnitudes.sum(axis=1), np.finfo(float).tiny)

    @cached_property
    def _gaps(self) -> np.ndarray:
        centre = np.sum(self._magnitudes @ self.table) / self._masses.sum()
        return np.maximum(np.sqrt(self._moments(self.table - centre)[1] / self._masses), 1)

    @cached_property
    def _spectra(self) -> np.ndarray:
        """[level, inner, mask]: the level's shift for one last bit of that coefficient."""
        spectra = self.weights.reshape(len(self.weights), -1, 1 << self.outer_bits).copy()
        for level in spectra:
            modular_transform(level)
        return spectra


def level_bound(
    table: np.ndarray,
    bits: int,
    weights: np.ndarray,
    max_error: float,
    outer_bits: int,
    nudged: bool,
) -> LevelBound:
    """A bound on levels, under which an entry may stray as far as saturation works."""
    entries = loaded_bound(2.0**bits, bits, outer_bits)
    nudged = nudged and len(table) >= _FEWEST_NUDGED
    return LevelBound(
        outer_bits, entries.low, entries.high, table, bits, weights, max_error, nudged
    )


def _cancelling(shifts: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """Whole steps n, found greedily, that bring shifts + effects @ n well inside [-1, 1]."""
    nudges, costs = np.zeros(effects.shape[1], dtype=np.int64), (effects**2).sum(axis=0) / 2
    for _ in range(_NUDGES_PER_LEVEL * len(shifts)):
        overlaps = shifts @ effects
        gains = np.abs(overlaps) - costs
        best = int(np.argmax(gains))
        if gains[best] <= 0 or np.abs(shifts).max() < 0.3:
            break
        step = -1 if overlaps[best] > 0 else 1
        nudges[best] += step
        shifts = shifts + step * effects[:, best]
    return nudges
