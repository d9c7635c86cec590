"""`rovib-pl optimize`."""

from pathlib import Path
from typing import Any

import click

from rovib_pl.cli import common
from rovib_pl.errors import LimitError


@click.command()
@common.target_argument
@common.design_options
@common.machine_options
@common.scheduler_option
@click.option(
    "--checkpoint",
    type=common.OutputFile(),
    help="Keep progress in this file, and resume from it.",
)
@common.output_option
@common.plot_option("Draw the descent, the cost over two parameters, and qubits against T.")
@common.json_option
def optimize(
    target: str,
    t_rate: float,
    overlap: float,
    output: Path | None,
    plot: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Find the grid that makes phase estimation cheapest.

    Searches coordinates, basis families, sizes and parameters. Those that a flag or the job file
    names are kept.
    """
    common.refuse_overwriting(target, output, plot, options["checkpoint"])
    with common.working() as progress:
        from rovib_pl.cli.report import front_table, report
        from rovib_pl.design.implications import Machine
        from rovib_pl.design.results import save_result
        from rovib_pl.optimization import api

        Machine(t_rate, overlap)
        result: Any
        try:
            result = api.optimize(target, progress=progress, **options)
        except LimitError as error:
            result = error.closest
    record = result.to_json(t_rate, overlap)
    # Should the disk be full or the reader have gone, the other still gets the result.
    try:
        if as_json:
            common.print_json(record)
        else:
            title, summary, *details = report({name: record[name] for name in ("start", "best")})
            front = [front_table(record["front"])] if record["front"][1:] else []
            common.show(title, summary, *front, *details)
    finally:
        with common.working() as progress:
            if output:
                save_result(result, output, t_rate, overlap)
            if plot:
                progress("drawing", 0.0)
                from rovib_pl.cli.plots import optimisation_figure, save_figure

                save_figure(optimisation_figure(result), plot)
    if result.best.unmet:
        raise LimitError(result.best.unmet)
