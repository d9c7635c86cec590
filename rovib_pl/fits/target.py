"""The function that a series is fitted to, at scattered points."""

from itertools import combinations
from math import comb

import numpy as np

from rovib_pl.molecules.coordinates.pseudopotential import pseudopotential
from rovib_pl.molecules.coordinates.system import Coordinates, Internal
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.molecules.surfaces.series import cut_weight
from rovib_pl.wells.well import probe, well_of


def order_of(molecule: Molecule | Model, coordinates: Coordinates) -> int:
    """The most modes that a term of the potential may couple."""
    modes = len(coordinates.labels)
    return min(molecule.expansion_order or modes, modes)


def exact_potential(
    molecule: Molecule | Model, coordinates: Coordinates, points: np.ndarray
) -> np.ndarray:
    """What a series stands for at `points` (points, modes): not finite where the surface fails.

    That is the surface, capped and expanded as the molecule says, plus the pseudopotential. An
    expansion evaluates each cut once at each distinct point, so points on a lattice are cheap.
    """
    modes, order = points.shape[1], order_of(molecule, coordinates)
    if order == modes:
        return _whole_potential(molecule, coordinates, points)
    rest, total = well_of(molecule, coordinates).point, np.zeros(len(points))
    nodes = np.array([np.unique(q, return_inverse=True)[1] for q in points.T])
    for size in range(order + 1):
        for moved in map(list, combinations(range(modes), size)):
            keys = (nodes.max() + 1.0) ** np.arange(size) @ nodes[moved]
            _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
            cut = np.tile(rest, (len(firsts), 1))
            cut[:, moved] = points[firsts][:, moved]
            values = _whole_potential(molecule, coordinates, cut)
            with np.errstate(invalid="ignore"):
                total += cut_weight(modes, order, size) * values[which]
    return total


def cut_points(modes: int, order: int, nodes: int) -> int:
    """How many calls of the surface an expansion needs on a lattice of `nodes` a mode."""
    return sum(comb(modes, size) * nodes**size for size in range(order + 1))


def _whole_potential(
    molecule: Molecule | Model, coordinates: Coordinates, points: np.ndarray
) -> np.ndarray:
    energies = probe(molecule, coordinates, points) + well_of(molecule, coordinates).energy
    if molecule.domain is not None:
        margins = molecule.domain.margins(coordinates.geometries(points.T))
        energies[(margins < -1e-9).any(axis=1)] = np.inf
    if not isinstance(coordinates, Internal):
        return energies
    q, count = points.T, len(coordinates.vectors)
    cotangents = 1 / np.tan(q[count : 2 * count - 1])
    slopes, curvatures = cotangents / 2, -(1 + cotangents**2) / 2
    return energies + pseudopotential(coordinates, q, coordinates.vectors_at(q), slopes, curvatures)
