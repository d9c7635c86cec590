"""A table of real numbers as the unsigned integers that a lookup loads."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.lookup.tables import check_error, check_length
from rovib_pl.circuits.lookup.walsh import MAX_SUM_BITS
from rovib_pl.errors import InputError

_WALSH_STEPS = 8  # steps in one tolerance: more leave more of it to truncation, on wider adders
_NOISE = 2.0**-50  # more than the relative rounding of offset + step * integer in double precision


@dataclass(frozen=True, eq=False)
class FixedPoint:
    """Entry x is offset + step * integers[x]. A lookup may be off by `slack` steps more."""

    integers: np.ndarray
    bits: int
    offset: float
    step: float
    slack: float

    def largest_error(self, table: ArrayLike, loaded: np.ndarray) -> float:
        """The worst entry, in the table's units, when `loaded` stands in for the integers."""
        return _largest_error(np.ravel(table), loaded, self.offset, self.step)


def to_fixed_point(table: ArrayLike, tolerance: float, walsh: bool) -> FixedPoint:
    """A table, in row-major order, to within `tolerance` in its own units.

    It takes the fewest bits that do, or for a Walsh method a few more, to leave room to truncate.
    """
    entries = _checked(table)
    check_error(tolerance)
    low, high = float(entries.min()), float(entries.max())
    noise = _NOISE * max(abs(low), abs(high))
    tolerance = min(tolerance, high - low)
    bits, step = _scale(entries, high - low, noise, tolerance, walsh)
    integers = np.rint((entries - low) / step).astype(np.int64)
    np.minimum(integers, (1 << bits) - 1, out=integers)
    rounding = _largest_error(entries, integers, low, step)
    left = tolerance - rounding - (noise if rounding else 0)
    return FixedPoint(integers, bits, low, step, max(left, 0) / step)


def _checked(table: ArrayLike) -> np.ndarray:
    given = np.asarray(table)
    check_length(given.size)
    if given.dtype.kind not in "biuf":
        raise InputError(f"a table must hold real numbers; got {given.dtype}")
    if given.dtype.kind in "iu" and max(int(given.max()), -int(given.min())) > 2**53:
        raise InputError("integers beyond 2^53 would be rounded; subtract an offset or scale them")
    entries = given.astype(float, copy=False).ravel()
    if not -1e300 < entries.min() <= entries.max() < 1e300:
        first = int(np.argmin(np.abs(entries) < 1e300))
        raise InputError(
            f"entry {first} of the table is {entries[first]}; give finite numbers below 1e300"
        )
    return entries


def _scale(
    entries: np.ndarray, span: float, noise: float, tolerance: float, walsh: bool
) -> tuple[int, float]:
    """The bits, and the size of the last one."""
    if not span:
        return 1, 1.0
    address_bits = (len(entries) - 1).bit_length()
    finest = max(16 * noise, span * 2.0 ** (6 + address_bits - MAX_SUM_BITS), 1e-300)
    whole = finest <= _WALSH_STEPS and bool(np.all(entries == np.floor(entries)))
    if whole and tolerance < 1:
        return _bits_for(span), 1.0
    if tolerance < finest and not whole:
        raise InputError(
            f"a tolerance of {tolerance:g} is finer than 64-bit arithmetic can hold for this "
            f"table; give at least {1.01 * finest:.3g}"
        )
    if not walsh:
        bits = _bits_for(span / (2 * (tolerance - noise)))
        return bits, span / ((1 << bits) - 1)
    # A power of two keeps the structure of a table whose entries are already round in binary.
    step = max(2.0 ** math.floor(math.log2(tolerance / _WALSH_STEPS)), float(whole))
    return _bits_for(span / step), step


def _bits_for(steps: float) -> int:
    return max(math.ceil(steps), 1).bit_length()


def _largest_error(entries: np.ndarray, integers: np.ndarray, offset: float, step: float) -> float:
    errors = integers[: len(entries)] * step
    errors += offset
    errors -= entries
    return float(np.abs(errors, out=errors).max())
