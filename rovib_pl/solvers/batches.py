"""Work on a few whole vectors at a time."""

from collections.abc import Callable
from math import prod

import numpy as np

_CACHE_ELEMENTS = 1 << 16  # larger batches leave the cache, and smaller ones pay for more calls


def in_batches(function: Callable[[slice], np.ndarray], vectors: np.ndarray) -> np.ndarray:
    """Call `function` on a few rows at a time, so that its work stays in the processor's cache."""
    step, result = max(1, _CACHE_ELEMENTS // prod(vectors.shape[1:])), np.empty(vectors.shape)
    for start in range(0, len(vectors), step):
        rows = slice(start, start + step)
        result[rows] = np.reshape(function(rows), result[rows].shape)
    return result
