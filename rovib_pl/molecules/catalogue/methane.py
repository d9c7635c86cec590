"""A model force field for methane. It is no spectroscopic surface."""

import functools
import itertools

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.molecules.molecule import Molecule
from rovib_pl.molecules.surfaces.chunks import chunked
from rovib_pl.molecules.surfaces.measures import angle, bond
from rovib_pl.molecules.units import HBAR_SQUARED

# From the surface of Yurchenko and Tennyson, MNRAS 440, 1649 (2014): the bond length, the Morse
# steepness and the harmonic wavenumbers of the A1 stretch, E bend, F2 stretch and F2 bend.
_LENGTH = 1.086012135
_STEEPNESS = 1.845
_WAVENUMBERS = (3040.5964, 1572.0631, 3163.4641, 1346.0894)
_CARBON, _HYDROGEN = 12.0, 1.007825035

# In this order, the angles k and 5 - k share no bond.
_PAIRS = np.array(list(itertools.combinations(range(1, 5), 2)))


def methane() -> Molecule:
    """Coupled Morse bonds and harmonic angles that give methane's harmonic wavenumbers."""
    corners = np.array([[0, 0, 0], [1, 1, 1], [-1, -1, 1], [1, -1, -1], [-1, 1, -1]])
    return Molecule(
        "methane",
        symbols=("C", "H", "H", "H", "H"),
        masses=(_CARBON, *[_HYDROGEN] * 4),
        geometry=corners * _LENGTH / np.sqrt(3),
        surface=chunked(functools.partial(_energy, _force_constants())),
    )


def _force_constants() -> tuple[float, float, float, float]:
    """F11, F22, F33 and F44 from Wilson's GF equations, with no stretch-bend constant."""
    roots = np.square(_WAVENUMBERS) / HBAR_SQUARED
    light, heavy = 1 / _HYDROGEN, 1 / _CARBON
    g22 = 3 * light / _LENGTH**2
    g33 = light + 4 * heavy / 3
    g34 = -8 * heavy / (3 * _LENGTH)
    g44 = (2 * light + 16 * heavy / 3) / _LENGTH**2
    # The F2 block's trace and determinant give the sum and product of g33 F33 and g44 F44.
    product = roots[2] * roots[3] / (1 - g34**2 / (g33 * g44))
    bend, stretch = np.sort(np.roots([1, -roots[2] - roots[3], product]))
    return roots[0] / light, roots[1] / g22, stretch / g33, bend / g44


def _energy(constants: tuple[float, float, float, float], geometries: Array) -> Array:
    xp = namespace(geometries)
    f11, f22, f33, f44 = constants
    lengths = bond(geometries, np.zeros(4, dtype=int), np.arange(1, 5))
    stretches = -xp.expm1(-_STEEPNESS * (lengths - _LENGTH)) / _STEEPNESS
    angles = angle(geometries, _PAIRS[:, 0], np.zeros(6, dtype=int), _PAIRS[:, 1])
    bends = angles - np.arccos(-1 / 3)
    return (
        f33 / 2 * (stretches**2).sum(axis=1)
        + (f11 - f33) / 8 * stretches.sum(axis=1) ** 2
        + f22 / 8 * ((bends + bends[:, ::-1]) ** 2).sum(axis=1)
        + f44 / 8 * ((bends - bends[:, ::-1]) ** 2).sum(axis=1)
    )
