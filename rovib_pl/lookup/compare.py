"""The lookup methods side by side on a table of real numbers."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.errors import InputError
from rovib_pl.lookup.design import METHODS, WALSH_METHODS, design_lookup
from rovib_pl.lookup.tables import check_error, check_length
from rovib_pl.lookup.walsh import MAX_SUM_BITS

_WALSH_STEPS = 8  # at least, in one tolerance: rounding then leaves nearly all of it to truncation
_FLOAT_BITS = 50  # finer steps than this are lost in the rounding of double precision


@dataclass(frozen=True)
class LookupCost:
    """One lookup of a table. Its uncomputation is counted in `uncompute_toffoli` alone.

    `depth` bounds the layers of Toffolis, `qubits` counts every wire, the address included, and
    `volume` is qubits times Toffolis. `max_error` is measured, in the table's units. If no design
    of the method is within the qubit limit, `fits` is False and the figures are the narrowest's.
    """

    toffoli: int
    uncompute_toffoli: int
    depth: int
    cnots: int
    qubits: int
    volume: int
    max_error: float
    bits: int
    fits: bool


@dataclass(frozen=True)
class _Scale:
    """Entry = offset + step * integer."""

    offset: float
    step: float
    bits: int


def compare_lookups(
    table: ArrayLike, tolerance: float, max_qubits: int | None = None
) -> dict[str, LookupCost]:
    """What each method costs to load `table` with no entry off by more than `tolerance`.

    The table is read in row-major order. Each method loads unsigned integers, which stand for the
    entries up to a known offset and scale.
    """
    entries = _checked(table)
    check_error(tolerance)
    if max_qubits is not None and max_qubits < 1:
        raise InputError(f"the qubit limit must be positive; got {max_qubits}")
    exact, walsh = _scales(entries, tolerance)
    return {
        name: _cost(entries, tolerance, walsh if name in WALSH_METHODS else exact, name, max_qubits)
        for name in METHODS
    }


def _checked(table: ArrayLike) -> np.ndarray:
    given = np.asarray(table)
    check_length(given.size)
    if given.dtype.kind not in "biuf":
        raise InputError(f"a table must hold real numbers; got {given.dtype}")
    entries = given.astype(float, copy=False).ravel()
    if not np.isfinite(entries).all():
        first = int(np.flatnonzero(~np.isfinite(entries))[0])
        raise InputError(f"entry {first} of the table is {entries[first]}; give finite numbers")
    return entries


def _scales(entries: np.ndarray, tolerance: float) -> tuple[_Scale, _Scale]:
    """The fewest bits that meet the tolerance, and a finer scale that leaves room to truncate."""
    low, high = float(entries.min()), float(entries.max())
    span, whole = high - low, bool(np.all(entries == np.floor(entries)))
    if not span:
        return _Scale(low, 1.0, 1), _Scale(low, 1.0, 1)
    tolerance = min(tolerance, span)
    finest = max(
        max(abs(low), abs(high)) * 2.0 ** (4 - _FLOAT_BITS),
        span * 2.0 ** (6 + (len(entries) - 1).bit_length() - MAX_SUM_BITS),
    )
    if tolerance < finest and not (whole and finest <= _WALSH_STEPS):
        raise InputError(
            f"a tolerance of {tolerance:g} is finer than 64-bit arithmetic can hold for this "
            f"table; give at least {1.01 * finest:.3g}"
        )

    def bits_for(steps: float) -> int:
        return max(math.ceil(steps), 1).bit_length()

    if whole and tolerance < 1:
        return _Scale(low, 1.0, bits_for(span)), _Scale(low, 1.0, bits_for(span))
    bits = bits_for(span / (2 * (tolerance - _noise(entries))))
    # A power of two keeps the structure of a table whose entries are already round in binary.
    step = max(2.0 ** math.floor(math.log2(tolerance / _WALSH_STEPS)), float(whole))
    walsh = _Scale(low, step, bits_for(span / step))
    return _Scale(low, span / ((1 << bits) - 1), bits), walsh


def _noise(entries: np.ndarray) -> float:
    """More than the rounding of offset + step * integer in double precision."""
    return max(-float(entries.min()), float(entries.max())) * 2.0**-_FLOAT_BITS


def _largest_error(entries: np.ndarray, integers: np.ndarray, scale: _Scale) -> float:
    errors = integers[: len(entries)] * scale.step
    errors += scale.offset
    errors -= entries
    return max(float(errors.max()), -float(errors.min()), 0.0) + 0.0


def _cost(
    entries: np.ndarray, tolerance: float, scale: _Scale, name: str, max_qubits: int | None
) -> LookupCost:
    integers = np.rint((entries - scale.offset) / scale.step).astype(np.int64)
    np.minimum(integers, (1 << scale.bits) - 1, out=integers)
    rounding = _largest_error(entries, integers, scale)
    left = tolerance - rounding - (_noise(entries) if rounding else 0)
    address_bits = (len(entries) - 1).bit_length()
    lookup = design_lookup(
        integers,
        scale.bits,
        max_error=min(max(left, 0) / scale.step, 2.0**scale.bits),
        max_qubits=None if max_qubits is None else max_qubits - address_bits,
        methods=(name,),
    )
    return LookupCost(
        toffoli=lookup.counts.toffoli,
        uncompute_toffoli=lookup.uncompute_counts.toffoli,
        depth=lookup.toffoli_depth,
        cnots=lookup.counts.cnot,
        qubits=lookup.width,
        volume=lookup.width * lookup.counts.toffoli,
        max_error=_largest_error(entries, lookup.values, scale),
        bits=scale.bits,
        fits=max_qubits is None or lookup.width <= max_qubits,
    )
