"""The grid that is derived from a surface, before any tuning."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from rovib_pl._arrays import in_64_bits
from rovib_pl.dvr.basis import Basis, check_family_and_size
from rovib_pl.errors import InputError
from rovib_pl.grids.binding import refuse_unbound
from rovib_pl.grids.choices import (
    CoordinateChoice,
    coordinates_for,
    families_for,
    wanted_profiles,
)
from rovib_pl.grids.fitting import fitted, level_error, line_levels, resolving_size
from rovib_pl.hamiltonian.grid import Grid, check_family_suits, sample_index
from rovib_pl.hamiltonian.request import check_request, frame_for
from rovib_pl.hamiltonian.surface import OffSurfaceError, Sampler
from rovib_pl.molecules.coordinates.system import (
    Coordinates,
)
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.wells.profiles import Profile

# Whole registers, since a size just above a power of two would pay for a qubit that it hardly uses.
_START_SIZES = (8, 16, 32, 64, 128, 256, 512)

T = TypeVar("T")


@in_64_bits
def start_grid(
    molecule: Molecule | Model,
    *,
    count: int = 10,
    j: int = 0,
    coordinates: CoordinateChoice = None,
    frame: str | None = None,
    sizes: int | Sequence[int | None] | None = None,
    families: str | Sequence[str | None] | None = None,
) -> Grid:
    """A physical grid for the lowest `count` levels, fitted to the surface one mode at a time.

    `sizes` and `families` give one value for all modes or one for each; what is None is chosen.
    """
    check_request(molecule, count, j)
    system, frame = coordinates_for(molecule, coordinates, count, j), frame_for(frame)
    profiles = wanted_profiles(molecule, system, count, j)
    refuse_unbound(system, profiles, count, j)
    given = zip(_for_each(system, "families", families), families_for(profiles), strict=True)
    names = [name or choices[0] for name, choices in given]
    counts = _for_each(system, "sizes", sizes)
    for mode, (name, size) in enumerate(zip(names, counts, strict=True)):
        check_family_and_size(name, 2 if size is None else size)
        check_family_suits(system, mode, name)

    def attempt(profiles: Sequence[Profile]) -> Grid:
        grid = Grid(system, frame, tuple(map(_start_basis, profiles, names, counts)))
        Sampler(molecule, system, grid.axes).energies(sample_index(molecule, grid, 1 << 18))
        return grid

    return clear_of_holes(profiles, attempt)[0]


def clear_of_holes(
    profiles: Sequence[Profile], attempt: Callable[[Sequence[Profile]], T]
) -> tuple[T, Sequence[Profile], OffSurfaceError | None]:
    """Cut the profiles back, where that costs least, until `attempt` stays on the surface.

    Returns its result, the profiles as cut, and the first fault that was avoided.
    """
    first = None
    for _ in range(40):
        try:
            return attempt(profiles), profiles, first
        except OffSurfaceError as error:
            first, point = first or error, error.point
        assert point is not None
        decays = [
            0 if profile.wraps else np.interp(q, profile.points, profile.decays)
            for profile, q in zip(profiles, point, strict=True)
        ]
        if max(decays) < 1:
            break
        mode = int(np.argmax(decays))
        worst, end = profiles[mode], point[mode]
        shorter = worst.cut(end + 0.06 * (worst.centre - end))
        profiles = [shorter if profile is worst else profile for profile in profiles]
    assert first is not None
    raise first


def _for_each(coordinates: Coordinates, name: str, given: Any) -> list[Any]:
    labels = coordinates.labels
    values = [given] * len(labels) if np.ndim(given) == 0 else list(given)
    if len(values) != len(labels):
        raise InputError(
            f"{name} has {len(values)} entries; give one for each of {', '.join(labels)}"
        )
    return [value.item() if isinstance(value, np.generic) else value for value in values]


def _start_basis(profile: Profile, family: str, size: int | None) -> Basis:
    """The fitted basis of that size, or the smallest that has the mode's levels to 0.2 cm^-1."""
    if size is not None:
        return fitted(profile, family, size)
    # A potential-optimised basis is exact on its own curve, so its error there says nothing.
    least = 2 * len(line_levels(profile)) + 6 if family == "potential-optimised" else 0
    first, *others = (size for size in _START_SIZES if size >= min(least, _START_SIZES[-1]))
    best = fitted(profile, family, first)
    for larger in others:
        error = level_error(profile, best)
        if error < 0.2 or best.size >= resolving_size(profile, 10.0, 6):
            break
        basis = fitted(profile, family, larger)
        if error < profile.quantum / 100 and level_error(profile, basis) > error / 2:
            break  # what is left is not for want of points
        best = basis
    return best
