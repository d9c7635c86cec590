"""What is minimised: the logarithm of the T count, as a smooth function of a grid's errors.

With the sizes fixed, a walk step's Toffolis hardly change. The T count then goes as the number of
steps, which is in proportion to effective zeta / (tolerance - level error).
"""

import functools
from collections.abc import Callable

import jax
import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.design.accuracy import NEARBY, Signed
from rovib_pl.execution.uncompiled import uncompiled

# The share of the room at which the pole gives way to a power law. Nearer to 1, the loss is true
# for grids that barely meet the tolerance, but has a steeper cliff.
_KNEE = 0.98
# The share of the allowed error on nearby surfaces from which the penalty rises. Nearer to 1, a
# design is a little cheaper, but the descent overshoots the limit more often.
_ONSET = 0.85


def log_inflation(signed: Signed, room: float) -> Array:
    """The logarithm of the factor by which the level errors raise the number of walk steps.

    `room` is what the reference's own error leaves of the tolerance. Past a knee it grows as a
    power of the error, so that a grid which misses the tolerance still has a slope to follow.
    """
    xp = namespace(signed, room)
    shares = [parts / room for source, parts in signed.items() if source != NEARBY]
    # Kinks are rounded over a small part of what is left, which changes the cost by a few per cent.
    width = 0.02 * xp.hypot(1 - sum(abs(parts).sum(axis=0).max() for parts in shares), 0.02)
    used = sum(_soft_largest(parts, width) for parts in shares)
    return 3 * xp.log(xp.maximum(used, _KNEE) / _KNEE) - xp.log1p(-xp.minimum(used, _KNEE))


def fragility_penalty(signed: Signed, allowed: float) -> Array:
    """Zero while the error on nearby surfaces is well below the `allowed`, and then steep."""
    xp = namespace(signed, allowed)
    shares = xp.concatenate([xp.asarray(parts) for parts in signed.values()]) / allowed
    width = 0.02 * xp.hypot(abs(shares).sum(axis=0).max(), 1)
    excess = xp.log(xp.maximum(_soft_largest(shares, width) / _ONSET, 1))
    return 3 * (xp.hypot(excess, 0.3) - 0.3)


def error_loss(signed: Signed, room: float, allowed: float | None) -> Array:
    """The part of the loss that depends on the errors. A tuned grid has no `allowed` error."""
    penalty = 0.0 if allowed is None else fragility_penalty(signed, allowed)
    return log_inflation(signed, room) + penalty


def error_weights(signed: Signed, room: float, allowed: float | None) -> Signed:
    """The derivative of `error_loss` in each signed error."""
    shapes = tuple((source, parts.shape) for source, parts in signed.items())
    return _traced_weights(shapes, room, allowed)(dict(signed))


@functools.lru_cache(maxsize=32)
def _traced_weights(shapes: tuple, room: float, allowed: float | None) -> Callable[..., Signed]:
    example = {source: np.zeros(shape) for source, shape in shapes}
    return uncompiled(jax.grad(lambda signed: error_loss(signed, room, allowed)), example)


def _soft_largest(parts: Array, width: Array) -> Array:
    """The largest over the levels of the sum of the parts' magnitudes, with its kinks rounded."""
    xp = namespace(parts, width)
    corner = width / len(parts)
    sums = xp.hypot(parts, corner).sum(axis=0) - width
    return sums.max() + width * xp.log(xp.exp((sums - sums.max()) / width).sum())
