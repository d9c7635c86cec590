"""The design before any tuning: the surface's own grid, grown until it meets the tolerance."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from rovib_pl.design.design import Design, gauge_for
from rovib_pl.design.problem import Problem
from rovib_pl.design.reference import Reference, finest_tolerance, reference_levels
from rovib_pl.dvr.basis import MAX_SIZE
from rovib_pl.encoding.norm import effective_zeta
from rovib_pl.errors import InputError
from rovib_pl.execution.distribute import distributed
from rovib_pl.execution.runner import Runner
from rovib_pl.grids.choices import coordinate_choices
from rovib_pl.grids.levels import rough_levels
from rovib_pl.hamiltonian.grid import Grid, tied_modes
from rovib_pl.resources.costing import rough_toffolis
from rovib_pl.solvers.davidson import block_size

_GOOD_ENOUGH = 0.4  # of the tolerance
_MOST_ROUNDS, _MOST_STALLS = 24, 3
_BLAMED = 0.25  # a mode grows if it has this much of the greatest blame


@dataclass(frozen=True, eq=False)
class Aim:
    """The `problem` that is worked on: the one `asked`, or a looser one for the given `cause`."""

    asked: Problem
    problem: Problem
    reference: Reference
    cause: str | None

    def answer(self, design: Design) -> Design:
        """A design for the problem worked on, as the answer to the one that was asked."""
        return dataclasses.replace(design, problem=self.asked, unmet=self.cause or design.unmet)


def attainable(asked: Problem, grid: Grid, runner: Runner) -> Aim:
    """The reference levels, and a looser tolerance if they cannot vouch for the one asked."""
    shared = distributed(asked.molecule, runner.executor)  # type: ignore[type-var]
    problem = dataclasses.replace(asked, molecule=shared)
    tolerance, finest, cause = asked.settings.tolerance, finest_tolerance(len(grid.sizes)), None
    if tolerance < finest:
        cause = f"the finest that can be checked for this molecule is {finest:g} cm^-1"
        problem = problem.with_settings(tolerance=10 * finest)
    saved = runner.once("reference levels", lambda: reference_levels(problem, grid).to_json())
    reference = Reference.from_json(saved)
    if (convergence := reference.convergence or 0) >= 0.95 * problem.settings.tolerance:
        cause = f"the reference levels converge only to {convergence:.2g} cm^-1"
        problem = problem.with_settings(tolerance=float(f"{3 * convergence:.2g}"))
    if cause:
        cause = (
            f"a tolerance of {tolerance:g} cm^-1 cannot be met: {cause}; raise it (the design "
            f"reported is for {problem.settings.tolerance:g})"
        )
    return Aim(asked, problem, reference, cause)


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
    if not grids[1:]:
        return grids
    top = rough_levels(problem.molecule, problem.settings.levels, problem.settings.j)[-1]
    return sorted(grids, key=lambda grid: _rough_cost(problem, grid, top))


def _rough_cost(problem: Problem, grid: Grid, top: float) -> float:
    """The default method ranks the coordinates for every method, as it takes any size of grid."""
    try:
        hamiltonian = problem.hamiltonian(grid)
        return rough_toffolis(hamiltonian) * float(effective_zeta(hamiltonian, top))
    except InputError:
        return math.inf


def grown(problem: Problem, reference: Reference, grid: Grid) -> Grid:
    """`grid` with enough points for the tolerance, or the most accurate that was found."""
    if "sizes" in problem.choices:
        return grid
    tried: list[tuple[Grid, float]] = []
    stalls = 0
    for _ in range(_MOST_ROUNDS):
        try:
            if problem.states(grid) < block_size(problem.settings.levels):
                grid = _larger(problem, grid, (1.0,) * len(grid.sizes))
                continue
            gauge = gauge_for(problem, reference, grid)
            reading = gauge.read(grid, None)
            error = reading.error + gauge.uncertainty
            stalls = stalls + 1 if tried and error > 0.7 * min(e for _, e in tried) else 0
            tried.append((grid, error))
            room = problem.settings.tolerance - gauge.uncertainty
            if (
                reading.error <= max(_GOOD_ENOUGH * room, gauge.uncertainty)
                or stalls > _MOST_STALLS
            ):
                break
            # If the modes that seemed to be at fault were not, all of them grow.
            grid = _larger(problem, grid, (1.0,) * len(grid.sizes) if stalls else reading.blame)
        except InputError:
            if not tried:
                raise
            break  # a larger grid leaves the surface, or is past a limit
    return min(tried, key=lambda pair: pair[1])[0]


def blamed_modes(grid: Grid, blame: tuple[float, ...]) -> list[int]:
    """The modes that most of the error is put down to, with those that are tied to them."""
    limit = _BLAMED * max(blame)
    return [m for modes in tied_modes(grid) if np.take(blame, modes).max() >= limit for m in modes]


def _larger(problem: Problem, grid: Grid, blame: tuple[float, ...]) -> Grid:
    modes = blamed_modes(grid, blame)
    sizes = [min(n + (m in modes) * max(n // 4, 2), MAX_SIZE) for m, n in enumerate(grid.sizes)]
    return problem.start_grid(coordinates=grid.coordinates, sizes=sizes)
