"""Carbon monoxide on a Simons-Parr-Finlan series."""

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.molecules.molecule import Molecule
from rovib_pl.molecules.surfaces.chunks import chunked
from rovib_pl.molecules.surfaces.measures import bond

_LENGTH = 1.128322846
_SCALE = 609452.257
_SERIES = np.array(
    [1, -0.6972002, -0.5850083, -0.12661, 0.26656, 0.5755, 0.88, 0.924, -5.66, -11.57, 14.97, 9.29]
)


def co() -> Molecule:
    """(12C)(16O), with the parameters of the CO example of Duo (github.com/Trovemaster/Duo).

    The series is local: it has no true dissociation limit, so only low levels are meaningful.
    """
    geometry = np.array([[0.0, 0.0, 0.0], [0.0, 0.0, _LENGTH]])
    return Molecule("co", ("C", "O"), (12.0, 15.99491463), geometry, chunked(_energy))


def _energy(geometries: Array) -> Array:
    stretch = 1 - _LENGTH / bond(geometries, 0, 1)
    return _SCALE * stretch**2 * namespace(stretch).polyval(_SERIES[::-1], stretch)
