"""The search for the cheapest design, as one function."""

import dataclasses
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from rovib_pl._arrays import in_64_bits
from rovib_pl.design.api import checked_request, first_design, options_among
from rovib_pl.design.design import Design, warn_if_tuned
from rovib_pl.design.results import Result, plain_choices, rebuild
from rovib_pl.design.start import Attainable
from rovib_pl.design.targets import Source, Target, load_target
from rovib_pl.errors import LimitError
from rovib_pl.execution.checkpoint import Checkpoint
from rovib_pl.execution.executor import Scheduler, executor_for
from rovib_pl.execution.runner import Progress, Runner, silent
from rovib_pl.execution.threads import on_one_thread
from rovib_pl.grids.choices import CoordinateChoice
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.molecules.coordinates.frames import FRAME_NAMES
from rovib_pl.molecules.custom import probes
from rovib_pl.molecules.equilibrium import energies_at
from rovib_pl.molecules.job import job_to_json
from rovib_pl.molecules.molecule import Molecule
from rovib_pl.optimization.finalists import Finalists
from rovib_pl.optimization.search import MOST_STEPS


@on_one_thread
@in_64_bits
def optimize(
    target: Source,
    *,
    levels: int | None = None,
    j: int | None = None,
    tolerance: float | None = None,
    confidence: float | None = None,
    max_qubits: int | None = None,
    method: str | None = None,
    objective: str | None = None,
    tuned: bool | None = None,
    coordinates: CoordinateChoice = None,
    frame: str | None = None,
    families: str | Sequence[str] | None = None,
    sizes: int | Sequence[int] | None = None,
    expansion_order: int | None = None,
    exponent: float | None = None,
    grid: Grid | None = None,
    ceiling: float | None = None,
    scheduler: Scheduler = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
    **others: Any,
) -> Result:
    """The cheapest design that a search of the grids finds, starting from that of `estimate`.

    Coordinates, a frame, families and sizes that are given are kept. The rest is searched, and
    optax tunes each candidate's parameters and ceiling.

    Args:
        target: A molecule, a built-in's name, a job, or the path of a job file, a force-field file
            or a saved result. A keyword that is left at None keeps the target's own setting.
        levels: How many of the lowest levels must be right; 10 by default.
        j: The total angular momentum; 0 by default.
        tolerance: The whole error allowed in each level, in cm^-1; 1 by default.
        confidence: The probability that one run lands within the tolerance. By default, one
            standard deviation of phase estimation is budgeted.
        max_qubits: A limit on the logical qubits.
        method: "auto" for the cheapest encoding, or the name of one, such as "fbr-dvr".
        objective: "t_count", or "volume" for qubits times T gates.
        tuned: If True, the grid need only fit this surface's energies, and errors may cancel. By
            default they add in magnitude, the states must be right too, and the grid must hold on
            nearby surfaces.
        coordinates: "valence", "radau", "jacobi", "polyspherical" or a Z-matrix.
        frame: The body frame at J > 0.
        families: The basis family of all modes, or of each.
        sizes: The number of points of all modes, or of each.
        expansion_order: L, to replace the surface by its L-mode expansion.
        exponent: How a table too large to build is assumed to grow in cost.
        grid: Your own grid, from which the search starts.
        ceiling: With a `grid`, the energy in cm^-1 at which the potential is capped.
        scheduler: A Dask client, or the address of a Dask scheduler, to share the work.
        checkpoint: A file that keeps each finished task, so that the same call can resume.
        progress: A function that is told the name of each stage and the fraction done.
        **others: `count` is another name for `levels`.

    Returns:
        The Result. If the given sizes or limits can be met only under the rules of `tuned`, its
        best design is marked so, with a warning.

    Raises:
        LimitError: If the tolerance or the qubit limit is not met. Its `closest` is a Result.

    Example:
        >>> import rovib_pl
        >>> result = rovib_pl.optimize("co", levels=2)
        >>> result.best.costing.t_count < result.start.costing.t_count
        True
    """
    options = options_among(locals(), others)
    with executor_for(scheduler) as executor:
        request = checked_request(load_target(target, executor, progress), options, grid, ceiling)
        kept = Checkpoint(os.fspath(checkpoint), _identity(request)) if checkpoint else Checkpoint()
        runner = Runner(progress, executor, kept)
        result = improved(*first_design(request, runner.part(0, 0.12)), runner.part(0.12, 1))
    if result.best.unmet:
        raise LimitError(result.best.unmet, result)
    warn_if_tuned(result.best)
    return result


def improved(
    attained: Attainable,
    start: Design,
    others: Sequence[Grid],
    runner: Runner,
    steps: int = MOST_STEPS,
) -> Result:
    """Search from the `start` and from grids in `others` coordinates, with so many optax steps."""
    problem, first = attained.problem, start.summary
    # No smaller grid saves a third of the narrowest design's qubits.
    too_wide = first.logical_qubits > 1.5 * (problem.settings.max_qubits or np.inf)
    if attained.cause or (too_wide and not first.rank(problem.settings).excess_error):
        return Result(attained.answer(start), attained.answer(start))
    is_free = isinstance(problem.molecule, Molecule) and "frame" not in problem.choices
    frames = FRAME_NAMES if is_free and problem.settings.j and start.grid.sizes[1:] else ()
    turned = [dataclasses.replace(start.grid, frame=f) for f in frames if f != start.grid.frame]
    finalists, best = Finalists(problem, attained.reference, steps, [first]), start
    finalists.run([start.grid, *turned, *others], runner.part(0, 0.97))
    runner.part(0.97, 1).announce("rebuilding the best design")
    if finalists.best is not first:
        best = rebuild(problem, attained.reference, finalists.best)
    history, front = finalists.history(), finalists.front()
    return Result(attained.answer(start), attained.answer(best), history, front)


def _identity(target: Target) -> Any:
    """JSON that tells this optimisation from any other."""
    problem, molecule = target.problem, target.problem.molecule
    job = problem.job and job_to_json(problem.job)
    settings = dataclasses.asdict(problem.settings)
    del settings["tuned"]  # the tasks' own names tell it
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
