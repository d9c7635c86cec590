"""The main job as functions: zeta, the estimate on one grid, and the optimisation."""

import dataclasses
import os
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from rovib_pl._arrays import in_64_bits
from rovib_pl.design.api import checked_request, first_design
from rovib_pl.design.design import Design, rank
from rovib_pl.design.results import Result, plain_choices, rebuild
from rovib_pl.design.start import Attainable
from rovib_pl.design.targets import Options, SavedDesign, Source, Target, load_target
from rovib_pl.errors import LimitError
from rovib_pl.execution.checkpoint import Checkpoint
from rovib_pl.execution.executor import executor_for
from rovib_pl.execution.runner import Progress, Runner, silent
from rovib_pl.execution.threads import on_one_thread
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.molecules.custom import probes
from rovib_pl.molecules.equilibrium import energies_at
from rovib_pl.molecules.job import job_to_json
from rovib_pl.molecules.molecule import Molecule
from rovib_pl.optimization.finals import Finalists

_HOPELESS_WIDTH = 1.5  # no smaller grid saves a third of the narrowest design's qubits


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
    with executor_for(scheduler) as executor:
        request = checked_request(load_target(target, executor, progress), options, grid, ceiling)
        kept = Checkpoint(os.fspath(checkpoint), _identity(request)) if checkpoint else Checkpoint()
        runner = Runner(progress, executor, kept)
        attained, start, others = first_design(request, runner.part(0, 0.12))
        result = _improved(attained, start, others, runner.part(0.12, 1))
    if result.best.unmet:
        raise LimitError(result.best.unmet, result)
    return result


def _improved(
    attained: Attainable, start: Design, others: Sequence[Grid], runner: Runner
) -> Result:
    settings, first = attained.problem.settings, start.to_json()
    too_wide = first["logical_qubits"] > _HOPELESS_WIDTH * (settings.max_qubits or np.inf)
    if attained.cause or (too_wide and not rank(first, settings)[0]):
        return Result(attained.answer(start), attained.answer(start))
    finals = Finalists(attained.problem, attained.reference, [first])
    finals.run([start.grid, *others], runner.part(0, 0.97))
    runner.part(0.97, 1).announce("checking the best design afresh")
    best = start
    if finals.best is not first:
        best = rebuild(attained.problem, attained.reference, SavedDesign.from_json(finals.best))
    return Result(attained.answer(start), attained.answer(best), finals.history(), finals.front())


def _identity(target: Target) -> Any:
    """JSON that tells this optimisation from any other."""
    problem, molecule = target.problem, target.problem.molecule
    job = problem.job and job_to_json(problem.job)
    settings = dataclasses.asdict(problem.settings)
    if settings["confidence"] is None:  # as in checkpoints from before there was such a setting
        del settings["confidence"]
    return [
        job and [job["tables"], job["files"], job.get("python", {}).get("sha256")],
        energies_at(molecule, probes(molecule.geometry)).round(6).tolist(),
        np.asarray(molecule.masses if isinstance(molecule, Molecule) else molecule.metric).tolist(),
        [molecule.expansion_order, molecule.ceiling],
        settings,
        plain_choices(problem),
        target.grid and [target.grid.to_json(), target.ceiling],
    ]
