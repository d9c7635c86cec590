"""Cartesian geometries from internal coordinates, written apart from the library's own."""

import numpy as np


def triatomic(first, second, angle):
    """Shape (points, 3, 3), with the central atom first."""
    first, second, angle = np.broadcast_arrays(*np.atleast_1d(first, second, angle))
    geometries = np.zeros((len(first), 3, 3))
    geometries[:, 1, 2] = first
    geometries[:, 2, 0] = second * np.sin(angle)
    geometries[:, 2, 2] = second * np.cos(angle)
    return geometries
