"""`rovib-pl levels`."""

from typing import Any

import click

from rovib_pl.cli import common
from rovib_pl.errors import LimitError


@click.command()
@common.target_argument
@click.option("--count", type=int, help="How many of the lowest levels.  [default: 10]")
@common.j_option
@click.option(
    "--tolerance",
    type=float,
    help="Convergence to aim for, in cm^-1.  [default: 0.002, or 0.1 past three modes]",
)
@common.molecule_options
@common.scheduler_option
@common.json_option
def levels(
    target: str,
    count: int | None,
    tolerance: float | None,
    scheduler: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Converged energy levels, from a classical eigensolve."""
    with common.working() as progress:
        from rovib_pl.design.reference import finest_tolerance
        from rovib_pl.design.targets import load_target
        from rovib_pl.execution.distribute import distributed
        from rovib_pl.execution.executor import executor_for
        from rovib_pl.grids.levels import levels as converged_levels
        from rovib_pl.molecules.molecule import provenance

        with executor_for(scheduler) as executor:
            request: Any = {"levels": count, **options}
            problem = load_target(target, executor, progress).with_options(request).problem
            settings, choices = problem.settings, problem.choices
            if "parameters" in choices:
                problem.start_grid()  # a job's faulty grid is refused, though levels need none
            aim = tolerance
            if tolerance is not None and tolerance > 0:  # a hopeless one must not run for long
                aim = max(tolerance, finest_tolerance(len(problem.start_grid().sizes)) / 20)
            progress("converging the levels", 0.0)
            found = converged_levels(
                distributed(problem.molecule, executor),  # type: ignore[type-var]
                settings.levels,
                settings.j,
                coordinates=choices.get("coordinates"),
                frame=choices.get("frame"),
                tolerance=aim,
            )
    record = {
        "molecule": problem.molecule.name,
        "j": settings.j,
        "energies_cm1": found.energies.tolist(),
        "convergence_cm1": float(found.convergence),
        "grid": found.grid.to_json(),
        **provenance(problem.molecule),
    }
    common.show(record, as_json, _report)
    if tolerance is not None and found.convergence > tolerance:
        raise LimitError(
            f"the levels could be converged only to {found.convergence:.2g} cm^-1; "
            "raise the tolerance"
        )


def _report(record: dict[str, Any]) -> tuple[Any, ...]:
    from rovib_pl.cli.answer import model
    from rovib_pl.cli.tables import labelled, table
    from rovib_pl.design.display import points

    energies, grid = record["energies_cm1"], record["grid"]
    rows = ((k, f"{e:.4f}", f"{e - energies[0]:.4f}") for k, e in enumerate(energies))
    return (
        f"{record['molecule']}, J = {record['j']}: converged to {record['convergence_cm1']:.2g} "
        f"cm^-1 on {points(grid['sizes'])} points in {grid['coordinates']} coordinates",
        table(["level", "energy (cm^-1)", "above the lowest"], rows, labels=0),
        labelled(model(record)),
    )
