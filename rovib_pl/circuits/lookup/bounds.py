"""What a truncated Walsh series must meet: a bound on every entry, or on the shifts of levels."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rovib_pl.circuits.lookup.transform import modular_transform

NO_CORRECTIONS = np.zeros((1, 1), dtype=np.int64)
# Shifts of up to this many times the bound are cancelled. More would save terms, but corrections
# leave the couplings between levels, which are as large and which split degenerate ones.
_MOST_CANCELLED = 8
_CORRECTIONS_PER_LEVEL = 12  # more steps of the greedy search take time and rarely succeed
_FEWEST_CORRECTED = 1 << 11  # entries; below, an exact lookup wins and the search is wasted


@dataclass(frozen=True, eq=False)
class ErrorBound:
    """Every error lies from `low` to `high`, in units of 2**-outer_bits of the last bit."""

    outer_bits: int
    low: int
    high: int

    @property
    def largest(self) -> float:
        """The largest size that an allowed error can have."""
        return max(-self.low, self.high + 0.5)

    @property
    def always_allowed(self) -> float:
        """A size below which every error is allowed."""
        return max(self.high, 1)

    def corrections(self, errors: np.ndarray, kept: np.ndarray, shift: int) -> np.ndarray | None:
        """Steps of 2**shift to add to the kept terms to meet the bound; None if that fails."""
        return NO_CORRECTIONS if self.low <= errors.min() and errors.max() <= self.high else None


def entry_bound(max_error: float, outer_bits: int) -> ErrorBound:
    """The series itself, with its fractional bits, is within `max_error` of every entry."""
    limit = math.floor(max_error * 2.0**outer_bits)
    return ErrorBound(outer_bits, -limit, limit)


def loaded_bound(max_error: float, bits: int, outer_bits: int) -> ErrorBound:
    """The series, rounded to the last bit, is within `max_error` of every entry."""
    whole = min(math.floor(max_error), (1 << (bits - 1)) - 1)  # the guard bit covers no more
    half = (1 << outer_bits) >> 1
    return ErrorBound(
        outer_bits, (-whole << outer_bits) - half, ((whole + 1) << outer_bits) - half - 1
    )


def largest_value(bits: int, fraction: int) -> int:
    """The largest integer loaded. With a negative `fraction` its lowest bits stay 0."""
    return (1 << bits) - (1 << max(-fraction, 0))


@dataclass(frozen=True, eq=False)
class LevelBound(ErrorBound):
    """The loaded table moves no level by more than `max_error`.

    The weights are each level's probabilities, so weights @ errors is the first-order shift. Large
    errors can cancel in that, so an estimate of the second order is added: the errors' variance
    over the table's own spread under the level, which stands in for the gap to other levels.
    If `corrected`, a few coefficients may move by a step to cancel the first-order shifts.
    """

    table: np.ndarray
    bits: int
    weights: np.ndarray
    max_error: float
    corrected: bool

    @property
    def always_allowed(self) -> float:
        return loaded_bound(0, self.bits, self.outer_bits).always_allowed

    def corrections(self, errors: np.ndarray, kept: np.ndarray, shift: int) -> np.ndarray | None:
        first, room = self._shifts(errors, kept, shift)
        if np.all(np.abs(first) <= room):
            return NO_CORRECTIONS
        if (
            not self.corrected
            or room.min() <= 0
            or np.abs(first).max() > _MOST_CANCELLED * self.max_error
        ):
            return None
        effects = self._spectra.compress(kept, axis=2) * 2.0 ** (shift - self.outer_bits)
        moves = _cancelling(first / room, effects.reshape(len(room), -1) / room[:, None])
        change = np.zeros(self._spectra.shape[1:], dtype=np.int64)
        change[:, kept] = (moves := moves.reshape(len(change), -1)) << shift
        modular_transform(change)
        first, room = self._shifts(errors + change.ravel(), kept, shift)
        return moves if np.all(np.abs(first) <= room) else None

    def _shifts(
        self, errors: np.ndarray, kept: np.ndarray, shift: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each level's first-order shift, and what the second order leaves of the bound."""
        if super().corrections(errors, kept, shift) is None:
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
    corrected: bool,
) -> LevelBound:
    """A bound on levels, under which one entry's error is limited only by the guard bit."""
    entries = loaded_bound(2.0**bits, bits, outer_bits)
    corrected = corrected and len(table) >= _FEWEST_CORRECTED
    return LevelBound(
        outer_bits, entries.low, entries.high, table, bits, weights, max_error, corrected
    )


def _cancelling(shifts: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """Whole steps n, found greedily, that bring shifts + effects @ n well inside [-1, 1]."""
    moves, costs = np.zeros(effects.shape[1], dtype=np.int64), (effects**2).sum(axis=0) / 2
    for _ in range(_CORRECTIONS_PER_LEVEL * len(shifts)):
        overlaps = shifts @ effects
        gains = np.abs(overlaps) - costs
        best = int(np.argmax(gains))
        if gains[best] <= 0 or np.abs(shifts).max() < 0.3:
            break
        step = -1 if overlaps[best] > 0 else 1
        moves[best] += step
        shifts = shifts + step * effects[:, best]
    return moves
