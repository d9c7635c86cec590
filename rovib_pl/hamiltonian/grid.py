"""A product grid: its coordinates, frame and bases, where to start it, and what keeps it sound."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import prod
from typing import Any, TypeVar

import numpy as np
from jax.tree_util import register_dataclass

from rovib_pl._arrays import Array, in_64_bits, namespace
from rovib_pl.dvr.basis import FAMILIES, Basis, check_family_and_size
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.axis import Axis
from rovib_pl.hamiltonian.binding import refuse_unbound
from rovib_pl.hamiltonian.choices import (
    CoordinateChoice,
    check_request,
    coordinate_choices,
    coordinates_for,
    families_for,
    family_choices,
    frame_for,
    wanted_profiles,
)
from rovib_pl.hamiltonian.fitting import fitted, level_error, line_levels, resolving_size
from rovib_pl.hamiltonian.potential import outer_index
from rovib_pl.hamiltonian.profiles import Profile
from rovib_pl.hamiltonian.surface import OffSurfaceError, Sampler, full_index
from rovib_pl.molecules.coordinates.system import (
    Coordinates,
    Direct,
    coordinates_from_json,
    coordinates_to_json,
)
from rovib_pl.molecules.molecule import Model, Molecule

__all__ = ["Grid", "check_grid", "clearance", "coordinate_choices", "family_choices", "start_grid"]

_START_SIZES = (8, 16, 32, 64, 128, 256, 512)
_START_ERROR = 0.2  # cm^-1 in each mode's own levels
_CHECKED_IN_FULL = 1 << 18
_MAX_RETREATS = 40

T = TypeVar("T")


@register_dataclass
@dataclass(frozen=True, eq=False)
class Grid:
    """One basis for each coordinate. As a pytree, its leaves are the bases' parameters."""

    coordinates: Coordinates = field(metadata={"static": True})
    frame: str = field(metadata={"static": True})
    bases: tuple[Basis, ...]

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(basis.size for basis in self.bases)

    @property
    def families(self) -> tuple[str, ...]:
        return tuple(basis.family for basis in self.bases)

    @property
    def labels(self) -> tuple[str, ...]:
        return self.coordinates.labels

    @property
    def axes(self) -> tuple[Axis, ...]:
        return tuple(Axis.of(mode, basis) for mode, basis in enumerate(self.bases))

    def to_json(self) -> dict[str, Any]:
        pairs = zip(self.labels, self.bases, strict=True)
        return {
            "coordinates": self.coordinates.name,
            "frame": self.frame,
            "sizes": list(self.sizes),
            "bases": [{"label": label, **basis.to_json()} for label, basis in pairs],
            "definition": coordinates_to_json(self.coordinates),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Grid":
        try:
            bases = tuple(Basis.from_json(basis) for basis in data["bases"])
            return cls(coordinates_from_json(data["definition"]), frame_for(data["frame"]), bases)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"the saved grid is damaged ({error!r}); save it again") from None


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
        _check_family_suits(system, mode, name)

    def attempt(profiles: Sequence[Profile]) -> Grid:
        grid = Grid(system, frame, tuple(map(_start_basis, profiles, names, counts)))
        Sampler(molecule, system, grid.axes).energies(_sample(molecule, grid, _CHECKED_IN_FULL))
        return grid

    return clear_of_holes(profiles, attempt)[0]


def clear_of_holes(
    profiles: Sequence[Profile], attempt: Callable[[Sequence[Profile]], T]
) -> tuple[T, Sequence[Profile], OffSurfaceError | None]:
    """Cut the profiles back, where that costs least, until `attempt` stays on the surface.

    Returns its result, the profiles as cut, and the first fault that was avoided.
    """
    first = None
    for _ in range(_MAX_RETREATS):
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


@in_64_bits
def clearance(molecule: Molecule | Model, grid: Grid) -> Array:
    """Margins in angstrom and radian that are all positive when every grid point is physical."""
    margins = [margin for mode in range(len(grid.bases)) for margin in _margins(grid, mode)]
    xp = namespace(grid)
    if molecule.domain is None:
        return xp.asarray(margins, dtype=float)
    index = _sample(molecule, grid, 4096)
    points = Sampler(molecule, grid.coordinates, grid.axes).coordinates_at(index)
    inside = molecule.domain.margins(grid.coordinates.geometries(points)).min(axis=0)
    return xp.concatenate([xp.asarray(margins, dtype=float), inside])


