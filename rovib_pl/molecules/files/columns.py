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
_MISSING = re.compile(r"[+-]?(nan|inf(inity)?)|n/?a|null|none|#.*|[*?]+", re.I)
_DAMAGED = re.compile(r"[^\w(]?\.?\d.*|\([\d.,]+\)|[+-]?[OoIl]\d*[.,]\d+")
_VALUE_NAME = re.compile(r"(v|e|energy|energies|pot|potential|pes|coef\w*)([\W_].*)?", re.I)


@dataclass(frozen=True, eq=False)
class Columns:
    """A table's numbers (rows, columns), each row's line, and the text above them."""

    file: File
    values: np.ndarray
    lines: tuple[int, ...]
    names: tuple[str, ...]
    heading: str

    def pick(self, wanted: Sequence[int | str] | None, count: int, meaning: str) -> np.ndarray:
        """`count` columns, by position from 1 or by name; by default all, with the value last."""
        found = self.values.shape[1]
        if wanted is None and found != count:
            remedy = (
                "choose them with `columns`" if found > count else "check the job's coordinates"
            )
            raise self.file.error(
                self.lines[0], f"found {found} numbers where {count} ({meaning}) belong; {remedy}"
            )
        if wanted is not None:
            return self.values[:, [self._index(column) for column in wanted]]
        return self.values[:, value_last(self.names)] if self.names else self.values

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


def value_last(names: Sequence[str]) -> list[int]:
    """The names' positions in order, but with the one that means an energy or coefficient last."""
    values = [index for index, name in enumerate(names) if _VALUE_NAME.fullmatch(name)]
    return sorted(range(len(names)), key=lambda index: values == [index])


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
    heading = file.text().split("\n")[: data[0].line - 1]
    # numpy.savetxt writes the header as a comment.
    above = [tuple(re.findall(r"[^\s,;#]+", line)) for line in heading[-1:] if line[:1] == "#"]
    above = [row.fields for row in rows if row.line < data[0].line] + above
    header = next((fields for fields in reversed(above) if len(fields) == len(shape)), ())
    counts = all(row.values[0] is not None and row.values[0].is_integer() for row in data)
    if header and not header[0] and counts and len(kept) > 1:
        kept = kept[1:]
    return Columns(
        file,
        values=np.array([[row.values[index] for index in kept] for row in data]),
        lines=tuple(row.line for row in data),
        names=tuple(header[index] for index in kept) if header else (),
        heading="\n".join(heading),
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
    first, last = data[0].line, data[-1].line
    headings = {row.fields for row in rows if row.line < first}
    for row in rows:
        if row.line in lines or (row.line < first and row.values == (len(data),)):
            continue  # a row of the table, or a count of them
        if first < row.line < last:
            suspect = row.fields not in headings
        else:
            adjacent = row.line in (first - 1, last + 1)
            suspect = _looks_like(row, shape) or (adjacent and _is_one_word_off(row, sum(shape)))
        if suspect:
            raise _fault(file, row, sum(shape))


def _looks_like(row: Row, shape: tuple[bool, ...]) -> bool:
    """Whether a line has numbers, whole or damaged, where the table's rows have theirs."""
    pairs = zip(row.fields, row.values, strict=True)
    numeric = [value is not None or _is_damaged(word, value) for word, value in pairs]
    expected = [found for found, wanted in zip(numeric, shape, strict=False) if wanted]
    starts_alike = len(numeric) == len(shape) and expected[0]
    return all(numeric) or starts_alike or (len(expected) == sum(shape) and all(expected))


def _is_one_word_off(row: Row, count: int) -> bool:
    """Whether a line is a row of fractional numbers but for one stray word or empty cell."""
    words = [word for field in row.fields for word in field.split() or [""]]
    numbers = [word for word in words if re.fullmatch(r"[+-]?[\d.,]+([ed][+-]?\d+)?", word, re.I)]
    fractional = any(re.search(r"\d[.,]\d", word) for word in numbers)
    return fractional and len(numbers) >= max(count, len(words)) - 1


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
