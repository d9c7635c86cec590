"""A grid's errors from an eigensolve of the whole Hamiltonian, with dense states."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rovib_pl._arrays import Array
from rovib_pl.design.accuracy import NEARBY, GridErrors, Signed
from rovib_pl.design.problem import Problem
from rovib_pl.design.reference import Reference
from rovib_pl.design.reference_states import ReferenceStates, reference_states, state_tolerance
from rovib_pl.hamiltonian.build import with_ceiling
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.product import apply, operator_of, total_potential
from rovib_pl.hamiltonian.terms import Hamiltonian, Table
from rovib_pl.resources.budget import ErrorBudget
from rovib_pl.solvers.preconditioner import preconditioner
from rovib_pl.solvers.solve import solve
from rovib_pl.solvers.states import States
from rovib_pl.wells.well import well_of

# The start grid, which is the largest, is solved when it is grown, checked and searched from.
_last_cold_solve: list[tuple[Any, Any]] = [(None, None)]


class _Solution(NamedTuple):
    """The Hamiltonian with its ceiling, what that took off the potential, and all its states."""

    grid: Grid
    capped: Hamiltonian
    removed: np.ndarray
    states: States


class _Adjoint(NamedTuple):
    """The Lagrangian's constants: <bras|H|kets> + density . (V - capped V) + forces . points."""

    bras: Array
    kets: Array
    density: Array
    forces: list[Array]


@dataclass(frozen=True, eq=False)
class SolvedErrors:
    """The ErrorModel of grids that are small enough to solve at every step of a search.

    `precision` scales the solvers' tolerances. Unless it is `strict`, `measure` finds only the
    energies' errors, and neither overlaps nor the errors on nearby surfaces.
    """

    problem: Problem
    reference: Reference
    strict: bool = True
    precision: float = 1.0

    @property
    def uncertainty(self) -> float:
        return self.reference.convergence or 0.0

    def seconds(self, grid: Grid) -> float:
        elements = self.problem.states(grid) * self.problem.settings.levels
        return 0.03 + 1e-6 * elements * len(grid.sizes)

    def first_ceiling(self, hamiltonian: Hamiltonian, errors: GridErrors) -> float | None:
        """The lowest ceiling that the states hardly feel, to first order."""
        if errors.states is None or not all(isinstance(t, Table) for t in hamiltonian.potential):
            return None
        potential, top = total_potential(hamiltonian), float(self.reference.energies[-1])
        low, high = top + 0.3 * (top - potential.min()), float(potential.max())
        if low >= high:
            return None
        allowed = ErrorBudget(self.problem.settings.tolerance).share("ceiling")
        for _ in range(10):
            middle = top + math.sqrt((low - top) * (high - top))
            removed = potential - total_potential(with_ceiling(hamiltonian, middle))
            is_felt = _means(errors.states, removed).max() > allowed
            low, high = (middle, high) if is_felt else (low, middle)
        return high if high < potential.max() else None

    def measure(
        self,
        grid: Grid,
        hamiltonian: Hamiltonian,
        ceiling: float | None,
        near: GridErrors | None = None,
    ) -> GridErrors:
        """One eigensolve. The ceiling's shift is taken to first order, which bounds it."""
        converged = self._converged(grid) if self.strict else None
        start = None if near is None else near.work.states
        solution = self._solved(grid, hamiltonian, ceiling, converged, start, follow=True)
        is_apart = ceiling is not None and not self.problem.settings.tuned
        shifts = -_means(solution.states, solution.removed) if is_apart else None
        return self._errors(solution, shifts, converged)

    def check(self, grid: Grid, hamiltonian: Hamiltonian, ceiling: float | None) -> GridErrors:
        converged = self._converged(grid)
        solution, shifts = self._solved(grid, hamiltonian, ceiling, converged, None), None
        if ceiling is not None:
            free = self._solved(grid, hamiltonian, None, converged, solution.states)
            shifts = solution.states.energies - free.states.energies
        return self._errors(solution, shifts, converged)

    def adjoint(self, errors: GridErrors, weights: Signed) -> _Adjoint:
        """Energies follow Hellmann and Feynman. Expectation values need the states' response."""
        grid, capped, removed, states = errors.work
        kets, count = states.dense(), len(states.energies)

        def for_each_state(values: np.ndarray) -> np.ndarray:
            return np.pad(values, (0, count - len(values))).reshape(-1, *[1] * (kets.ndim - 1))

        of_energy = for_each_state(weights["grid"][0])
        of_removed = of_energy - for_each_state(weights.get("ceiling", weights["grid"])[0])
        diagonals, forces = of_removed * removed, [0 * basis.points for basis in grid.bases]
        if NEARBY in weights and (converged := self._converged(grid)):
            by_mode = np.split(weights[NEARBY] @ converged.means, len(grid.bases))
            for mode, (change, own) in enumerate(zip(converged.changes, by_mode, strict=True)):
                points = grid.bases[mode].points
                shape = [-1 if axis == mode else 1 for axis in range(kets.ndim - 1)]
                diagonals = diagonals + (own.T @ change(points)).reshape(count, *shape)
                forces[mode] = (own.T @ change(points, 1) * states.marginal([mode])).sum(axis=0)
        # What the eigensolver left of each residual would otherwise swamp a slope near the optimum.
        residuals = apply(capped, kets) - for_each_state(states.energies) * kets
        sources = diagonals * kets + of_energy * residuals
        response = _response(capped, states, sources, 2e-4 * self.precision**0.5)
        density = (of_removed * kets**2).sum(axis=0)
        return _Adjoint(of_energy * kets - 2 * response, kets, density, forces)

    def lagrangian(
        self, grid: Grid, hamiltonian: Hamiltonian, ceiling: Array | None, adjoint: _Adjoint
    ) -> Array:
        pairs = zip(adjoint.forces, grid.bases, strict=True)
        total = sum(force @ basis.points for force, basis in pairs)
        if ceiling is not None:
            free, hamiltonian = total_potential(hamiltonian), with_ceiling(hamiltonian, ceiling)
            total += (adjoint.density * (free - total_potential(hamiltonian))).sum()
        return total + (adjoint.bras * apply(hamiltonian, adjoint.kets)).sum()

    def _converged(self, grid: Grid) -> ReferenceStates | None:
        settings = self.problem.settings
        request = settings.levels, settings.j, settings.tolerance
        return reference_states(self.problem.molecule, grid.coordinates, grid.frame, *request)

    def _solved(
        self,
        grid: Grid,
        hamiltonian: Hamiltonian,
        ceiling: float | None,
        converged: ReferenceStates | None,
        start: States | None,
        follow: bool = False,
    ) -> _Solution:
        settings, capped, removed = self.problem.settings, hamiltonian, np.zeros(())
        if ceiling is not None:
            capped = with_ceiling(hamiltonian, ceiling)
            removed = total_potential(hamiltonian) - total_potential(capped)
        count = len(converged.states.energies) if converged else settings.levels
        count = max(min(count, self.problem.states(grid)), settings.levels)
        tolerance = max(self.precision * state_tolerance(settings.tolerance), 1e-13)
        key = self.problem.molecule, settings.j, grid.to_json(), ceiling, count, tolerance
        known, states = _last_cold_solve[0]
        if start is not None or known != key:
            states = solve(capped, count, start=start, follow=follow, tolerance=tolerance)
        if start is None:
            _last_cold_solve[0] = key, states
        return _Solution(grid, capped, removed, states)

    def _errors(
        self, solution: _Solution, shifts: np.ndarray | None, converged: ReferenceStates | None
    ) -> GridErrors:
        """The errors, given the `shifts` of the levels that are due to a ceiling."""
        grid, states, settings = solution.grid, solution.states, self.problem.settings
        wanted, targets = slice(settings.levels), states.lowest(settings.levels)
        signed, overlaps = {"grid": (targets.energies - self.reference.energies)[None]}, None
        if shifts is not None:
            signed = {"grid": signed["grid"] - shifts[wanted], "ceiling": shifts[None, wanted]}
        if converged and len(converged.states.energies) == len(states.energies):
            signed[NEARBY] = converged.nearby_errors(grid, states)
            overlaps = converged.overlaps(grid, states, settings.tolerance)
        elif converged:  # too few points to hold the last level's neighbours
            overlaps = np.zeros(settings.levels)
        by_mode = self._shares(grid, targets) * abs(signed["grid"]).max()
        if NEARBY in signed:
            by_mode += abs(signed[NEARBY]).reshape(len(by_mode), 3, -1).sum(axis=1).max(axis=1)
        return GridErrors(signed, by_mode, overlaps, targets, True, solution)

    def _shares(self, grid: Grid, states: States) -> np.ndarray:
        """Each mode's share of the error, by the energy in its two highest basis functions."""
        tails = [
            np.einsum("pk,lpq,qk->l", top, states.density_matrix(mode), top).max()
            for mode, top in enumerate(basis.rule.transform[:, -2:] for basis in grid.bases)
        ]
        energies = well_of(self.problem.molecule, grid.coordinates).quanta * grid.sizes * tails
        return energies / (energies.sum() + 1e-300)


