"""Tables and numbers as the terminal shows them."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

MOST_ROWS = 10  # a list of modes or terms that is longer hides the answer, so it is summarised
_TIME_UNITS = (("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("min", 60))


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], *, labels: int = 1) -> Table:
    """A plain table: `labels` columns of text on the left, then figures on the right."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        result.add_column(
            Text(heading), justify="left" if index < labels else "right", overflow="fold"
        )
    for row in rows:
        result.add_row(*(Text("-" if cell is None else str(cell)) for cell in row))
    return result


def labelled(paragraphs: Iterable[tuple[str, str]]) -> Table:
    """Paragraphs with their labels in the margin, wrapped to a width that is easy to read."""
    result = Table.grid(padding=(0, 2))
    result.add_column(style="bold", no_wrap=True)
    result.add_column(max_width=84, overflow="fold")
    for label, text in paragraphs:
        result.add_row(Text(label), Text(text))
    return result


def figure(value: float) -> str:
    """A count in full up to a million and an amount to four digits; beyond that, as 1.23e9."""
    if abs(value) >= 1e6:
        mantissa, exponent = f"{value:.2e}".split("e")
        return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    return f"{value:.0f}" if isinstance(value, int) or abs(value) >= 1e3 else f"{value:.4g}"


def duration(seconds: float) -> str:
    """A time in the largest unit of which it has two."""
    name, unit = next((pair for pair in _TIME_UNITS if seconds >= 2 * pair[1]), ("s", 1))
    return f"{figure(float(f'{seconds / unit:.3g}'))} {name}"
