"""Run the experiments: python -m experiments [--quick] [NAME...]."""

import importlib
import inspect
import os
import pkgutil
import sys
import time
import traceback
from concurrent.futures import Executor
from pathlib import Path

import click

from experiments._shared import MissingInput
from rovib_pl.errors import InputError
from rovib_pl.execution.checkpoint import Checkpoint
from rovib_pl.execution.executor import executor_for

FOLDER = Path(__file__).parent
NAMES = [m.name for m in pkgutil.iter_modules([str(FOLDER)]) if not m.name.startswith("_")]


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
@click.option("--quick", is_flag=True, help="Small sizes, to check that the scripts work.")
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default=FOLDER / "output",
    help="Where tables and plots go.  [default: experiments/output]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run sweeps on this Dask cluster.")
@click.option("--resume", is_flag=True, help="Go on from where an interrupted run stopped.")
def main(
    names: tuple[str, ...], quick: bool, output: Path, scheduler: str | None, resume: bool
) -> None:
    """Regenerate the named tables and plots, or all of them."""
    import jax

    jax.config.update("jax_enable_x64", True)
    os.environ.setdefault("MPLBACKEND", "Agg")
    output.mkdir(parents=True, exist_ok=True)
    progress = output / "progress.jsonl"
    if not resume:
        progress.unlink(missing_ok=True)
    try:
        checkpoint = Checkpoint(progress, job={"quick": quick})
        with executor_for(scheduler) as executor:
            passed = [_attempt(n, quick, output, executor, checkpoint) for n in names or NAMES]
    except InputError as error:
        raise click.UsageError(str(error)) from error
    if not all(passed):
        sys.exit(1)
    progress.unlink(missing_ok=True)


def _attempt(
    name: str, quick: bool, output: Path, executor: Executor, checkpoint: Checkpoint
) -> bool:
    """Run one experiment and report on it; a failure does not stop the others."""
    if f"finished {name}" in checkpoint:
        click.echo(f"{name}: done before")
        return True
    start = time.perf_counter()
    try:
        run = importlib.import_module(f"experiments.{name}").run
        # A sweep asks for the executor and the checkpoint by naming them as parameters.
        offered = {"executor": executor, "checkpoint": checkpoint}
        wanted = offered.keys() & inspect.signature(run).parameters
        run(quick, output, **{key: offered[key] for key in wanted})
    except MissingInput as reason:
        in_ci = os.environ.get("CI") == "true"
        click.echo(f"{name}: {'FAILED' if in_ci else 'skipped'}, {reason}")
        return not in_ci
    except Exception:
        click.echo(f"{name}: FAILED\n{traceback.format_exc()}")
        return False
    checkpoint[f"finished {name}"] = True
    click.echo(f"{name}: done in {time.perf_counter() - start:.1f} s")
    return True


if __name__ == "__main__":
    main()