def _means(states: States, diagonal: np.ndarray) -> np.ndarray:
    return (states.dense() ** 2 * diagonal).reshape(len(states.energies), -1).sum(axis=1)


def _response(
    hamiltonian: Hamiltonian, states: States, sources: np.ndarray, tolerance: float
) -> np.ndarray:
    """Solve (H - E_l) z_l = source_l for each level l, leaving out the states of energy E_l.

    Within the span of `states` that is a sum over them. Outside it H - E_l is positive, and
    conjugate gradients run for all the levels at once, down to the relative `tolerance`.
    """
    shape, energies = sources.shape, states.energies
    kets, sources = (each.reshape(len(energies), -1) for each in (states.dense(), sources))
    gaps = energies - energies[:, None]
    solution = (sources @ kets.T * gaps / (gaps**2 + 1e-8)) @ kets
    product, smoothed = operator_of(hamiltonian), preconditioner(hamiltonian)

    def outside(vectors: np.ndarray) -> np.ndarray:
        vectors = vectors.reshape(kets.shape)
        return vectors - vectors @ kets.T @ kets

    def dots(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->i", first, second)[:, None] + 1e-300

    residual, direction, sizes = outside(sources), 0.0, []
    for _ in range(100):
        step = outside(smoothed(residual.reshape(shape), energies - energies[0]))
        sizes.append(dots(residual, step))
        if sizes[-1].sum() <= tolerance**2 * sizes[0].sum():
            break
        direction = step + direction * (sizes[-1] / sizes[-2] if sizes[1:] else 0)
        image = outside(product(direction.reshape(shape))) - energies[:, None] * direction
        length = sizes[-1] / dots(direction, image)
        solution, residual = solution + length * direction, residual - length * image
    return solution.reshape(shape)
