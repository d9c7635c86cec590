"""Harmonic-oscillator bases that are fitted to the well as a whole, not to one mode's curve.

A one-mode curve misleads where modes are many, since the others are then held still, and where it
ends at a barrier. These bases need only the neighbourhood of the minimum.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import eigh

from rovib_pl.dvr.basis import Basis
from rovib_pl.grids.fitting import line_levels
from rovib_pl.molecules.coordinates.system import Coordinates
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.wells.profiles import Profile
from rovib_pl.wells.well import probe, well_of


def oscillator_basis(
    molecule: Molecule | Model, coordinates: Coordinates, mode: int, size: int
) -> Basis:
    """The Hermite basis of `mode` in which the well's ground state converges fastest."""
    centres, lengths = _centres_and_lengths(molecule, coordinates)
    metric = float(well_of(molecule, coordinates).metric[mode, mode])
    return Basis("hermite", size, {}, metric).placed(centres[mode], lengths[mode])


def oscillator_size(profile: Profile) -> int:
    """A first number of points: one for each of the mode's own wanted levels, and four to spare."""
    return max(int(np.count_nonzero(line_levels(profile) <= profile.energy)), 1) + 4


@lru_cache(maxsize=32)
def _centres_and_lengths(
    molecule: Molecule | Model, coordinates: Coordinates
) -> tuple[np.ndarray, np.ndarray]:
    """Each mode's mean position, and the oscillator length (<q^2> / <p^2>)^(1/4).

    With that length, a mode of coupled oscillators has a diagonal density matrix. The mean position
    is where the cubic terms' mean force moves it, to first order.
    """
    well = well_of(molecule, coordinates)
    squares, shapes = eigh(well.hessian, np.linalg.inv(well.metric))
    # A well that is flat at the bottom has no harmonic wavenumber, but it has a level spacing.
    wavenumbers = np.sqrt(np.maximum(squares, (0.1 * well.quanta.min()) ** 2))
    spreads = shapes / np.sqrt(2 * wavenumbers)  # the standard deviation along each normal mode
    positions = (spreads**2).sum(axis=1)
    momenta = np.linalg.inv(shapes).T ** 2 @ wavenumbers / 2

    steps = np.diag(0.1 * well.lengths)
    points = well.point + np.concatenate([spreads.T, -spreads.T])[:, None]
    ahead, behind = probe(molecule, coordinates, points + np.array([steps, -steps])[:, None])
    with np.errstate(invalid="ignore"):
        slopes = np.nan_to_num((ahead - behind).sum(axis=0), posinf=0, neginf=0)
    shifts = -(shapes / wavenumbers**2) @ shapes.T @ (slopes / (4 * np.diag(steps)))
    return well.point + shifts.clip(-well.lengths, well.lengths), (positions / momenta) ** 0.25
