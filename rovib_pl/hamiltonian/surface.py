"""The potential and pseudopotential at points of a product grid, evaluated in bounded chunks."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import jax
import jax.numpy as jnp
import numpy as np

from rovib_pl._arrays import Array, is_traced, namespace
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.axis import GridAxis, missing_measure
from rovib_pl.hamiltonian.series import uses_series
from rovib_pl.molecules.coordinates.pseudopotential import pseudopotential
from rovib_pl.molecules.coordinates.system import Coordinates, Direct
from rovib_pl.molecules.equilibrium import finite_energies
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.molecules.surfaces.function import FunctionSurface, describe
from rovib_pl.wells.profiles import profiles_of
from rovib_pl.wells.well import well_of

_CHUNK = 1 << 14  # points evaluated together: fewer calls against more memory


class OffSurfaceError(InputError):
    """The grid's `point` is in a hole of the surface or outside its table."""

    def __init__(self, message: str, point: np.ndarray | None = None) -> None:
        super().__init__(message)
        self.point = point


@dataclass(frozen=True, eq=False)
class Sampler:
    """The surface on a grid. An index (modes, points) picks one node of each mode.

    Each mode has one node more than its basis: the last, -1, is its value at the minimum.
    """

    molecule: Molecule | Model
    coordinates: Coordinates
    axes: Sequence[GridAxis]

    def energies(self, index: np.ndarray) -> Array:
        """The potential plus the pseudopotential. A concrete grid must lie on the surface."""
        nodes, index = self._nodes(), self._flat(index)
        if is_traced(nodes):
            return self._traced(nodes, index)
        chunks = np.split(index, range(_CHUNK, index.shape[1], _CHUNK), axis=1)
        parts = [_concrete_chunk(self.molecule, self.coordinates, nodes, c) for c in chunks]
        potential, pseudo, margins = np.concatenate(parts, axis=1)
        if margins.min() < -1e-9:
            self._refuse_outside(nodes[0, index[:, margins.argmin()]])
        lowest = nodes[0, index[:, potential.argmin()]]
        refuse_hole(self.molecule, self.coordinates, potential.min(), lowest)
        return potential + pseudo

    def coordinates_at(self, index: np.ndarray) -> Array:
        return self._nodes()[0, self._flat(index)]

    def _nodes(self) -> Array:
        """Three rows: all the modes' nodes end to end, and `missing_measure` at those nodes."""
        minimum = well_of(self.molecule, self.coordinates).point
        columns = []
        for axis, kind, rest in zip(self.axes, self.coordinates.kinds, minimum, strict=True):
            xp = namespace(axis.points)
            q = xp.append(axis.points, rest)
            columns.append(
                xp.stack([q, *missing_measure(axis.basis if kind == "bend" else None, q)])
            )
        return namespace(columns).concatenate(columns, axis=1)

    def _flat(self, index: np.ndarray) -> np.ndarray:
        counts = np.array([[len(axis.points) + 1] for axis in self.axes], dtype=np.int32)
        return index % counts + (np.cumsum(counts, axis=0, dtype=np.int32) - counts)

    def _traced(self, nodes: Array, index: np.ndarray) -> Array:
        def chunk(part: Array) -> Array:
            geometries, pseudo = _geometries_and_pseudopotential(self.coordinates, nodes[:, part])
            return (
                jnp.clip(_traced_surface(self.molecule, geometries), max=self.molecule.ceiling)
                + pseudo
            )

        count = index.shape[1]
        if count <= 2 * _CHUNK:
            return chunk(index)
        padded = np.pad(index, ((0, 0), (0, -count % _CHUNK)), mode="edge")
        chunks = padded.reshape(len(index), -1, _CHUNK).swapaxes(0, 1)
        return jax.lax.map(jax.checkpoint(chunk), chunks).ravel()[:count]

    def _refuse_outside(self, point: np.ndarray) -> None:
        assert self.molecule.domain is not None
        try:
            self.molecule.domain.check(self.coordinates.geometries(point[:, None]))
        except InputError as error:
            raise OffSurfaceError(str(error), point) from None


def refuse_hole(
    molecule: Molecule | Model, coordinates: Coordinates, energy: float, point: np.ndarray
) -> None:
    """Raise if `energy`, found at `point`, is below every true well of the surface.

    A series in many modes is exempt. Its holes lie in the corners of any useful grid, where the
    states of its well do not go.
    """
    well = well_of(molecule, coordinates)
    depth = well.energy - energy
    if depth < 1 or uses_series(molecule, coordinates):
        return
    deepest = -min(profile.values.min() for profile in profiles_of(molecule, coordinates, 0.0))
    if depth > 1.2 * deepest + 0.1 * well.quanta.min():
        raise OffSurfaceError(
            f"the potential has a hole inside the grid: it is {depth:.6g} cm^-1 below its minimum "
            f"at {describe(coordinates.geometries(point))}; repair the surface there, "
            "narrow the grid or ask for fewer levels",
            point,
        )


def full_index(sizes: Sequence[int]) -> np.ndarray:
    """The index of every point of a grid, in row-major order."""
    moving = [mode for mode, size in enumerate(sizes) if size > 1]  # NumPy allows 64 axes at most
    index = np.zeros((len(sizes), prod(sizes)), dtype=np.int16)
    for mode, nodes in zip(
        moving, np.indices([sizes[m] for m in moving], sparse=True), strict=True
    ):
        index[mode].reshape([sizes[m] for m in moving])[...] = nodes
    return index


def _concrete_chunk(
    molecule: Molecule | Model, coordinates: Coordinates, nodes: np.ndarray, index: np.ndarray
) -> np.ndarray:
    geometries, pseudo = _geometries_and_pseudopotential(coordinates, nodes.take(index, axis=1))
    margins = 0.0
    if molecule.domain is not None:
        margins = molecule.domain.margins(geometries).min(axis=1, initial=0.0)
    potential = finite_energies(molecule, geometries).clip(-np.inf, molecule.ceiling)
    return np.array(np.broadcast_arrays(potential, pseudo, margins))


def _traced_surface(molecule: Molecule | Model, geometries: Array) -> Array:
    """A surface in plain NumPy cannot take tracers, so it is called from outside JAX."""
    try:
        return molecule.surface(geometries)
    except (TypeError, jax.errors.TracerArrayConversionError):
        return FunctionSurface(molecule.surface, molecule.geometry, batched=True)(geometries)


def _geometries_and_pseudopotential(coordinates: Coordinates, nodes: Array) -> tuple[Array, Array]:
    q, slopes, curvatures = nodes
    if isinstance(coordinates, Direct):
        return coordinates.geometries(q), 0.0
    vectors, bends = coordinates.vectors_at(q), slice(len(coordinates.vectors), None)
    pseudo = pseudopotential(coordinates, q, vectors, slopes[bends], curvatures[bends])
    return coordinates.positions(vectors), pseudo
