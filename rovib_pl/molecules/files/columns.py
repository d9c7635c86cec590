"""Find the table of numbers among a file's titles, headers and notes."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.files.headers import (
    column_order,
    contradiction,
    header_words,
    is_value_name,
    named_columns,
)
from rovib_pl.molecules.files.rows import Row, read_rows
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.spelling import hint

# What programs and people write where a number should be.
_MISSING = re.compile(r"[+-]?(nan|inf(inity)?)|n/?a|null|none|#.*|[*?]+", re.I)
_DAMAGED = re.compile(r"[^\w(]?\.?\d.*|\([\d.,]+\)|[+-]?[OoIl]\d*[.,]\d+")


@dataclass(frozen=True, eq=False)
class Columns:
    """A table's numbers (rows, columns), each row's line, and the text above them."""

    file: File
    values: np.ndarray
    lines: tuple[int, ...]
    names: tuple[str, ...]
    heading: str

    def pick(
        self, wanted: Sequence[int | str] | None, labels: Sequence[str], meaning: str
    ) -> np.ndarray:
        """The columns of the labelled coordinates and then of the value.

        They are the `wanted` ones, by position from 1 or by name, or else all as the header has it.
        """
        found, count = self.values.shape[1], len(labels) + 1
        if wanted is not None:
            return self.values[:, [self._index(column) for column in wanted]]
        if found != count:
            remedy = (
                "choose them with `columns`" if found > count else "check the job's coordinates"
            )
            raise self.file.error(
                self.lines[0], f"found {found} numbers where {count} ({meaning}) belong; {remedy}"
            )
        # The header may also stand higher up, or have units between its names.
        others = (header_words(line) for line in reversed(self.heading.split("\n")))
        headers = [h for h in others if len(h) == count and len(named_columns(h, labels)) > 1]
        names = max([self.names, *headers], key=lambda h: len(named_columns(h, labels)))
        if not names:
            return self.values
        order = column_order(names, labels)
        if cause := contradiction([names[k] for k in order], labels):
            raise InputError(f"in {self.file.name}, {cause}; state their order with `columns`")
        return self.values[:, order]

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
    counts = _count_lines(file, rows, data)
    rows, data = ([row for row in part if row.line not in counts] for part in (rows, data))
    _check_other_rows(file, rows, data)

    kept = [index for index, is_number in enumerate(shape) if is_number]
    heading = file.text().split("\n")[: data[0].line - 1]
    # numpy.savetxt writes the header as a comment.
    above = [header_words(line) for line in heading[-1:] if line[:1] == "#"]
    above = [row.fields for row in rows if row.line < data[0].line] + above
    header = next((fields for fields in reversed(above) if len(fields) == len(shape)), ())
    has_index = all(row.values[0] is not None and row.values[0].is_integer() for row in data)
    if header and not header[0] and has_index and len(kept) > 1:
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


def _count_lines(file: File, rows: list[Row], data: list[Row]) -> set[int]:
    """Lines of whole numbers above the header that count the rows, and are not themselves rows."""
    text = file.text().split("\n")
    width, numeric = len(data[0].fields), {row.line for row in rows if any(_shape(row))}
    headers = (
        line
        for line, words in enumerate(map(header_words, text[: data[:4][-1].line]), 1)
        if line not in numeric and len(words) == width and any(map(is_value_name, words))
    )
    header = next(headers, 0)
    early = [row for row in data if row.line < header]
    first, following = data[0], len(data) - max(1, len(early))
    if early and all(_is_whole(row) for row in early) and any(_counts(r, following) for r in early):
        return {row.line for row in early}
    fractional = sum(not _is_whole(row) for row in data) > len(data) / 2
    is_like_count = following >= 4 and _is_whole(first) and _counts(first, following)
    if early or (fractional and is_like_count):
        raise file.error(
            first.line,
            "this line could be a row of the table or part of its heading; start it with # if it "
            "is no row, or else move it down among the rows",
        )
    return set()


def _is_whole(row: Row) -> bool:
    return all(field.isdecimal() for field in row.fields)


def _counts(row: Row, count: int) -> bool:
    """Whether a row's first numbers are `count` or the sizes of a grid of that many points."""
    numbers = [int(field) for field in row.fields]
    return max(numbers) <= count and count in [*numbers, *itertools.accumulate(numbers, mul)]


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
