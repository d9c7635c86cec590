"""The functions of one mode that a fitted series is made of."""

from dataclasses import dataclass

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.fits.region import Region
from rovib_pl.molecules.coordinates.system import Coordinates
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.molecules.surfaces.series import Variable
from rovib_pl.wells.well import probe, well_of

_DEGREE = 8  # a higher one follows the states' tails further, and swings more beyond them


@dataclass(frozen=True)
class HermiteFunctions:
    """Normalised Hermite polynomials of `variable` / `width`.

    They level off outside the range `lower` to `upper` of the coordinate, so that a series which
    has no hole in that box has none anywhere.
    """

    variable: Variable
    width: float
    lower: float
    upper: float
    degree: int = _DEGREE

    def __call__(self, coordinate: Array) -> Array:
        xp, y = namespace(coordinate), self.variable(coordinate)
        inside = xp.clip(y, *self.variable(np.array([self.lower, self.upper])))
        x = inside / self.width + xp.tanh(4 * (y - inside) / self.width) / 4
        rows = [xp.ones_like(x), x]
        for n in range(1, self.degree):
            rows.append((x * rows[n] - np.sqrt(n) * rows[n - 1]) / np.sqrt(n + 1))
        return xp.stack(rows)


def mode_functions(
    molecule: Molecule | Model, coordinates: Coordinates, region: Region
) -> tuple[HermiteFunctions, ...]:
    """Polynomials in each coordinate or, for a bond, in the Morse variable of its own curve."""
    rest, steps = well_of(molecule, coordinates).point, np.diag(region.widths)
    ahead, behind = probe(molecule, coordinates, rest + np.array([steps, -steps]))
    with np.errstate(invalid="ignore"):
        skews = (behind - ahead) / (behind + ahead)  # Morse's steepness times the step
    functions = []
    for mode, (kind, width) in enumerate(zip(coordinates.kinds, region.widths, strict=True)):
        is_morse = kind == "stretch" and skews[mode] > 0.01
        scale = skews[mode] / width if is_morse else 1.0
        variable = Variable("morse" if is_morse else "plain", rest[mode], scale, periodic=False)
        bounds = region.lower[mode], region.upper[mode]
        functions.append(HermiteFunctions(variable, scale * width, *bounds))
    return tuple(functions)