def check_grid(molecule: Molecule | Model, grid: Grid) -> None:
    """Raise an InputError unless the grid fits the molecule and all its points are physical."""
    check_layout(molecule, grid)
    if molecule.domain is not None and clearance(molecule, grid).min() < -1e-9:
        Sampler(molecule, grid.coordinates, grid.axes).energies(_sample(molecule, grid, 4096))


def check_layout(molecule: Molecule | Model, grid: Grid) -> None:
    """The part of `check_grid` that needs no geometry."""
    system = grid.coordinates
    if isinstance(system, Direct):
        fits = isinstance(molecule, Model) and system.periods == tuple(molecule.periods)
    else:
        fits = isinstance(molecule, Molecule) and system.masses == tuple(molecule.masses)
    if not fits or len(grid.bases) != len(grid.labels):
        raise InputError(f"this grid was not made for {molecule.name} and its masses; start anew")
    for mode, (label, basis) in enumerate(zip(grid.labels, grid.bases, strict=True)):
        _check_family_suits(system, mode, basis.family)
        for name, value in basis.parameters.items():
            if not np.isfinite(value) or (name == FAMILIES[basis.family].stretch and value <= 0):
                raise InputError(f"{name} of {label} is {value}; give a finite, positive value")
        if min(_margins(grid, mode), default=1) <= 0:
            allowed = {"stretch": "R > 0", "bend": "0 < theta < pi"}
            raise InputError(
                f"the grid of {label} runs from {basis.points[0]:.4g} to {basis.points[-1]:.4g}, "
                f"but must keep to {allowed.get(system.kinds[mode], 'one period')}; "
                "move it, narrow it or take fewer points"
            )


def _sample(molecule: Molecule | Model, grid: Grid, most: int) -> np.ndarray:
    """The index of all the points that the potential uses, or of outer ones if over `most`."""
    order = molecule.expansion_order or len(grid.bases)
    is_whole = order >= len(grid.bases) and prod(grid.sizes) <= most
    return full_index(grid.sizes) if is_whole else outer_index(grid.sizes, order)


def _margins(grid: Grid, mode: int) -> list[Array]:
    basis, period = grid.bases[mode], grid.coordinates.periods[mode]
    low, high = basis.points[0], basis.points[-1]
    if period is not None:
        return [] if basis.family == "fourier" else [period - (high - low)]
    return {"stretch": [low], "bend": [low, np.pi - high]}.get(grid.coordinates.kinds[mode], [])


def _check_family_suits(coordinates: Coordinates, mode: int, family: str) -> None:
    needs = "torsion" if family == "fourier" else "bend" if "legendre" in family else None
    if needs not in (None, coordinates.kinds[mode]):
        raise InputError(
            f"the {family} basis is for a {needs}, which {coordinates.labels[mode]} is not; "
            "give one family for each mode"
        )


def _for_each(coordinates: Coordinates, name: str, given: Any) -> list[Any]:
    labels = coordinates.labels
    values = [given] * len(labels) if np.ndim(given) == 0 else list(given)
    if len(values) != len(labels):
        raise InputError(
            f"{name} has {len(values)} entries; give one for each of {', '.join(labels)}"
        )
    return [value.item() if isinstance(value, np.generic) else value for value in values]


def _start_basis(profile: Profile, family: str, size: int | None) -> Basis:
    """The fitted basis of that size, or of the first power of two that is good enough."""
    if size is not None:
        return fitted(profile, family, size)
    # A potential-optimised basis is exact on its own curve, so its error there says nothing.
    least = 2 * len(line_levels(profile)) + 6 if family == "potential-optimised" else 0
    first, *others = (size for size in _START_SIZES if size >= min(least, _START_SIZES[-1]))
    best = fitted(profile, family, first)
    for larger in others:
        error = level_error(profile, best)
        if error < _START_ERROR or best.size >= resolving_size(profile, 10.0, 6):
            break
        basis = fitted(profile, family, larger)
        if error < profile.quantum / 100 and level_error(profile, basis) > error / 2:
            break  # what is left is not for want of points
        best = basis
    return best
