"""What the commands share: options, a progress bar, and the rules of the two output streams."""

import contextlib
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from rovib_pl.errors import InputError

if TYPE_CHECKING:
    from rich.console import RenderableType

Command = TypeVar("Command", bound=Callable[..., Any])

PLOT_FORMATS = ("png", "pdf", "svg")


def options(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Several options as one decorator, listed in the help in the order given."""

    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


class OutputFile(click.ParamType):
    """A file to be written when the work ends, refused now if that would fail."""

    name = "file"

    def __init__(self, formats: tuple[str, ...] = ()) -> None:
        self.formats = formats

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        path = Path(value).expanduser()
        folder = Path(os.path.realpath(path)).parent
        if os.path.isdir(path):
            self.fail(f"{path} is a folder; name a file", param, ctx)
        if not os.path.isdir(folder):
            self.fail(f"the folder {folder} does not exist", param, ctx)
        exists = os.path.exists(path)
        if exists and not path.is_file():
            self.fail(f"{path} is not a regular file", param, ctx)
        if not os.access(folder, os.W_OK | os.X_OK) or (exists and not os.access(path, os.W_OK)):
            self.fail(f"no permission to write {path}", param, ctx)
        if self.formats and path.suffix[1:].lower() not in self.formats:
            endings = ", ".join(f".{ending}" for ending in self.formats)
            self.fail(f"{path} must end in one of {endings}", param, ctx)
        return path


def refuse_overwriting(target: str, *outputs: Path | None) -> None:
    """Refuse outputs that are the same file as each other, or as a job or one of its files."""
    paths = [os.path.realpath(path) for path in outputs if path]
    inputs = [target] if paths and os.path.isfile(target) else []
    if target.lower().endswith(".json"):  # a saved result may be improved in place
        inputs = []
    elif inputs:
        from rovib_pl.molecules.job import files_named_by

        with contextlib.suppress(InputError):  # a faulty job is reported when it is read
            inputs += map(str, files_named_by(target))
    for path in paths:
        if path in map(os.path.realpath, inputs):
            raise InputError(f"{path} is an input of this job; give the output another name")
        if paths.count(path) > 1:
            raise InputError(f"{path} is named twice; give each output a file of its own")


target_argument = click.argument("target")
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."
)
j_option = click.option("--j", type=int, help="Total angular momentum J.  [default: 0]")
confidence_option = click.option(
    "--confidence",
    type=float,
    metavar="P",
    help="Probability, such as 0.95, that one run lands within the tolerance.  "
    "[default: the tolerance holds one standard deviation]",
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run independent work on this Dask scheduler."
)


def plot_option(description: str) -> Callable[[Command], Command]:
    """`--plot FILE`, checked before the work starts."""
    return click.option("--plot", type=OutputFile(PLOT_FORMATS), help=description)


def _split(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    return None if text is None else tuple(text.replace(",", " ").split())


def _split_sizes(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    words = _split(context, option, text and text.lower().replace("x", " "))
    return words and tuple(click.INT.convert(word, option, context) for word in words)


molecule_options = options(
    click.option("--coordinates", metavar="NAME", help="Such as valence, radau or jacobi."),
    click.option("--frame", metavar="NAME", help="For J > 0: bond, bisector or eckart."),
    click.option(
        "--expansion-order",
        type=int,
        metavar="L",
        help="Replace the surface by its L-mode expansion.",
    ),
)

# Defaults are None, so that a job file or a saved result has its say unless a flag is given.
design_options = options(
    target_argument,
    click.option("--levels", type=int, help="How many of the lowest levels.  [default: 10]"),
    j_option,
    click.option(
        "--tolerance", type=float, help="Total error of each level, in cm^-1.  [default: 1]"
    ),
    confidence_option,
    click.option(
        "--tuned",
        is_flag=True,
        default=None,
        help="Fit the grid tightly to this surface's energies: cheaper, but errors may cancel and "
        "the grid may fail on a slightly different surface.",
    ),
    click.option("--max-qubits", type=int, metavar="N", help="Limit on all logical qubits."),
    click.option(
        "--method",
        metavar="NAME",
        help="auto; centred-sum or sum-of-squares for many modes; or the paper's pauli-lcu, "
        "full-dvr, separate-dvr or fbr-dvr.  [default: auto]",
    ),
    click.option(
        "--objective",
        metavar="NAME",
        help="t_count, or volume for qubits times T.  [default: t_count]",
    ),
    molecule_options,
    click.option("--sizes", callback=_split_sizes, metavar="N,N,...", help="Points in each mode."),
    click.option("--families", callback=_split, metavar="NAME,...", help="Basis of each mode."),
    click.option(
        "--exponent",
        type=float,
        help="Tables too large to build are assumed to need (entries)^EXPONENT Walsh terms.",
    ),
    click.option(
        "--t-rate", type=float, default=1e6, help="T gates a second, for the time.  [default: 1e6]"
    ),
    click.option(
        "--overlap",
        type=float,
        help="Squared overlap of each trial state with its level.  [default: measured]",
    ),
    click.option(
        "--physical", is_flag=True, help="Add physical qubits and wall time on a surface code."
    ),
    click.option("--error-rate", type=float, help="Error of a physical gate.  [default: 1e-3]"),
    click.option(
        "--gate-time",
        "gate_time_ns",
        type=float,
        metavar="NS",
        help="Time of a physical gate.  [default: 50]",
    ),
    click.option(
        "--measurement-time",
        "measurement_time_ns",
        type=float,
        metavar="NS",
        help="Time of a physical measurement.  [default: 100]",
    ),
    click.option(
        "--failure-probability",
        type=float,
        metavar="P",
        help="Share of runs that logical errors may spoil.  [default: 0.01]",
    ),
    scheduler_option,
    click.option(
        "--output", type=OutputFile(), help="Save the result as JSON, to be used as a TARGET."
    ),
    json_option,
)


@contextlib.contextmanager
def working() -> Iterator[Callable[[str, float], None]]:
    """Send whatever is printed to standard error, under a progress bar if that is a terminal.

    Yields `progress(stage, fraction done)`.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, console=console, transient=True)
    task = bar.add_task("starting", total=None)
    shown = bar if console.is_terminal else contextlib.nullcontext()
    with contextlib.redirect_stdout(sys.stderr), shown:
        yield lambda stage, done: bar.update(task, description=stage, completed=done, total=1)


def show(
    record: dict[str, Any], as_json: bool, report: Callable[[Any], Iterable["RenderableType"]]
) -> None:
    """Print a record as JSON, or as the texts and tables of its `report`, never read as markup."""
    if as_json:
        click.echo(json.dumps(record, indent=2, allow_nan=False))
        return
    from rich.console import Console

    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 200  # a file or a pipe has no edge to squeeze the tables against
    for index, part in enumerate(report(record)):
        if index:
            console.print()
        console.print(part, soft_wrap=isinstance(part, str))


def complain(message: str, kind: str = "error") -> None:
    """One line on standard error."""
    click.echo(f"{kind}: {' '.join(message.split())}", err=True)
