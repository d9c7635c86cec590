"""`rovib-pl estimate` and `rovib-pl optimize`."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from rovib_pl.cli import common
from rovib_pl.errors import InputError, LimitError

_HARDWARE = ("error_rate", "gate_time_ns", "measurement_time_ns", "failure_probability")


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
    overlap: float | None,
    physical: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Call the library's `function`, and print, save and draw its result, or the closest one."""
    hardware = {name: value for name in _HARDWARE if (value := options.pop(name)) is not None}
    if hardware and not physical:
        raise InputError("error rates and gate times are for the surface code; add --physical")
    machine = t_rate, overlap, hardware if physical else None
    with common.working() as progress:
        from rovib_pl.cli.answer import clifford_warning
        from rovib_pl.cli.report import report
        from rovib_pl.design.implications import Machine
        from rovib_pl.design.results import save_result

        Machine(*machine)
        try:
            result = function(target, progress=progress, **options)
        except LimitError as error:
            result = error.closest
        progress("measuring the trial states", 1.0)
        record = result.to_json(*machine)
    best = record.get("best", record)
    if as_json and best["cliffords_dominate"]:  # the report says so itself
        warnings.warn(clifford_warning(best), stacklevel=1)
    # Should the disk be full or the reader have gone, the other still gets the result.
    try:
        common.show(record, as_json, report)
    finally:
        with common.working() as progress:
            if output:
                save_result(result, output, *machine)
            if plot:
                progress("drawing", 0.0)
                from rovib_pl.cli.plots import optimisation_figure, save_figure

                save_figure(optimisation_figure(result), plot)
    if unmet := best["unmet"]:
        raise LimitError(unmet)
