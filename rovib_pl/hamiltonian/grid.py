"""A product grid: its coordinates, frame and bases, and checks that its points are physical."""

from dataclasses import dataclass, field
from math import prod
from typing import Any

import numpy as np
from jax.tree_util import register_dataclass

from rovib_pl._arrays import Array, in_64_bits, namespace
from rovib_pl.dvr.basis import FAMILIES, Basis
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.axis import GridAxis
from rovib_pl.hamiltonian.potential import outer_index
from rovib_pl.hamiltonian.request import frame_for
from rovib_pl.hamiltonian.surface import Sampler, full_index
from rovib_pl.molecules.coordinates.system import (
    Coordinates,
    Direct,
    coordinates_from_json,
    coordinates_to_json,
)
from rovib_pl.molecules.molecule import Model, Molecule


@register_dataclass
@dataclass(frozen=True, eq=False)
class Grid:
    """A product grid, with one DVR basis for each coordinate. `start_grid` makes one.

    It is a JAX pytree whose leaves are the bases' parameters, so optax can tune it as it is.

    Args:
        coordinates: The internal coordinates, or a reduced model's own.
        frame: The body-fixed frame, which matters only for J > 0.
        bases: One basis for each coordinate, with its `family`, `size`, `parameters` and `points`.

    Example:
        >>> from rovib_pl import builtin, start_grid
        >>> grid = start_grid(builtin("co"), count=3, sizes=8)
        >>> grid.sizes, sorted(grid.bases[0].parameters)
        ((8,), ['omega', 'r0'])
    """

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
    def axes(self) -> tuple[GridAxis, ...]:
        return tuple(GridAxis.of(mode, basis) for mode, basis in enumerate(self.bases))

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
def clearance(molecule: Molecule | Model, grid: Grid) -> Array:
    """How far a grid keeps from R = 0, from straight angles and from the ends of a table.

    JAX can differentiate it, so it serves as a constraint when a grid is tuned.

    Args:
        molecule: The molecule or model that the grid was made for.
        grid: The grid.

    Returns:
        Margins in angstrom and radian, which are all positive when every point is physical.

    Example:
        >>> from rovib_pl import builtin, clearance, start_grid
        >>> co = builtin("co")
        >>> bool((clearance(co, start_grid(co, count=3)) > 0).all())
        True
    """
    margins = [margin for mode in range(len(grid.bases)) for margin in _margins(grid, mode)]
    xp = namespace(grid)
    if molecule.domain is None:
        return xp.asarray(margins, dtype=float)
    index = sample_index(molecule, grid, 4096)
    points = Sampler(molecule, grid.coordinates, grid.axes).coordinates_at(index)
    inside = molecule.domain.margins(grid.coordinates.geometries(points)).min(axis=0)
    return xp.concatenate([xp.asarray(margins, dtype=float), inside])


def check_grid(molecule: Molecule | Model, grid: Grid) -> None:
    """Raise an InputError unless the grid fits the molecule and all its points are physical."""
    check_layout(molecule, grid)
    if molecule.domain is not None and clearance(molecule, grid).min() < -1e-9:
        Sampler(molecule, grid.coordinates, grid.axes).energies(sample_index(molecule, grid, 4096))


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
        check_family_suits(system, mode, basis.family)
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


def sample_index(molecule: Molecule | Model, grid: Grid, most: int) -> np.ndarray:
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


def check_family_suits(coordinates: Coordinates, mode: int, family: str) -> None:
    needs = "torsion" if family == "fourier" else "bend" if "legendre" in family else None
    if needs not in (None, coordinates.kinds[mode]):
        raise InputError(
            f"the {family} basis is for a {needs}, which {coordinates.labels[mode]} is not; "
            "give one family for each mode"
        )


def tied_modes(grid: Grid) -> list[tuple[int, ...]]:
    """The groups of modes that have the same basis, as modes equivalent by symmetry do."""
    groups: dict[str, list[int]] = {}
    for mode, (kind, basis) in enumerate(zip(grid.coordinates.kinds, grid.bases, strict=True)):
        groups.setdefault(f"{kind} {basis.to_json()}", []).append(mode)
    return [tuple(modes) for modes in groups.values()]
