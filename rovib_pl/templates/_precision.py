"""From an error bound to a number of bits."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, Protocol, TypeVar

import numpy as np
from scipy.sparse import issparse

from rovib_pl.circuits.blocks.rotation import MAX_ANGLE_BITS, checked_bits
from rovib_pl.circuits.lookup.tables import MAX_ADDRESS_BITS
from rovib_pl.circuits.lookup.walsh import MAX_SUM_BITS
from rovib_pl.circuits.primitives.gradient import EXACT_BITS
from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.errors import InputError

DEFAULT_BITS = 16  # errors of about 1e-4 of the largest entry; each bit adds wires and Toffolis
_MOST_ROWS_FOR_SVD = 512  # beyond this, a looser bound on a norm spares a slow SVD
_MOST_TRUNCATED_BITS = MAX_SUM_BITS - MAX_ADDRESS_BITS  # an exact spectrum must fit in 64 bits


class _Approximate(Protocol):
    @property
    def error(self) -> float: ...

    @property
    def routine(self) -> Routine: ...


D = TypeVar("D", bound=_Approximate)


def at_precision(
    build: Callable[[int], D], scale: float, tolerance: float | None, bits: int | None
) -> D:
    """`build(bits)`, or else the first design that is within `tolerance` as the bits grow.

    The search starts where `scale / 2**bits` is the tolerance.
    """
    if tolerance is None:
        return build(checked_bits(DEFAULT_BITS if bits is None else bits))
    if bits is not None:
        raise InputError("give 1 of tolerance and bits; got 2")
    if not isinstance(tolerance, Real) or not 0 < tolerance < math.inf:
        raise InputError(f"the tolerance must be a positive, finite number; got {tolerance}")
    bits = max(_halvings(scale, tolerance), EXACT_BITS)
    while True:
        design = build(min(bits, MAX_ANGLE_BITS))
        if design.error <= tolerance:
            return design
        if bits >= MAX_ANGLE_BITS:
            raise InputError(
                f"64-bit arithmetic needs a tolerance of {1.01 * design.error:.3g} or more here; "
                f"got {tolerance:g}"
            )
        bits += max(_halvings(design.error, tolerance) - 1, 1)


def at_precision_with_truncation(
    build: Callable[[int, float], D], scale: float, tolerance: float | None, bits: int | None
) -> D:
    """As `at_precision`, for `build(bits, truncation)`: Walsh lookups may truncate their series.

    It tries giving all of the tolerance to rounding, and then most of it to truncation.
    """
    rounded = at_precision(lambda bits: build(bits, 0.0), scale, tolerance, bits)
    if tolerance is None:
        return rounded
    finer = max(_halvings(scale, tolerance / 16), EXACT_BITS)
    if finer > _MOST_TRUNCATED_BITS:
        return rounded
    designs = (rounded, build(finer, 3 / 4 * tolerance))
    return min((d for d in designs if d.error <= tolerance), key=lambda d: d.routine.counts.t)


def _halvings(error: float, tolerance: float) -> int:
    return math.ceil(math.log2(error) - math.log2(tolerance)) if error else 0


def norm_bound(matrix: Any) -> float:
    """The spectral norm of a small matrix, dense or sparse, and a bound on that of a large one."""
    if matrix.shape[0] <= _MOST_ROWS_FOR_SVD:
        return float(np.linalg.norm(matrix.toarray() if issparse(matrix) else matrix, 2))
    return math.sqrt(abs(matrix).sum(axis=0).max() * abs(matrix).sum(axis=1).max())
