"""A grid's errors for many modes: each is solved with the others in their reference states."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from rovib_pl._arrays import Array
from rovib_pl.design.accuracy import NEARBY, GridErrors, Signed
from rovib_pl.design.embedded_mode import EmbeddedLevels, ModeMatrices
from rovib_pl.design.nearby import ModeChanges, mode_changes
from rovib_pl.design.problem import Problem
from rovib_pl.design.reference import Reference, allowed_check_error
from rovib_pl.design.reference_states import (
    basis_overlaps,
    cluster_means,
    cluster_window,
    subspace_weights,
)
from rovib_pl.dvr.basis import Basis
from rovib_pl.grids.growth import Solution
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.series import fit_of, series_of
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.resources.budget import ErrorBudget
from rovib_pl.solvers.differences import changed_levels, difference_error
from rovib_pl.solvers.mode_problems import mode_problems
from rovib_pl.solvers.solve import solve
from rovib_pl.solvers.states import DenseStates, States

# More Schmidt vectors make a mode's error truer, and each grid slower to judge, as their cube.
_MOST_SCHMIDT_VECTORS = 48


@dataclass(frozen=True, eq=False)
class _Mode:
    """One mode's problem, with its `exact` solution on the fine `basis`."""

    matrices: ModeMatrices
    couplings: np.ndarray
    basis: Basis
    period: float | None
    exact: EmbeddedLevels
    changes: ModeChanges

    def solved(self, basis: Basis, hamiltonian: Hamiltonian) -> tuple[EmbeddedLevels, np.ndarray]:
        """The levels on `basis`, and the squared overlaps of their states with the exact ones."""
        carried = self.exact.states @ basis_overlaps(basis, self.basis, self.period).T
        found = EmbeddedLevels.solve(self.couplings, self.matrices.of(hamiltonian), carried)
        return found, np.tensordot(found.states, carried, ((1, 2), (1, 2))) ** 2

    def nearby_errors(self, basis: Basis, found: EmbeddedLevels) -> np.ndarray:
        """How much each change of the surface moves each level's error, to first order."""
        return self.changes(basis.points) @ found.densities.T - self._exact_shifts

    @cached_property
    def _exact_shifts(self) -> np.ndarray:
        return self.changes(self.basis.points) @ self.exact.densities.T


