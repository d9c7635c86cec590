"""The design before any tuning: the surface's own grid, grown until it meets the tolerance."""

import dataclasses
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rovib_pl.design.design import Design, error_model
from rovib_pl.design.problem import Problem
from rovib_pl.design.reference import Reference, finest_tolerance, needs_states, reference_levels
from rovib_pl.dvr.basis import MAX_SIZE
from rovib_pl.encoding.norm import effective_zeta
from rovib_pl.errors import InputError
from rovib_pl.execution.distribute import distributed
from rovib_pl.execution.runner import Runner
from rovib_pl.execution.threads import COUNTING
from rovib_pl.fits.fit import fit_failure, with_fewer_terms, with_series
from rovib_pl.grids.choices import coordinate_choices
from rovib_pl.grids.growth import Round, grow
from rovib_pl.grids.levels import rough_levels
from rovib_pl.hamiltonian.grid import Grid, tied_modes
from rovib_pl.hamiltonian.series import MAX_TABULATED_MODES
from rovib_pl.resources.costing import rough_toffolis
from rovib_pl.solvers.davidson import block_size

# The share of the tolerance that the grid may take. Less leaves more to phase estimation, which
# then needs fewer steps, but a larger grid has a larger norm.
_GRID_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Attainable:
    """The `problem` that can be solved, and its `reference` levels.

    It is the one `asked` unless that tolerance is too fine to check, as `cause` then explains.
    """

    asked: Problem
    problem: Problem
    reference: Reference
    cause: str | None

    def answer(self, design: Design) -> Design:
        """Relabel a design with the problem that was asked, and say if that was not met."""
        return dataclasses.replace(design, problem=self.asked, unmet=self.cause or design.unmet)


def attainable(asked: Problem, grid: Grid, runner: Runner) -> Attainable:
    """The reference levels, and a looser tolerance if they cannot vouch for the one asked."""
    shared = distributed(asked.molecule, runner.executor)  # type: ignore[type-var]
    problem = dataclasses.replace(asked, molecule=shared)
    tolerance, finest, cause = asked.settings.tolerance, finest_tolerance(len(grid.sizes)), None
    if tolerance < finest:
        cause = f"the finest that can be checked for this molecule is {finest:g} cm^-1"
        problem = problem.with_settings(tolerance=10 * finest)
    problem = _with_fit(problem, grid, runner)
    if needs_states(problem, grid):  # a checkpoint cannot hold those
        runner.announce("reference levels")
        reference = reference_levels(problem, grid)
    else:
        saved = runner.once("reference levels", lambda: reference_levels(problem, grid).to_json())
        reference = Reference.from_json(saved)
    if reference.caveat:
        warnings.warn(reference.caveat, stacklevel=1)
    if (convergence := reference.convergence or 0) >= 0.95 * problem.settings.tolerance:
        cause = f"the reference levels converge only to {convergence:.2g} cm^-1"
        problem = problem.with_settings(tolerance=float(f"{3 * convergence:.2g}"))
    if cause:
        cause = (
            f"a tolerance of {tolerance:g} cm^-1 cannot be met: {cause}; raise it (the design "
            f"reported is for {problem.settings.tolerance:g})"
        )
    return Attainable(asked, problem, reference, cause)


def _with_fit(problem: Problem, grid: Grid, runner: Runner) -> Problem:
    """The problem with a series fitted to its surface, if it has many modes and is not one yet."""
    if problem.tabulated:
        return problem
    runner.announce("fitting a series to the surface")
    settings = problem.settings
    request = problem.molecule, grid.coordinates, settings.levels, settings.j, settings.tolerance
    if failure := fit_failure(*request):
        warnings.warn(f"{failure}; the design's accuracy is only estimated", stacklevel=1)
    fitted = with_fewer_terms(with_series(*request), *request[1:])
    return dataclasses.replace(problem, molecule=fitted)


