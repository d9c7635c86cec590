"""The norm and the cheapest design on one grid."""

from typing import Unpack

import numpy as np

from rovib_pl._arrays import Array, in_64_bits
from rovib_pl.design.design import Design, design_on
from rovib_pl.design.problem import Problem, Settings
from rovib_pl.design.results import rebuild
from rovib_pl.design.start import Attainable, attainable, first_grids, grown
from rovib_pl.design.targets import Options, Source, Target, load_target
from rovib_pl.encoding import norm
from rovib_pl.errors import InputError, LimitError
from rovib_pl.execution.executor import executor_for
from rovib_pl.execution.runner import Progress, Runner, silent
from rovib_pl.execution.threads import on_one_thread
from rovib_pl.hamiltonian.grid import Grid, check_grid
from rovib_pl.molecules.molecule import Model, Molecule


@in_64_bits
def zeta(
    molecule: Molecule | Model,
    grid: Grid,
    j: int = 0,
    *,
    method: str = "auto",
    ceiling: Array | None = None,
    energy: Array | None = None,
) -> Array:
    """The block-encoding's normalisation in cm^-1, before its weights are rounded for gates.

    With an `energy`, it is the effective zeta that phase estimation pays for at that level. JAX
    can compile and differentiate it in the grid's parameters, the ceiling and the energy.
    """
    problem = Problem(molecule, Settings(j=j, method=method))
    hamiltonian, method = problem.hamiltonian(grid, ceiling), problem.settings.method
    if energy is None:
        return norm.zeta(hamiltonian, method)
    return norm.effective_zeta(hamiltonian, energy, method)


@on_one_thread
@in_64_bits
def estimate(
    target: Source,
    *,
    grid: Grid | None = None,
    ceiling: float | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
    **options: Unpack[Options],
) -> Design:
    """The cheapest design on one grid: the given one, a saved one, or the surface's own.

    Raises a LimitError, whose `closest` is a Design, if the tolerance or qubit limit is not met.
    """
    with executor_for(scheduler) as executor:
        request = checked_request(load_target(target, executor, progress), options, grid, ceiling)
        attained, design, _ = first_design(request, Runner(progress, executor))
    design = attained.answer(design)
    if design.unmet:
        raise LimitError(design.unmet, design)
    return design


def checked_request(
    source: Source, options: Options, grid: Grid | None, ceiling: float | None
) -> Target:
    target = load_target(source).with_options(options)
    if grid is None:
        if ceiling is not None:
            raise InputError("a ceiling belongs to a grid; give the grid too")
        return target
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, as start_grid gives; got {type(grid).__name__}")
    if ceiling is not None and not np.isfinite(ceiling):
        raise InputError(f"the ceiling must be a finite number of cm^-1; got {ceiling}")
    return Target(target.problem, grid, None if ceiling is None else float(ceiling))


def first_design(target: Target, runner: Runner) -> tuple[Attainable, Design, list[Grid]]:
    """The design before any tuning, and the surface's own grids in other coordinates."""
    runner.announce("deriving a grid from the surface")
    if target.grid:
        check_grid(target.problem.molecule, target.grid)
    first, *others = [target.grid] if target.grid else first_grids(target.problem)
    attained = attainable(target.problem, first, runner.part(0.1, 0.4))
    problem, reference = attained.problem, attained.reference
    if problem.molecule.fit:
        problem.molecule.fit.warn_if_beyond(reference.energies[-1])
    if target.grid:
        runner.part(0.4, 1).announce("costing the given grid")
        if target.saved:
            return attained, rebuild(problem, reference, target.saved), others
        return attained, design_on(problem, reference, first, target.ceiling), others
    grid = runner.part(0.4, 0.6).once(
        "growing the grid", lambda: grown(problem, reference, first).to_json()
    )
    runner.part(0.6, 1).announce("costing the surface's own grid")
    return attained, design_on(problem, reference, Grid.from_json(grid)), others