@dataclass(frozen=True, eq=False)
class EmbeddedErrors:
    """The ErrorModel of a potential that is a sum of products, whose states are tensor trains.

    A search goes by the sum of the modes' own errors, in magnitude. If the reference has converged,
    a design is then checked by an eigensolve of the whole Hamiltonian.
    """

    problem: Problem
    reference: Reference

    @property
    def uncertainty(self) -> float:
        fit = fit_of(self.problem.molecule, self._solution.grid.coordinates)
        return (self.reference.convergence or 0.0) + (fit.error if fit else 0.0)

    def seconds(self, grid: Grid) -> float:
        schmidt_vectors = min(6 * len(self._energies), _MOST_SCHMIDT_VECTORS)
        series = series_of(self.problem.molecule, grid.coordinates)
        assert series is not None
        solves = sum(0.01 + 6e-10 * (size * schmidt_vectors) ** 3 for size in grid.sizes)
        molecule = self.problem.molecule
        has_squares = isinstance(molecule, Molecule) or molecule.rotor is not None
        return solves + 3e-4 * len(series.index) + 2.0 * has_squares  # the last two for the circuit

    def first_ceiling(self, hamiltonian: Hamiltonian, errors: GridErrors) -> None:
        """A sum of products cannot be capped."""

    def measure(
        self,
        grid: Grid,
        hamiltonian: Hamiltonian,
        ceiling: float | None,
        near: GridErrors | None = None,
    ) -> GridErrors:
        pairs = list(zip(self._modes, grid.bases, strict=True))
        found, squares = zip(*(mode.solved(b, hamiltonian) for mode, b in pairs), strict=True)
        rows = list(zip(pairs, found, strict=True))
        count = self.problem.settings.levels
        errors = np.array([(own.energies - mode.exact.energies)[:count] for (mode, _), own in rows])
        nearby = np.array([mode.nearby_errors(b, own) for (mode, b), own in rows]) @ self._means.T
        by_mode = (abs(errors) + abs(nearby).sum(axis=1)).max(axis=1)
        overlaps = self._weights(np.array(squares)).prod(axis=0)
        signed = {"grid": errors, NEARBY: np.vstack(list(nearby))}
        return GridErrors(signed, by_mode, overlaps[:count], work=(grid, found))

    def check(self, grid: Grid, hamiltonian: Hamiltonian, ceiling: float | None) -> GridErrors:
        estimate, settings = self.measure(grid, hamiltonian, None), self.problem.settings
        count, carried = settings.levels, _carried(self._solution, grid)
        best = replace(carried.lowest(count), energies=self.reference.energies)
        unverified = replace(estimate, states=best)
        if self.reference.convergence is None:
            return unverified
        # A rough train's levels are far less exact than their change from one grid to another.
        wanted = ErrorBudget(settings.tolerance).share("reference")
        found = solve(
            hamiltonian, len(self._energies), start=carried, tolerance=wanted, follow=True
        )
        if found.lost_well:
            return unverified
        if isinstance(found, DenseStates):  # a small grid needs no train
            energies, solver_error = found.energies, found.convergence
        else:
            energies = changed_levels(self._energies, carried, found)
            solver_error = difference_error(carried)
            # A train that has settled near its start inherits the start's error, and a little more.
            if not 1 <= found.convergence / carried.convergence <= 1.5:
                solver_error = carried.convergence + found.convergence
        if solver_error + self.reference.convergence > allowed_check_error(self.problem, grid):
            return unverified
        energies = energies[:count]
        signed = {
            "grid": (energies - self.reference.energies)[None],
            "eigensolver": np.full((1, count), solver_error),
            NEARBY: estimate.signed[NEARBY],
        }
        overlaps = self._weights(found.overlaps(carried) ** 2)
        states = replace(found.lowest(count), energies=energies)
        return GridErrors(signed, estimate.by_mode, overlaps[:count], states, verified=True)

    def adjoint(self, errors: GridErrors, weights: Signed) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each mode, the weighted errors' derivatives in its matrices and in its points."""
        grid, found = errors.work
        nearby = np.split(weights[NEARBY] @ self._means, len(found))
        of_energy = np.pad(weights["grid"], ((0, 0), (0, len(self.reference.beyond))))
        derivatives = []
        for k, (mode, own) in enumerate(zip(self._modes, found, strict=True)):
            points = grid.bases[k].points
            response = own.response(nearby[k].T @ mode.changes(points))
            bras = of_energy[k][:, None, None] * own.states + 2 * response
            in_matrices = np.einsum(
                "lap,jab,lbq->jpq", bras, mode.couplings, own.states, optimize=True
            )
            in_points = (nearby[k].T @ mode.changes(points, 1) * own.densities).sum(axis=0)
            derivatives.append((in_matrices, in_points))
        return derivatives

    def lagrangian(
        self, grid: Grid, hamiltonian: Hamiltonian, ceiling: Array | None, adjoint: list
    ) -> Array:
        rows = zip(self._modes, grid.bases, adjoint, strict=True)
        return sum(
            (in_matrices * mode.matrices.of(hamiltonian)).sum() + in_points @ basis.points
            for mode, basis, (in_matrices, in_points) in rows
        )

    @property
    def _solution(self) -> Solution:
        assert self.reference.rough is not None
        return self.reference.rough

    @property
    def _modes(self) -> tuple[_Mode, ...]:
        return _embedded_modes(self.problem.molecule, self._solution, self.problem.settings.j)

    @property
    def _energies(self) -> np.ndarray:
        return np.append(self.reference.energies, self.reference.beyond)

    def _weights(self, squares: np.ndarray) -> np.ndarray:
        return subspace_weights(squares, self._energies, self.problem.settings.tolerance)

    @property
    def _means(self) -> np.ndarray:
        """A change of the surface mixes close levels, so only their mean shift is meaningful."""
        window = cluster_window(self.problem.molecule, self._solution.grid.coordinates)
        means = cluster_means(self._energies, len(self.reference.energies), window)
        return np.pad(means, ((0, 0), (0, len(self._energies) - means.shape[1])))


@lru_cache(maxsize=4)
def _embedded_modes(molecule: Molecule | Model, solution: Solution, j: int) -> tuple[_Mode, ...]:
    """Each mode's problem, on a basis with enough points to tell all its functions apart."""
    # An odd size stays odd, as a Fourier basis needs.
    bases = tuple(replace(b, size=max(b.size + 2, 12) | b.size % 2) for b in solution.grid.bases)
    fine = replace(solution.grid, bases=bases)
    hamiltonian = build_hamiltonian(molecule, fine, j)
    states = solution.on_points_of(hamiltonian)
    problems, modes = mode_problems(states, hamiltonian, _MOST_SCHMIDT_VECTORS), []
    for k, (basis, problem) in enumerate(zip(bases, problems, strict=False)):
        matrices = ModeMatrices.independent(hamiltonian, k)
        own = matrices.of(hamiltonian)
        couplings = problem.split(own)
        exact = EmbeddedLevels.solve(couplings, own, problem.coefficients)
        changes = mode_changes(molecule, fine, k, float(solution.energies[-1]))
        modes.append(_Mode(matrices, couplings, basis, fine.coordinates.periods[k], exact, changes))
    return tuple(modes)


def _carried(solution: Solution, grid: Grid) -> States:
    """The reference states on the points of `grid`."""
    pairs = zip(grid.bases, solution.grid.bases, grid.coordinates.periods, strict=True)
    return solution.states.transformed(
        [basis_overlaps(new, old, period) @ old.rule.transform for new, old, period in pairs]
    )
