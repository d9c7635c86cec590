"""`rovib-pl estimate`."""

from pathlib import Path
from typing import Any

import click

from rovib_pl.cli import common
from rovib_pl.errors import InputError, LimitError


@click.command()
@common.target_argument
@common.design_options
@common.machine_options
@common.scheduler_option
@common.output_option
@common.json_option
def estimate(
    target: str, t_rate: float, overlap: float, output: Path | None, as_json: bool, **options: Any
) -> None:
    """The cost of phase estimation on one grid.

    That is the grid of a saved result, or else one derived from the surface and grown until it
    meets the tolerance.
    """
    common.refuse_overwriting(target, output)
    if output and output.exists() and Path(target).exists() and output.samefile(target):
        raise InputError(
            f"saving over {output} would lose its search; give the output another name"
        )
    with common.working() as progress:
        from rovib_pl.cli.report import report
        from rovib_pl.design import api
        from rovib_pl.design.implications import Machine
        from rovib_pl.design.results import save_result

        Machine(t_rate, overlap)
        design: Any
        try:
            design = api.estimate(target, progress=progress, **options)
        except LimitError as error:
            design = error.closest
    record = design.to_json(t_rate, overlap)
    try:
        if as_json:
            common.print_json(record)
        else:
            common.show(*report({"design": record}))
    finally:  # even if the reader has gone
        if output:
            with common.working():
                save_result(design, output, t_rate, overlap)
    if design.unmet:
        raise LimitError(design.unmet)
