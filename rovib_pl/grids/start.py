"""The grid that is derived from a surface, before any tuning."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from rovib_pl._arrays import in_64_bits
from rovib_pl.dvr.basis import Basis, check_family_and_size
from rovib_pl.errors import InputError
from rovib_pl.grids.binding import is_metastable, refuse_unbound
from rovib_pl.grids.choices import (
    CoordinateChoice,
    coordinates_for,
    families_for,
    level_count,
    wanted_profiles,
)
from rovib_pl.grids.fitting import fitted, level_error, line_levels, resolving_size
from rovib_pl.grids.oscillators import oscillator_basis, oscillator_size
from rovib_pl.hamiltonian.grid import Grid, check_family_suits, sample_index
from rovib_pl.hamiltonian.request import check_request, frame_for
from rovib_pl.hamiltonian.series import uses_series
from rovib_pl.hamiltonian.surface import OffSurfaceError, Sampler
from rovib_pl.molecules.builtin import as_molecule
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
    molecule: Molecule | Model | str,
    *,
    count: int | None = None,
    levels: int | None = None,
    j: int = 0,
    coordinates: CoordinateChoice = None,
    frame: str | None = None,
    sizes: int | Sequence[int | None] | None = None,
    families: str | Sequence[str | None] | None = None,
) -> Grid:
    """Derive a grid for a molecule's lowest levels from its surface, with no tuning.

    Args:
        molecule: A molecule, a reduced model, or the name of a built-in one.
        count: How many levels the grid is for. The default is 10.
        levels: Another name for `count`.
        j: The total angular momentum.
        coordinates: "valence", "radau", "jacobi", "polyspherical" or a Z-matrix.
        frame: The body-fixed frame at J > 0: "bond", "bisector" or "eckart".
        sizes: The number of points, for all modes or for each. What is None is chosen.
        families: The kind of basis, such as "hermite" or "legendre", for all modes or for each.

    Returns:
        A `Grid`, whose bases' parameters JAX can differentiate.

    Example:
        >>> import rovib_pl
        >>> grid = rovib_pl.start_grid("water", count=3, sizes=8)
        >>> grid.labels, grid.sizes
        (('r1', 'r2', 'theta2'), (8, 8, 8))
    """
    molecule, count = as_molecule(molecule), level_count(count, levels)
    check_request(molecule, count, j)
    system, frame = coordinates_for(molecule, coordinates, count, j), frame_for(frame)
    profiles = wanted_profiles(molecule, system, count, j)
    has_many_modes = uses_series(molecule, system)
    if not has_many_modes:
        refuse_unbound(system, profiles, count, j)
    is_open = isinstance(molecule, Model) and len(profiles) > 1 and is_metastable(profiles)
    given = zip(_for_each(system, "families", families), families_for(profiles), strict=True)
    names = [name or choices[0] for name, choices in given]
    counts = _for_each(system, "sizes", sizes)
    for mode, (name, size) in enumerate(zip(names, counts, strict=True)):
        check_family_and_size(name, 2 if size is None else size)
        check_family_suits(system, mode, name)

    if (has_many_modes or is_open) and molecule.domain is None:
        bases = (
            oscillator_basis(molecule, system, mode, size or oscillator_size(profile))
            if name == "hermite"
            else _start_basis(profile, name, size)
            for mode, (profile, name, size) in enumerate(zip(profiles, names, counts, strict=True))
        )
        return Grid(system, frame, tuple(bases))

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
