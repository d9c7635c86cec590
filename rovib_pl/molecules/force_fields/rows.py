"""Rows of mode indices and a constant, as CFOUR, MidasCpp and VHCI write them."""

from collections.abc import Mapping, Sequence

from rovib_pl.molecules.files.rows import Row
from rovib_pl.molecules.files.text import File


def numbers_of(file: File, row: Row, meaning: str, count: int | None = None) -> list[float]:
    """The row's values, which must all be numbers, and `count` of them if that is given."""
    values = [value for value in row.values if value is not None]
    if len(values) != len(row.values) or count not in (None, len(values)):
        found = " ".join(row.fields)[:60]
        raise file.error(row.line, f"expected {meaning}, found {found!r}; correct the line")
    return values


def modes_of(
    file: File, row: Row, indices: Sequence[float], position: Mapping[float, int]
) -> tuple[int, ...]:
    """The ascending modes, counted from 0, that a row's `indices` stand for."""
    for index in indices:
        if index not in position:
            raise file.error(
                row.line,
                f"there is no mode {index:g}; those with a frequency run from "
                f"{min(position):g} to {max(position):g}",
            )
    return tuple(sorted(position[index] for index in indices))