def _coordinates(problem: Problem) -> tuple[str, ...]:
    """The coordinates that may be used."""
    if "coordinates" in problem.choices:
        return (problem.choices["coordinates"],)
    settings = problem.settings
    names = coordinate_choices(problem.molecule, count=settings.levels, j=settings.j)
    # Values that are given mode by mode belong to the coordinates that the user saw.
    return names[:1] if "parameters" in problem.choices else names


def first_grids(problem: Problem) -> list[Grid]:
    """The surface's own grid in each of the coordinates that suit it, the most promising first."""
    grids, refusals = [], []
    for coordinates in _coordinates(problem):
        try:
            grids.append(problem.start_grid(coordinates=coordinates))
        except InputError as refusal:
            refusals.append(refusal)
    if not grids:
        raise refusals[0]
    # A table too large to build has no meaningful cost, so many modes keep the best guess first.
    if not grids[1:] or len(grids[0].sizes) > MAX_TABULATED_MODES:
        return grids
    top = rough_levels(problem.molecule, problem.settings.levels, problem.settings.j)[-1]
    return sorted(grids, key=lambda grid: _rough_cost(problem, grid, top))


def _rough_cost(problem: Problem, grid: Grid, top: float) -> float:
    """The default method ranks the coordinates for every method, as it takes any size of grid."""
    try:
        hamiltonian = problem.hamiltonian(grid)
        with COUNTING:
            return rough_toffolis(hamiltonian) * float(effective_zeta(hamiltonian, top))
    except InputError:
        return math.inf


def grown(problem: Problem, reference: Reference, grid: Grid) -> Grid:
    """`grid` with enough points for the tolerance, or the most accurate that was found."""
    if "sizes" in problem.choices:
        return grid
    every_mode = (1.0,) * len(grid.sizes)
    while problem.states(grid) < block_size(problem.settings.levels):
        grid = _larger(problem, grid, every_mode)

    def measured(grid: Grid) -> Round[tuple[Grid, Sequence[float], bool]]:
        model, settings = error_model(problem, reference, grid), problem.settings
        errors, floor = model.measure(grid, problem.hamiltonian(grid), None), model.uncertainty
        is_enough = errors.total <= max(_GRID_SHARE * (settings.tolerance - floor), floor)
        is_enough &= settings.tuned or not errors.fragility(settings.tolerance)
        return Round((grid, errors.by_mode.tolist(), is_enough), errors.nearby + floor)

    def next_round(rounds: Sequence[Round]) -> Round | None:
        (grid, by_mode, is_enough), stalls = rounds[-1].solution, _stalls(rounds)
        if is_enough or stalls > 3:
            return None
        try:  # If growing the worst modes did not help, all of them grow.
            return measured(_larger(problem, grid, every_mode if stalls else by_mode))
        except InputError:  # a larger grid leaves the surface, or is past a limit
            return None

    rounds = grow(measured(grid), next_round, target=0.0, most_rounds=24)
    return min(rounds, key=lambda each: (not each.solution[2], each.error)).solution[0]


def _stalls(rounds: Sequence[Round]) -> int:
    """How many of the last rounds in a row failed to lower the least error by 30%."""
    errors = [each.error for each in rounds]
    gains = [k for k in range(1, len(errors)) if errors[k] <= 0.7 * min(errors[:k])]
    return len(errors) - 1 - max(gains, default=0)


def worst_modes(grid: Grid, by_mode: Sequence[float]) -> list[int]:
    """The modes with a quarter or more of the largest error, and those equivalent to them."""
    limit = max(by_mode) / 4
    return [
        m for modes in tied_modes(grid) if np.take(by_mode, modes).max() >= limit for m in modes
    ]


def _larger(problem: Problem, grid: Grid, by_mode: Sequence[float]) -> Grid:
    modes = worst_modes(grid, by_mode)
    sizes = [min(n + (m in modes) * max(n // 4, 2), MAX_SIZE) for m, n in enumerate(grid.sizes)]
    return problem.start_grid(coordinates=grid.coordinates, sizes=sizes)
