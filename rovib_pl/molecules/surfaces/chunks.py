"""Evaluate a surface on many points within bounded memory."""

import functools
from collections.abc import Callable

import numpy as np

from rovib_pl._arrays import Array, is_traced

# Small enough that a surface's intermediate arrays stay in the processor's cache.
CHUNK_POINTS = 4096


def in_chunks(function: Callable[[Array], Array], points: Array) -> Array:
    """`function(points)`, a chunk at a time for concrete points and whole for traced ones."""
    if is_traced(points):
        return function(points)
    points = np.asarray(points, dtype=float)
    energies = np.empty(len(points))
    for start in range(0, len(points), CHUNK_POINTS):
        chunk = slice(start, start + CHUNK_POINTS)
        energies[chunk] = function(points[chunk])
    return energies


def chunked(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """`function` as a surface that takes any number of points."""
    return functools.partial(in_chunks, function)
