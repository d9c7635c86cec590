"""The converged levels from which a design's errors are measured."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rovib_pl.design.problem import Problem
from rovib_pl.design.reference_states import cluster_means, cluster_window
from rovib_pl.errors import InputError
from rovib_pl.grids.choices import coordinates_for
from rovib_pl.grids.convergence import converged
from rovib_pl.grids.growth import Solution
from rovib_pl.grids.levels import rough_levels, within_reach
from rovib_pl.grids.start import start_grid
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.potential import MAX_ENTRIES
from rovib_pl.hamiltonian.series import fit_of, uses_series
from rovib_pl.resources.budget import ErrorBudget
from rovib_pl.solvers.davidson import MAX_ELEMENTS, block_size
from rovib_pl.solvers.differences import difference_error
from rovib_pl.solvers.solve import solve
from rovib_pl.solvers.train.dmrg import MAX_LEVELS


@dataclass(frozen=True, eq=False)
class Reference:
    """The target levels' `energies`, converged to `convergence` cm^-1.

    That is None if they could not be converged well enough to verify a design. They are then the
    best that a tensor train found, with its `uncertainty`, or else those of harmonic oscillators
    and a rigid rotor. `caveat` is what a user should be told of them. For a molecule of many modes,
    `rough` holds states from which the errors of other grids are found. They go on past the last
    target if that has close neighbours, whose accurate energies are then `beyond`.
    """

    energies: np.ndarray
    convergence: float | None
    uncertainty: float | None = None
    caveat: str | None = None
    rough: Solution | None = None
    beyond: tuple[float, ...] = ()

    def can_verify(self, problem: Problem, grid: Grid) -> bool:
        """Whether a dense eigensolve on `grid` is affordable, and there are true levels."""
        elements = problem.states(grid) * block_size(len(self.energies))
        is_built = np.prod(grid.sizes, dtype=float) <= MAX_ENTRIES and self.rough is None
        return self.convergence is not None and is_built and 2 * elements <= MAX_ELEMENTS

    def to_json(self) -> dict[str, Any]:
        return {
            "energies_cm1": self.energies.tolist(),
            "convergence_cm1": self.convergence,
            "uncertainty_cm1": self.convergence if self.uncertainty is None else self.uncertainty,
            "caveat": self.caveat,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Reference":
        energies = np.array(data["energies_cm1"], dtype=float)
        return cls(
            energies, data["convergence_cm1"], data.get("uncertainty_cm1"), data.get("caveat")
        )


def finest_tolerance(modes: int) -> float:
    """Below this, converging the reference well enough would be slow or impossible."""
    return 1e-6 if modes == 1 else 1e-4 if modes <= 3 else 1e-2


def needs_states(problem: Problem, grid: Grid) -> bool:
    """Whether the reference is that of a sum of products, whose states the error model needs."""
    return not problem.tabulated and uses_series(problem.molecule, grid.coordinates)


def allowed_check_error(problem: Problem, grid: Grid) -> float:
    """The most that the reference and the solver may together be off, for a verified design.

    Their error is charged, so past half of what a fit leaves such a design would be too dear.
    """
    fit = fit_of(problem.molecule, grid.coordinates)
    return (problem.settings.tolerance - (fit.error if fit else 0.0)) / 2


def reference_levels(problem: Problem, grid: Grid) -> Reference:
    """The target levels, converged well within the tolerance if an eigensolver can reach them."""
    if needs_states(problem, grid):
        return _from_tensor_train(problem, grid)
    molecule, settings, modes = problem.molecule, problem.settings, len(grid.sizes)
    count, j = settings.levels, settings.j
    # Only a truncated expansion depends on its coordinates.
    is_truncated = (molecule.expansion_order or modes) < modes
    choice = grid.coordinates if is_truncated else None
    # Past seven modes a level or two may still converge, but no table could be checked on them.
    is_series = uses_series(molecule, grid.coordinates)
    if modes > 7 or is_series or not within_reach(molecule, count, j, choice):
        return Reference(rough_levels(molecule, count, j), None)
    # A lower cap costs time, and a higher one takes more of a wide tolerance.
    wanted = min(ErrorBudget(settings.tolerance).share("reference"), 2e-3 if modes <= 3 else 0.5)
    found = converged(
        molecule, coordinates_for(molecule, choice, count, j), "bond", count, j, wanted
    )
    caveat = found.caveat(settings.tolerance)
    if not found.is_meaningful:
        if not found.metastable:
            raise InputError(caveat)
        return Reference(rough_levels(molecule, count, j), None, caveat=caveat)
    return Reference(found.solution.energies, found.convergence, caveat=caveat)


def _count_with_neighbours(problem: Problem, grid: Grid) -> int:
    """The number of target levels, and of those just above, which a grid may mix with them."""
    count = problem.settings.levels
    first = start_grid(
        problem.molecule,
        count=count,
        j=problem.settings.j,
        coordinates=grid.coordinates,
        frame=grid.frame,
    )
    window = cluster_window(problem.molecule, grid.coordinates)
    # Four more levels cover most degeneracies, and a second of work tells them from their gaps.
    more = max(count, min(count + 4, MAX_LEVELS))
    found = solve(problem.hamiltonian(first), more, tolerance=window / 3, work=3e10)
    return cluster_means(found.energies, count, window).shape[1]


def _from_tensor_train(problem: Problem, grid: Grid) -> Reference:
    settings = problem.settings
    # Twice the usual share, as a train's last digits are dear.
    wanted = 2 * ErrorBudget(settings.tolerance).share("reference")
    request = _count_with_neighbours(problem, grid), settings.j, wanted
    found = converged(problem.molecule, grid.coordinates, grid.frame, *request)
    energies, beyond = np.split(found.solution.energies, [settings.levels])
    caveat, states = found.caveat(settings.tolerance), (found.rough, tuple(beyond))
    has_limit = found.is_meaningful and not found.solution.states.lost_well
    assert found.rough is not None
    check_error = found.convergence + difference_error(found.rough.states)
    if has_limit and check_error <= allowed_check_error(problem, grid):
        return Reference(energies, found.convergence, None, caveat, *states)
    unverified = "The design is not verified: its errors are estimated from the best states found"
    if not found.is_meaningful:
        return Reference(energies, None, None, f"{caveat}. {unverified}", *states)
    short = (
        f"the levels could be converged only to {found.convergence:.2g} cm^-1, and a design "
        f"could be checked only to {check_error:.2g}. {unverified}"
    )
    notes = f"{short}. Also, {caveat}" if caveat else short
    return Reference(energies, None, found.convergence, notes, *states)
