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


def chain(first, middle, last, left, right, torsion):
    """Shape (points, 4, 3): three bonds in a row, the two angles between them and their torsion."""
    values = np.broadcast_arrays(*np.atleast_1d(first, middle, last, left, right, torsion))
    first, middle, last, left, right, torsion = values
    geometries = np.zeros((len(first), 4, 3))
    geometries[:, 0, 0] = first * np.sin(left)
    geometries[:, 0, 2] = first * np.cos(left)
    geometries[:, 2, 2] = middle
    geometries[:, 3, 0] = last * np.sin(right) * np.cos(torsion)
    geometries[:, 3, 1] = last * np.sin(right) * np.sin(torsion)
    geometries[:, 3, 2] = middle - last * np.cos(right)
    return geometries
