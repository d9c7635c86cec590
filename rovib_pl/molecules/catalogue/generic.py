"""Model clusters that stand for the generic molecules of arXiv:2510.19062.

The paper gives these no surface, only a mode count, a reduced mass of 7 Da, distances of about
3 angstrom and an L-mode order. The force field here is invented to match: it is no real molecule.
"""

import functools

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.molecules.molecule import Molecule
from rovib_pl.molecules.surfaces.chunks import chunked
from rovib_pl.molecules.surfaces.measures import bond


def generic(modes: int) -> Molecule:
    """A central atom in a spherical shell, with a Morse bond at rest between every two atoms."""
    atoms = (modes + 6) // 3
    geometry = np.vstack([np.zeros(3), 3.0 * _spiral(atoms - 1)])
    pairs = np.triu_indices(atoms, 1)
    energy = functools.partial(_energy, pairs, bond(geometry[None], *pairs))
    name, symbols, masses = f"generic{modes}", ("N",) * atoms, (14.0,) * atoms
    return Molecule(name, symbols, masses, geometry, chunked(energy), expansion_order=6)


def _spiral(count: int) -> np.ndarray:
    """Unit vectors spread evenly by the golden angle."""
    height = 1 - (2 * np.arange(count) + 1) / count
    azimuth = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    radius = np.sqrt(1 - height**2)
    return np.stack([radius * np.cos(azimuth), radius * np.sin(azimuth), height], axis=1)


def _energy(pairs: tuple[np.ndarray, ...], rest: np.ndarray, geometries: Array) -> Array:
    """Morse bonds 20000 cm^-1 deep, with a steepness of 1.5 per angstrom."""
    stretches = bond(geometries, *pairs) - rest
    return 20000.0 * ((1 - namespace(geometries).exp(-1.5 * stretches)) ** 2).sum(axis=1)
