"""The norm and the cheapest design on one grid."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from rovib_pl._arrays import Array, in_64_bits
from rovib_pl.design.design import Design, design_on, warn_if_tuned
from rovib_pl.design.problem import Problem, Settings
from rovib_pl.design.results import rebuild
from rovib_pl.design.start import Attainable, attainable, first_grids, grown
from rovib_pl.design.targets import Options, Source, Target, load_target
from rovib_pl.encoding import norm
from rovib_pl.errors import InputError, LimitError
from rovib_pl.execution.executor import Scheduler, executor_for
from rovib_pl.execution.runner import Progress, Runner, silent
from rovib_pl.execution.threads import on_one_thread
from rovib_pl.grids.choices import CoordinateChoice
from rovib_pl.hamiltonian.grid import Grid, check_grid
from rovib_pl.molecules.builtin import as_molecule
from rovib_pl.molecules.molecule import Model, Molecule


@in_64_bits
def zeta(
    molecule: Molecule | Model | str,
    grid: Grid,
    j: int = 0,
    *,
    method: str = "auto",
    ceiling: Array | None = None,
    energy: Array | None = None,
) -> Array:
    """The block-encoding's normalisation, before its weights are rounded for gates.

    JAX can compile and differentiate it in the grid's parameters, the ceiling and the energy. A
    descent on it alone ruins the levels: `qpe_cost` is the function to minimise.

    Args:
        molecule: A molecule, or a built-in's name.
        grid: The grid.
        j: The total angular momentum.
        method: "auto" for the default encoding, or the name of another.
        ceiling: The energy in cm^-1 at which the potential is capped.
        energy: A level in cm^-1, to get the effective zeta that phase estimation pays for there.

    Returns:
        Zeta in cm^-1.

    Example:
        >>> import rovib_pl
        >>> grid = rovib_pl.start_grid(rovib_pl.builtin("co"), count=2)
        >>> bool(rovib_pl.zeta("co", grid, energy=3225.0) < rovib_pl.zeta("co", grid))
        True
    """
    problem = Problem(as_molecule(molecule), Settings(j=j, method=method))
    hamiltonian, method = problem.hamiltonian(grid, ceiling), problem.settings.method
    if energy is None:
        return norm.zeta(hamiltonian, method)
    return norm.effective_zeta(hamiltonian, energy, method)


@on_one_thread
@in_64_bits
def estimate(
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
    progress: Progress = silent,
    **others: Any,
) -> Design:
    """The cheapest design on one grid: the given one, a saved one, or the surface's own.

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
        grid: Your own grid, which is costed as it is.
        ceiling: With a `grid`, the energy in cm^-1 at which the potential is capped.
        scheduler: A Dask client, or the address of a Dask scheduler, to share the work.
        progress: A function that is told the name of each stage and the fraction done.
        **others: `count` is another name for `levels`.

    Returns:
        The Design. If the given sizes or grid meet only the rules of `tuned`, it is marked so,
        with a warning.

    Raises:
        LimitError: If the tolerance or the qubit limit is not met. Its `closest` is a Design.

    Example:
        >>> import rovib_pl
        >>> costing = rovib_pl.estimate("co", levels=2, tolerance=0.5).costing
        >>> costing.verified, costing.max_level_error + costing.qpe_error <= 0.5
        (True, True)
    """
    options = options_among(locals(), others)
    with executor_for(scheduler) as executor:
        request = checked_request(load_target(target, executor, progress), options, grid, ceiling)
        attained, design, _ = first_design(request, Runner(progress, executor))
    design = attained.answer(design)
    if design.unmet:
        raise LimitError(design.unmet, design)
    warn_if_tuned(design)
    return design


def options_among(arguments: Mapping[str, Any], others: Mapping[str, Any]) -> Options:
    """Those of a function's `arguments` that are Options, and `others` that are checked later."""
    named = {name: arguments[name] for name in Options.__annotations__ if name in arguments}
    return cast(Options, {**named, **others})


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
    if reference.rough is not None:  # its states and any fit hold in these coordinates alone
        others = []
        first = target.grid or problem.start_grid(coordinates=first.coordinates)
    if problem.molecule.fit:
        problem.molecule.fit.warn_if_beyond(reference.energies[-1])
    if target.grid:
        runner.part(0.4, 1).announce("costing the given grid")
        if target.saved:
            return attained, rebuild(problem, reference, target.saved), others
        return attained, design_on(problem, reference, first, target.ceiling), others
    stage = "growing the grid" if problem.settings.tuned else "growing a robust grid"
    grid = runner.part(0.4, 0.6).once(stage, lambda: grown(problem, reference, first).to_json())
    runner.part(0.6, 1).announce("costing the surface's own grid")
    return attained, design_on(problem, reference, Grid.from_json(grid)), others
