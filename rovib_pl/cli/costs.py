"""`rovib-pl estimate` and `rovib-pl optimize`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from rovib_pl.cli import common
from rovib_pl.errors import InputError, LimitError


@click.command()
@common.design_options
def estimate(target: str, output: Path | None, **options: Any) -> None:
    """The cost of phase estimation on one grid.

    That is the grid of a saved result, or else one derived from the surface and grown until it
    meets the tolerance.
    """
    common.refuse_overwriting(target, output)
    if output and output.exists() and Path(target).exists() and output.samefile(target):
        raise InputError(
            f"saving over {output} would lose its search; give the output another name"
        )
    from rovib_pl.design import api

    _run(api.estimate, target, output, None, **options)


@click.command()
@common.design_options
@click.option(
    "--checkpoint",
    type=common.OutputFile(),
    help="Keep progress in this file, and resume from it.",
)
@common.plot_option("Draw the descent, the cost over two parameters, and qubits against T.")
def optimize(target: str, output: Path | None, plot: Path | None, **options: Any) -> None:
    """Find the grid that makes phase estimation cheapest.

    Searches coordinates, basis families, sizes and parameters. Those that a flag or the job file
    names are kept.
    """
    common.refuse_overwriting(target, output, plot, options["checkpoint"])
    from rovib_pl.optimization import api

    _run(api.optimize, target, output, plot, **options)


def _run(
    function: Callable[..., Any],
    target: str,
    output: Path | None,
    plot: Path | None,
    t_rate: float,
    overlap: float,
    as_json: bool,
    **options: Any,
) -> None:
    """Call the library's `function`, and print, save and draw its result, or the closest one."""
    with common.working() as progress:
        from rovib_pl.cli.report import report
        from rovib_pl.design.implications import Machine
        from rovib_pl.design.results import save_result

        Machine(t_rate, overlap)
        try:
            result = function(target, progress=progress, **options)
        except LimitError as error:
            result = error.closest
    record = result.to_json(t_rate, overlap)
    # Should the disk be full or the reader have gone, the other still gets the result.
    try:
        common.show(record, as_json, report)
    finally:
        with common.working() as progress:
            if output:
                save_result(result, output, t_rate, overlap)
            if plot:
                progress("drawing", 0.0)
                from rovib_pl.cli.plots import optimisation_figure, save_figure

                save_figure(optimisation_figure(result), plot)
    if unmet := record.get("best", record)["unmet"]:
        raise LimitError(unmet)
