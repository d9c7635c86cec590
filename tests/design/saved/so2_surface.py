"""A model surface with roughly the shape of SO2: two Morse bonds and a bend."""

import numpy as np


def energy(xyz):
    """Energies in cm^-1 of geometries (points, 3, 3) in angstrom, with sulfur first."""
    bonds = xyz[:, 1:] - xyz[:, :1]
    lengths = np.linalg.norm(bonds, axis=-1)
    cosine = (bonds[:, 0] * bonds[:, 1]).sum(axis=-1) / lengths.prod(axis=-1)
    stretches = 1 - np.exp(-2.1 * (lengths - 1.431))
    bend = cosine - np.cos(np.radians(119.5))
    return 59000 * (stretches**2).sum(axis=-1) + 55000 * bend**2
