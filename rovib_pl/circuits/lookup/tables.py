"""Checks on what a lookup is asked to load."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.errors import InputError

MAX_ADDRESS_BITS = 28  # a design takes about 40 bytes an entry, so 10 GB at this size
MAX_BITS = 62  # a value, its sign and a carry fit in int64


def check_length(entries: int) -> None:
    """Refuse an empty table, or one past the limit."""
    if not 1 <= entries <= 1 << MAX_ADDRESS_BITS:
        raise InputError(f"a table needs 1 to 2**{MAX_ADDRESS_BITS} entries; got {entries}")


def check_error(max_error: float) -> None:
    """Refuse an error bound that is negative, infinite or NaN."""
    if not 0 <= max_error < math.inf:
        raise InputError(f"the error allowed must be finite and not negative; got {max_error}")


def padded_table(values: ArrayLike, bits: int, *, signed: bool = False) -> np.ndarray:
    """The values as a read-only int64 copy, checked, with zeros up to a power of two."""
    given = np.asarray(values)
    check_length(given.size)
    if not 1 <= bits <= MAX_BITS:
        raise InputError(f"a lookup loads 1 to {MAX_BITS} bits; got {bits}")
    kind = given.dtype.kind
    if kind not in "biuf" or (kind == "f" and np.any(given != np.floor(given))):
        raise InputError("a lookup's values must be integers, without NaN; round them first")
    top = (1 << int(bits)) - 1
    low, high, bottom = given.min().item(), given.max().item(), -top if signed else 0
    if low < bottom or high > top:
        raise InputError(
            f"{bits} bits hold {bottom} to {top}; got values from {low} to {high}: "
            "shift them or use more bits"
        )
    table = np.zeros(1 << (given.size - 1).bit_length(), dtype=np.int64)
    table[: given.size] = given.ravel()
    table.flags.writeable = False
    return table


def padded_weights(weights: ArrayLike, entries: int) -> np.ndarray:
    """The weights of each level on `entries` values, checked, with zeros up to a power of two."""
    given = np.asarray(weights, dtype=float)
    padded = 1 << (entries - 1).bit_length()
    if given.ndim != 2 or given.shape[1] not in (entries, padded) or not np.isfinite(given).all():
        raise InputError(f"weights must be finite, of shape (levels, {entries}); got {given.shape}")
    return given if given.shape[1] == padded else np.pad(given, ((0, 0), (0, padded - entries)))
