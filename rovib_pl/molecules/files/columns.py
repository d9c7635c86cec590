"""Find the table of numbers among a file's titles, headers and notes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.files.rows import Row, read_rows
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.spelling import hint

# What programs and people write where a number should be.
_MISSING = re.compile(r"[+-]?(nan|inf(inity)?)|n/?a|null|none|#.*|[-*?.]+", re.I)
_DAMAGED = re.compile(r"[^\w(]?\.?\d.*")


@dataclass(frozen=True, eq=False)
class Columns:
    """A table's numbers (rows, columns), each row's line, and the text above them."""

    file: File
    values: np.ndarray
    lines: tuple[int, ...]
    names: tuple[str, ...]
    heading: str

    def pick(self, wanted: Sequence[int | str] | None, count: int, meaning: str) -> np.ndarray:
        """`count` columns, by position from 1 or by name; all of them if none are named."""
        found = self.values.shape[1]
        if wanted is None and found != count:
            remedy = (
                "choose them with `columns`" if found > count else "check the job's coordinates"
            )
            raise self.file.error(
                self.lines[0], f"found {found} numbers where {count} ({meaning}) belong; {remedy}"
            )
        return self.values if wanted is None else self.values[:, [self._index(w) for w in wanted]]

    def _index(self, column: int | str) -> int:
        found = self.values.shape[1]
        if isinstance(column, int):
            if not 1 <= column <= found:
                raise InputError(f"{self.file.name} has no column {column}; count 1 to {found}")
            return column - 1
        names = [name.lower() for name in self.names]
        if names.count(column.lower()) != 1:
            remedy = hint(column, names) if names else "give its position, counted from 1"
            raise InputError(f"{self.file.name} has no single column named {column!r}; {remedy}")
        return names.index(column.lower())


def read_columns(file: File, *, several_columns: bool = True) -> Columns:
    """The table in a text file. Columns of labels and a data frame's index are left out."""
    rows = read_rows(file, several_columns=several_columns)
    shapes = Counter(_shape(row) for row in rows if _could_be_data(row))
    if not shapes:
        damaged = [row for row in rows if any(map(_is_damaged, row.fields, row.values))]
        if damaged:
            raise _fault(file, damaged[-1], 0)
        raise InputError(f"{file.name} holds no numbers; give a table with one row to a line")
    shape = max(shapes, key=lambda shape: (shapes[shape], all(shape), sum(shape)))
    data = [row for row in rows if _shape(row) == shape and _could_be_data(row)]
    _check_other_rows(file, rows, data)

    kept = [index for index, is_number in enumerate(shape) if is_number]
    above = [row.fields for row in rows if row.line < data[0].line]
    header = next((fields for fields in reversed(above) if len(fields) == len(shape)), ())
    if header and not header[0] and shape[0] and len(kept) > 1:
        kept = kept[1:]
    return Columns(
        file,
        values=np.array([[row.values[index] for index in kept] for row in data]),
        lines=tuple(row.line for row in data),
        names=tuple(header[index] for index in kept) if header else (),
        heading="\n".join(file.text().split("\n")[: data[0].line - 1]),
    )


def _shape(row: Row) -> tuple[bool, ...]:
    return tuple(value is not None for value in row.values)


def _is_damaged(word: str, value: float | None) -> bool:
    return value is None and bool(_MISSING.fullmatch(word) or _DAMAGED.fullmatch(word))


def _could_be_data(row: Row) -> bool:
    return any(_shape(row)) and not any(map(_is_damaged, row.fields, row.values))


def _check_other_rows(file: File, rows: list[Row], data: list[Row]) -> None:
    """Refuse any line that may be a damaged row: to skip it would change the table unseen."""
    shape, lines = _shape(data[0]), {row.line for row in data}
    headings = {row.fields for row in rows if row.line < data[0].line}
    for row in rows:
        if row.line in lines:
            continue
        inside = data[0].line < row.line < data[-1].line
        if inside and row.fields not in headings:
            raise _fault(file, row, sum(shape))
        if row.line < data[0].line and row.values == (len(data),):
            continue  # a count of the rows
        numeric = [
            value is not None or _is_damaged(word, value)
            for word, value in zip(row.fields, row.values, strict=True)
        ]
        if all(re.fullmatch(r"[-:=]{3,}|", word) for word in row.fields):
            continue  # a rule under the header
        expected = [found for found, wanted in zip(numeric, shape, strict=False) if wanted]
        starts_like_data = len(numeric) == len(shape) and expected[0]
        if all(numeric) or starts_like_data or (len(expected) == sum(shape) and all(expected)):
            raise _fault(file, row, sum(shape))


def _fault(file: File, row: Row, count: int) -> InputError:
    pairs = list(zip(row.fields, row.values, strict=True))
    words = [word for word, value in pairs if _is_damaged(word, value)]
    words += [word for word, value in pairs if value is None]
    if not words:
        cause = f"found {len(pairs)} numbers where the other rows have {count}"
    elif words[0]:
        cause = f"{words[0][:40]!r} is not a finite number in this file's notation"
    else:
        cause = "a cell is empty"
    return file.error(row.line, f"{cause}; correct the line, or start it with # if it is a note")
