"""Give a molecule of many modes a series that stands for its surface."""

from dataclasses import replace
from functools import lru_cache
from math import ceil
from typing import TypeVar

from rovib_pl._arrays import in_64_bits
from rovib_pl.fits.dropping import MANY_TERMS, shortened
from rovib_pl.fits.fitter import MAX_LEVELS, Fitter, NoFitError
from rovib_pl.fits.region import Region, region_of
from rovib_pl.fits.target import cut_points, order_of
from rovib_pl.hamiltonian.series import (
    MAX_TABULATED_MODES,
    FittedSurface,
    fit_of,
    series_of,
    uses_series,
)
from rovib_pl.molecules.coordinates.system import Coordinates, Internal
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.wells.profiles import profiles_of

M = TypeVar("M", bound=Molecule | Model)

# Calls of the surface for one sample of an L-mode expansion. More admits higher orders, slowly.
MAX_CUT_POINTS = 3_000_000


def with_series(molecule: M, coordinates: Coordinates, count: int, j: int, tolerance: float) -> M:
    """The molecule with a series fitted for these levels, if it needs one and one can be had.

    Otherwise the molecule comes back as it is, and `fit_failure` says why.
    """
    return _attempt(molecule, coordinates, count, j, tolerance)[0]  # type: ignore[return-value]


@lru_cache(maxsize=16)
@in_64_bits
def with_fewer_terms(
    molecule: Molecule | Model, coordinates: Coordinates, count: int, j: int, tolerance: float
) -> Molecule | Model:
    """A model that is a long series, less the terms that hardly move these levels, if that pays."""
    series = series_of(molecule, coordinates)
    if series is None or fit_of(molecule, coordinates) or len(series.index) < MANY_TERMS:
        return molecule
    if not uses_series(molecule, coordinates) or count > MAX_LEVELS:
        return molecule
    region = region_of(molecule, coordinates, min(count, ceil(count / (2 * j + 1)) + 1))
    found = region and shortened(molecule, coordinates, region, tolerance)
    if not found:
        return molecule
    fit = FittedSurface(
        molecule.surface, found[0], coordinates, molecule.expansion_order, None, found[1]
    )
    return replace(molecule, surface=fit)


def fit_failure(
    molecule: Molecule | Model, coordinates: Coordinates, count: int, j: int, tolerance: float
) -> str | None:
    """A sentence on why `with_series` could not fit this surface, or None if it did not fail."""
    return _attempt(molecule, coordinates, count, j, tolerance)[1]


@lru_cache(maxsize=16)
@in_64_bits
def _attempt(
    molecule: Molecule | Model, coordinates: Coordinates, count: int, j: int, tolerance: float
) -> tuple[Molecule | Model, str | None]:
    if len(coordinates.labels) <= MAX_TABULATED_MODES or series_of(molecule, coordinates):
        return molecule, None
    try:
        region = _checked_region(molecule, coordinates, count, j)
        fit = Fitter(molecule, coordinates, region).fit(count, j, tolerance)
    except NoFitError as reason:
        return molecule, f"the potential was not fitted by a series, because {reason}"
    return replace(molecule, surface=fit), None


def _checked_region(
    molecule: Molecule | Model, coordinates: Coordinates, count: int, j: int
) -> Region:
    modes, order = len(coordinates.labels), order_of(molecule, coordinates)
    if isinstance(coordinates, Internal) and not coordinates.is_orthogonal:
        raise NoFitError("that needs Radau or Jacobi coordinates")
    if count > MAX_LEVELS:
        raise NoFitError(f"a fit serves {MAX_LEVELS} levels at most")
    if order < modes and (calls := cut_points(modes, order, 12)) > MAX_CUT_POINTS:
        raise NoFitError(f"its {order}-mode expansion would take {calls:.1g} calls of the surface")
    region = region_of(molecule, coordinates, min(count, ceil(count / (2 * j + 1)) + 1))
    if region is not None:
        excitation = float((region.quanta @ region.wavenumbers).max())
        profiles = profiles_of(molecule, coordinates, excitation, j)
        if not any(profile.wraps or profile.barriers for profile in profiles):
            return region
    raise NoFitError("the states do not keep to one nearly harmonic well")
