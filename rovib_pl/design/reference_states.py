"""Converged states, against which a grid's states and its errors on nearby surfaces are judged."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from rovib_pl.design.nearby import FORCE_CONSTANTS, ModeChanges, mode_changes
from rovib_pl.dvr.basis import Basis
from rovib_pl.errors import InputError
from rovib_pl.grids.convergence import converged
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.molecules.coordinates.system import Coordinates
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.solvers.solve import solve
from rovib_pl.solvers.states import States
from rovib_pl.wells.well import well_of


@dataclass(frozen=True, eq=False)
class ReferenceStates:
    """The `states` on a converged `grid`, and the `changes` of the surface along each mode.

    A change of the surface mixes levels that lie close together, so only their mean shift is
    meaningful. `means` (target levels, states) takes those means, and there are more states than
    target levels if the last one has such neighbours.
    """

    grid: Grid
    states: States
    changes: tuple[ModeChanges, ...]
    means: np.ndarray

    def nearby_errors(self, grid: Grid, states: States) -> np.ndarray:
        """How much each change moves a grid's error, to first order: (changes, target levels)."""
        return (self._shifts(grid, states) - self._true_shifts) @ self.means.T

    def overlaps(self, grid: Grid, states: States, window: float) -> np.ndarray:
        """Each target state's squared overlap with the converged ones within `window` cm^-1."""
        maps = list(map(basis_overlaps, grid.bases, self.grid.bases, grid.coordinates.periods))
        squares = states.overlaps(self.states.transformed(maps)) ** 2
        return subspace_weights(squares, self.states.energies, window)[: len(self.means)]

    @functools.cached_property
    def _true_shifts(self) -> np.ndarray:
        return self._shifts(self.grid, self.states)

    def _shifts(self, grid: Grid, states: States) -> np.ndarray:
        pairs = enumerate(zip(self.changes, grid.bases, strict=True))
        return np.vstack([change(b.points) @ states.marginal([k]).T for k, (change, b) in pairs])


def subspace_weights(squares: np.ndarray, energies: np.ndarray, window: float) -> np.ndarray:
    """Each state's weight in the converged states within `window` cm^-1 of its own level.

    `squares` (..., states, converged states) are the squared overlaps with each of those.
    """
    is_degenerate = abs(energies[:, None] - energies) <= window
    return np.minimum((squares * is_degenerate).sum(axis=-1), 1)


def basis_overlaps(new: Basis, old: Basis, period: float | None) -> np.ndarray:
    """The overlaps of two bases' functions, (new size, old size), by the midpoint rule."""
    first, second, *_, last_but_one, last = np.repeat(old.points, 1 + (old.size < 4))
    low, high = first - 3 * (second - first), last + 3 * (last - last_but_one)
    if period is not None:
        middle = (old if new.family == "fourier" else new).points[[0, -1]].mean()
        low, high = middle - period / 2, middle + period / 2
    count = 4 * max(new.size, old.size) + 200
    q = low + (high - low) * (np.arange(count) + 0.5) / count
    return new.functions(q).T @ old.functions(q) * (high - low) / count


@functools.lru_cache(maxsize=4)
def reference_states(
    molecule: Molecule | Model,
    coordinates: Coordinates,
    frame: str,
    count: int,
    j: int,
    tolerance: float,
) -> ReferenceStates | None:
    """The converged states in these coordinates, or None if the eigensolver cannot reach them."""
    try:
        found = converged(molecule, coordinates, frame, count, j, tolerance / 5).solution
        hamiltonian = build_hamiltonian(molecule, found.grid, j)
        start = found.on_points_of(hamiltonian)
        wanted = min(count + 2, math.prod(hamiltonian.sizes))  # the last level may have neighbours
        states = solve(hamiltonian, wanted, start=start, tolerance=state_tolerance(tolerance))
    except InputError:
        return None
    means = cluster_means(states.energies, count, cluster_window(molecule, coordinates))
    top = float(found.energies[-1])
    return ReferenceStates(
        found.grid,
        states.lowest(means.shape[1]),
        tuple(mode_changes(molecule, found.grid, k, top) for k in range(len(found.grid.sizes))),
        means,
    )


def cluster_window(molecule: Molecule | Model, coordinates: Coordinates) -> float:
    """The distance in cm^-1 within which a nearby surface may mix two levels."""
    return float(FORCE_CONSTANTS * well_of(molecule, coordinates).quanta.mean())


def cluster_means(energies: np.ndarray, count: int, window: float) -> np.ndarray:
    """The matrix that averages each of the first `count` levels with those chained to it.

    Levels within `window` of each other are chained. The matrix has a column for each level up to
    the end of the last target's chain, or to the widest gap if `energies` end before that.
    """
    gaps = np.diff(energies)
    kept = count + int(np.argmax(np.r_[np.minimum(gaps[count - 1 :], window), 0]))
    cluster = np.r_[0, np.cumsum(gaps[: kept - 1] > window)]
    together = cluster[:count, None] == cluster
    return together / together.sum(axis=1, keepdims=True)


def state_tolerance(tolerance: float) -> float:
    """The solver's error in energy at which its states give slopes and shifts well enough.

    Those are off in proportion to the states' own error, and the energies to its square.
    """
    return float(np.clip(1e-7 * tolerance**2, 1e-12, 1e-4 * tolerance))
