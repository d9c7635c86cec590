"""The shortest Walsh series that keeps a table within an error bound."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rovib_pl.lookup.transform import modular_transform

_LARGE = 1 << 16  # past this many entries the search stops within about 1% of the fewest terms


@dataclass(frozen=True)
class Series:
    """sum_k (-1)**(outer . masks[k]) rows[inner, k], in units of 2**-fraction of the last bit.

    The address is (inner, outer). A plain Walsh series has no inner bits, and so one row.
    """

    masks: np.ndarray
    rows: np.ndarray
    outer_bits: int
    fraction: int

    def sums(self) -> np.ndarray:
        """The series at every address."""
        table = np.zeros((len(self.rows), 1 << self.outer_bits), dtype=np.int64)
        table[:, self.masks] = self.rows
        modular_transform(table)
        return table.ravel()

    def part(self, terms: np.ndarray | slice) -> "Series":
        """Some of the terms."""
        return Series(self.masks[terms], self.rows[:, terms], self.outer_bits, self.fraction)


@dataclass(frozen=True)
class Bound:
    """What a series must meet. Errors are given to it in units of 2**-outer_bits of the last bit.

    No entry's error exceeds `ceiling`, and errors below `safe` always pass; both are in units of
    the last bit. `accepts(errors, fraction)` may overwrite the errors.
    """

    accepts: Callable[[np.ndarray, int], bool]
    safe: float
    ceiling: float


def entry_bound(max_error: float, outer_bits: int) -> Bound:
    """The series itself, with its fractional bits, is within `max_error` of every entry."""
    limit = math.floor(max_error * 2.0**outer_bits)
    return Bound(lambda errors, _: _within(errors, -limit, limit), max_error, max_error)


def loaded_bound(max_error: float, bits: int, outer_bits: int) -> Bound:
    """The series, rounded to the last bit, is within `max_error` of every entry."""
    whole = min(math.floor(max_error), (1 << (bits - 1)) - 1)  # as far out as saturation works
    half = (1 << outer_bits) >> 1
    low, high = (-whole << outer_bits) - half, ((whole + 1) << outer_bits) - half - 1
    return Bound(lambda errors, _: _within(errors, low, high), whole + 0.5, whole + 0.5)


def level_bound(
    table: np.ndarray, bits: int, weights: np.ndarray, max_error: float, outer_bits: int
) -> Bound:
    """The loaded table moves no level by more than `max_error`.

    The weights are each level's probabilities, so weights @ errors is the first-order shift. Large
    errors can cancel in that, so an estimate of the second order is added: the errors' variance
    over the table's own spread under the level, which stands in for the gap to other levels.
    """
    saturable, magnitudes = loaded_bound(2.0**bits, bits, outer_bits), np.abs(weights)
    mass = np.maximum(magnitudes.sum(axis=1), np.finfo(float).tiny)

    def moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean = weights @ values
        return mean, np.maximum(magnitudes @ values**2 - mean**2 / mass, 0)

    gaps = np.maximum(np.sqrt(moments(table - table.mean())[1] / mass), 1)

    def accepts(errors: np.ndarray, fraction: int) -> bool:
        if not saturable.accepts(errors, fraction):
            return False
        errors += (1 << outer_bits) >> 1
        errors >>= outer_bits
        errors += table
        np.clip(errors, 0, largest_value(bits, fraction), out=errors)
        shifts, variances = moments(np.subtract(errors, table, dtype=float))
        return bool(np.all(np.abs(shifts) + variances / gaps <= max_error))

    return Bound(accepts, 0.5, saturable.ceiling)


def largest_value(bits: int, fraction: int) -> int:
    """Where a lookup saturates. With a negative `fraction` its lowest bits stay 0."""
    return (1 << bits) - (1 << max(-fraction, 0))


def _within(errors: np.ndarray, low: int, high: int) -> bool:
    return low <= int(errors.min()) and int(errors.max()) <= high


def truncate(
    spectrum: np.ndarray, bound: Bound, rounded: bool, most_terms: float = math.inf
) -> Series | None:
    """Keep the terms above the highest threshold that bisection finds to meet `bound`.

    `spectrum` is the table, shaped (inner, outer), transformed along its last axis. The error is
    not monotone in the threshold, but the series returned has passed the test itself. If `rounded`,
    coefficients keep only the bits down to the threshold. It gives None, after one test, if
    `most_terms` are not enough.
    """
    outer_bits = spectrum.shape[1].bit_length() - 1
    energies = _energies(spectrum)
    ceiling = bound.ceiling * 2.0**outer_bits
    coarsest = max(math.frexp(ceiling)[1] - 1, 0) if rounded else 0
    scratch, outcomes = np.empty_like(spectrum), dict[tuple[int, int], bool]()

    def cut_at(level: float) -> tuple[np.ndarray, int]:
        """The terms above 2**level, and how many low bits they lose."""
        return energies >= 4.0**level, min(max(math.floor(level), 0), coarsest)

    def passes(kept: np.ndarray, shift: int) -> bool:
        key = int(np.count_nonzero(kept)), shift
        if key not in outcomes:
            outcomes[key] = not _breaks_parseval(energies * ~kept, ceiling) and bound.accepts(
                _errors(spectrum, kept, shift, scratch), outer_bits - shift
            )
        return outcomes[key]

    # At `low`, even the sum of all that is lost is safe; above `high`, no term can be lost.
    low = math.log2(max(bound.safe, 0.5**outer_bits) / (2 * math.sqrt(len(spectrum))))
    high = math.log2(max(ceiling, 1.0)) + 1
    if most_terms < len(energies) - 1:
        place = len(energies) - 1 - math.ceil(most_terms)
        smallest = float(np.partition(energies, place)[place])
        if smallest > 4.0**low and not passes(*cut_at(math.log(smallest, 4) - 1e-6)):
            return None
    while high - low > (2**-6 if spectrum.size > _LARGE else 2**-10):
        level = (low + high) / 2
        low, high = (level, high) if passes(*cut_at(level)) else (low, level)
    kept, shift = cut_at(low)
    rows = (spectrum.compress(kept, axis=1) + ((1 << shift) >> 1)) >> shift
    return _trimmed(Series(np.flatnonzero(kept), rows, outer_bits, outer_bits - shift))


def _errors(spectrum: np.ndarray, kept: np.ndarray, shift: int, out: np.ndarray) -> np.ndarray:
    """The series less the table, at every address, from one transform of what is lost."""
    if shift:
        np.add(spectrum, 1 << (shift - 1), out=out)
        out &= -1 << shift
        out *= kept
        out -= spectrum
    else:
        np.multiply(spectrum, kept.view(np.int8) - 1, out=out)
    modular_transform(out)
    return out.ravel()


def leading_masks(spectrum: np.ndarray, error: float, most: int) -> np.ndarray:
    """The largest terms, in order of mask: `most`, or those that a root-mean-square error needs."""
    energies = _energies(spectrum)
    rest = max(len(energies) - most, 0)
    split = np.partition(energies, rest)
    largest = np.sort(split[rest:])
    dropped = split[:rest].sum(dtype=np.float64) + np.cumsum(largest, dtype=np.float64)
    spare = min(int(np.searchsorted(dropped, (error * len(energies)) ** 2)), len(largest) - 1)
    return np.flatnonzero(energies >= largest[spare])[:most]


def _energies(spectrum: np.ndarray) -> np.ndarray:
    """Each term's mean square, in single precision to save memory. The constant is always kept."""
    energies = spectrum.astype(np.float32)
    energies *= energies
    energies = energies[0] if len(energies) == 1 else (energies / len(energies)).sum(axis=0)
    energies[0] = np.finfo(np.float32).max
    return energies


def _breaks_parseval(dropped: np.ndarray, ceiling: float) -> bool:
    """Whether the terms dropped give a mean square error past the ceiling: no transform needed."""
    return float(dropped.sum(dtype=np.float64)) > 1.001 * ceiling**2


def _trimmed(series: Series) -> Series:
    """The same series without the fractional bits that are zero in every coefficient."""
    common = int(np.bitwise_or.reduce(series.rows, axis=None))
    spare = max(series.fraction, 0)
    if common:
        spare = min(spare, (common & -common).bit_length() - 1)
    return Series(series.masks, series.rows >> spare, series.outer_bits, series.fraction - spare)
