"""The main job as functions: zeta, the estimate on one grid, and the optimisation."""

import dataclasses
import os
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from rovib_pl._arrays import Array, in_64_bits
from rovib_pl.encoding import norm
from rovib_pl.errors import InputError, LimitError
from rovib_pl.execution.checkpoint import Checkpoint
from rovib_pl.execution.executor import executor_for
from rovib_pl.execution.threads import on_one_thread
from rovib_pl.hamiltonian.grid import Grid, check_grid
from rovib_pl.molecules.custom import probes
from rovib_pl.molecules.equilibrium import energies_at
from rovib_pl.molecules.job import job_to_json
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.optimization.design import Design, design_on, rank
from rovib_pl.optimization.finals import Finals
from rovib_pl.optimization.problem import Problem, Progress, Settings, silent
from rovib_pl.optimization.results import Result, plain_choices, rebuild
from rovib_pl.optimization.runner import Runner
from rovib_pl.optimization.start import Aim, attainable, first_grids, grown
from rovib_pl.optimization.targets import Options, SavedDesign, Source, Target, load_target

_HOPELESS_WIDTH = 1.5  # no smaller grid saves a third of the narrowest design's qubits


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
    request = _request(target, options, grid, ceiling)
    with executor_for(scheduler) as executor:
        aim, design, _ = _start(request, Runner(progress, executor))
    design = aim.answer(design)
    if design.unmet:
        raise LimitError(design.unmet, design)
    return design


@on_one_thread
@in_64_bits
def optimize(
    target: Source,
    *,
    grid: Grid | None = None,
    ceiling: float | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
    **options: Unpack[Options],
) -> Result:
    """The cheapest design that a search of the grids finds, starting from that of `estimate`.

    Independent tasks run on the Dask `scheduler` if there is one. Each is kept in the `checkpoint`
    file as it ends, and a later call with the same input goes on from there. Raises a LimitError,
    whose `closest` is a Result, if the tolerance or the qubit limit is not met.
    """
    request = _request(target, options, grid, ceiling)
    kept = Checkpoint(os.fspath(checkpoint), _identity(request)) if checkpoint else Checkpoint()
    with executor_for(scheduler) as executor:
        runner = Runner(progress, executor, kept)
        aim, start, others = _start(request, runner.part(0, 0.12))
        result = _improved(aim, start, others, runner.part(0.12, 1))
    if result.best.unmet:
        raise LimitError(result.best.unmet, result)
    return result


def _request(source: Source, options: Options, grid: Grid | None, ceiling: float | None) -> Target:
    target = load_target(source).with_options(options)
    if grid is None:
        if ceiling is not None:
            raise InputError("a ceiling belongs to a grid; give the grid too")
        return target
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, as start_grid gives; got {type(grid).__name__}")
    if ceiling is not None and not np.isfinite(ceiling):
        raise InputError(f"the ceiling must be a finite number of cm^-1; got {ceiling}")
    cap = None if ceiling is None else float(ceiling)
    return Target(target.problem, SavedDesign(grid, cap, None, 0))


def _start(target: Target, runner: Runner) -> tuple[Aim, Design, list[Grid]]:
    """The design before any tuning, and the surface's own grids in other coordinates."""
    runner.announce("deriving a grid from the surface")
    if target.saved:
        check_grid(target.problem.molecule, target.saved.grid)
    first, *others = [target.saved.grid] if target.saved else first_grids(target.problem)
    aim = attainable(target.problem, first, runner.part(0.1, 0.4))
    problem, reference = aim.problem, aim.reference
    if target.saved:
        runner.part(0.4, 1).announce("costing the given grid")
        return aim, rebuild(problem, reference, target.saved), others
    grid = runner.part(0.4, 0.6).once(
        "growing the grid", lambda: grown(problem, reference, first).to_json()
    )
    runner.part(0.6, 1).announce("costing the surface's own grid")
    return aim, design_on(problem, reference, Grid.from_json(grid)), others


def _improved(aim: Aim, start: Design, others: Sequence[Grid], runner: Runner) -> Result:
    settings, first = aim.problem.settings, start.to_json()
    too_wide = first["logical_qubits"] > _HOPELESS_WIDTH * (settings.max_qubits or np.inf)
    if aim.cause or (too_wide and not rank(first, settings)[0]):
        return Result(aim.answer(start), aim.answer(start))
    finals = Finals(aim.problem, aim.reference, [first])
    finals.run([start.grid, *others], runner.part(0, 0.97))
    runner.part(0.97, 1).announce("checking the best design afresh")
    best = start
    if finals.best is not first:
        best = rebuild(aim.problem, aim.reference, SavedDesign.from_json(finals.best))
    return Result(aim.answer(start), aim.answer(best), finals.history(), finals.front())


def _identity(target: Target) -> Any:
    """JSON that tells this optimisation from any other."""
    problem, molecule, saved = target.problem, target.problem.molecule, target.saved
    job = problem.job and job_to_json(problem.job)
    return [
        job and [job["tables"], job["files"], job.get("python", {}).get("sha256")],
        energies_at(molecule, probes(molecule.geometry)).round(6).tolist(),
        np.asarray(molecule.masses if isinstance(molecule, Molecule) else molecule.metric).tolist(),
        [molecule.expansion_order, molecule.ceiling],
        dataclasses.asdict(problem.settings),
        plain_choices(problem),
        saved and [saved.grid.to_json(), saved.ceiling],
    ]
