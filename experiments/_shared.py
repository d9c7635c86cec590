"""What every experiment needs: reference data in, a Markdown report out."""

import json
import numbers
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from rovib_pl.execution.checkpoint import write_atomically

SHARED = Path(__file__).parents[2] / "shared"


class MissingInput(Exception):
    """An experiment needs something that is absent. The runner skips it and gives the reason."""


def load_data(name: str) -> Any:
    """A parsed file of ../shared/data, beside the checkout."""
    return _load(f"data/{name}")


def paper_tables() -> Any:
    """The tables of arXiv:2510.19062 by their labels, from ../shared/paper."""
    return _load("paper/paper_tables.json")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table. Floats get three figures, so pass a string where more are wanted."""
    lines = [header, ["---"] * len(header), *rows]
    if any(len(line) != len(header) for line in lines):
        raise ValueError(f"every row needs the {len(header)} cells of the header {header}")
    return "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines)


def write_report(output: Path, name: str, title: str, *parts: str) -> None:
    """Write `name`.md: a title, then paragraphs and tables."""
    write_atomically(output / f"{name}.md", ("\n\n".join([f"# {title}", *parts]) + "\n").encode())


def _load(name: str) -> Any:
    if not (SHARED / name).exists():
        raise MissingInput(f"the reference file ../shared/{name} is absent")
    return json.loads((SHARED / name).read_text(encoding="utf-8"))


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral) and abs(int(value)) < 10**7:
        return str(value)
    if isinstance(value, numbers.Real):
        return f"{float(value):.3g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
    return str(value).replace("|", r"\|")
