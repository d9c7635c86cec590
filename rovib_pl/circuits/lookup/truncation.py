"""The shortest Walsh series that keeps a table within an error bound."""

import math
from dataclasses import dataclass

import numpy as np

from rovib_pl.circuits.lookup.bounds import NO_CORRECTIONS, ErrorBound
from rovib_pl.circuits.lookup.transform import modular_transform


@dataclass(frozen=True)
class WalshSeries:
    """sum_k (-1)**(outer . masks[k]) rows[inner, k], in units of 2**-fraction of the last bit.

    The address is (inner, outer). A plain Walsh series has no inner bits, and so one row.
    The masks are int64, or Python integers if the series is too wide to have a table.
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

    def part(self, terms: np.ndarray | slice) -> "WalshSeries":
        """Some of the terms."""
        return WalshSeries(self.masks[terms], self.rows[:, terms], self.outer_bits, self.fraction)


def truncate(
    spectrum: np.ndarray, bound: ErrorBound, rounded: bool, most_terms: float = math.inf
) -> WalshSeries | None:
    """Keep the terms above the highest threshold that bisection finds to meet `bound`.

    `spectrum` is the table, shaped (inner, outer), transformed along its last axis. The error is
    not monotone in the threshold, but the series returned has passed the test itself. If `rounded`,
    coefficients keep only the bits down to the threshold. It gives None, after one test, if
    `most_terms` are not enough.
    """
    outer_bits, largest, energies = bound.outer_bits, bound.largest, _energies(spectrum)
    coarsest = max(math.frexp(largest)[1] - 1, 0) if rounded else 0
    scratch, outcomes = np.empty_like(spectrum), dict[tuple[int, int], np.ndarray | None]()

    def cut_at(level: float) -> tuple[np.ndarray, int]:
        """The terms above 2**level, and how many low bits they lose."""
        return energies >= 4.0**level, min(max(math.floor(level), 0), coarsest)

    def corrections(level: float) -> np.ndarray | None:
        kept, shift = cut_at(level)
        key = int(np.count_nonzero(kept)), shift
        if key not in outcomes and not _breaks_parseval(energies, kept, largest):
            outcomes[key] = bound.corrections(_errors(spectrum, kept, shift, scratch), kept, shift)
        return outcomes.setdefault(key, None)

    # At `low`, all that is dropped cannot add up to the bound; above `high`, one term exceeds it.
    low = math.log2(bound.always_allowed / (2 * math.sqrt(len(spectrum)))) - outer_bits
    high, moves = math.log2(max(largest, 1.0)) + 1, NO_CORRECTIONS
    if most_terms < len(energies) - 1:
        place = len(energies) - 1 - math.ceil(most_terms)
        smallest = float(np.partition(energies, place)[place])
        if smallest > 4.0**low and corrections(math.log(smallest, 4) - 1e-6) is None:
            return None
    # Each test transforms the table, so on a large one the search settles for 1% more terms.
    while high - low > (2**-6 if spectrum.size > 2**16 else 2**-10):
        level = (low + high) / 2
        if (found := corrections(level)) is None:
            high = level
        else:
            low, moves = level, found
    kept, shift = cut_at(low)
    rows = ((spectrum.compress(kept, axis=1) + ((1 << shift) >> 1)) >> shift) + moves
    return _trimmed(WalshSeries(np.flatnonzero(kept), rows, outer_bits, outer_bits - shift))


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


def _breaks_parseval(energies: np.ndarray, kept: np.ndarray, largest: float) -> bool:
    """Whether the terms dropped give a mean square error past `largest`, by Parseval's theorem."""
    return float(np.einsum("i,i", energies, ~kept, dtype=float)) > 1.001 * largest**2


def _trimmed(series: WalshSeries) -> WalshSeries:
    """The same series without the fractional bits that are zero in every coefficient."""
    common = int(np.bitwise_or.reduce(series.rows, axis=None))
    spare = max(series.fraction, 0)
    if common:
        spare = min(spare, (common & -common).bit_length() - 1)
    return WalshSeries(
        series.masks, series.rows >> spare, series.outer_bits, series.fraction - spare
    )
