"""Split text into fields, whichever separator and decimal mark the file uses."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from rovib_pl.molecules.files.text import File, number

_COMMENT = re.compile(r"(?:^\s*[%*]|#(?![A-Z]+[/!?])|(?<![A-Z0-9])!|//|(?<=\s)%).*")
_SPACES = re.compile(r"(?:[ \t\f\v]|(?<!\d)\xa0|\xa0(?!\d{3}(?!\d)))+")
_ENDS_IN_NUMBER = re.compile(r"""\d\.?["'\s,;|]*$""")


@dataclass(frozen=True)
class Row:
    """A line that is not blank: its fields, and their values or None where they are words."""

    line: int
    fields: tuple[str, ...]
    values: tuple[float | None, ...]


def read_rows(file: File, *, several_columns: bool) -> list[Row]:
    """The rows of a file, comments left out. Without `several_columns`, "1,5" can be one number."""
    lines = {
        index: stripped
        for index, line in enumerate(file.text().split("\n"), start=1)
        if (stripped := _COMMENT.sub("", line).strip())
    }
    # The separator is the commonest one among the lines that look like data, not the titles.
    data_lines = {
        index: line for index, line in lines.items() if _ENDS_IN_NUMBER.search(line)
    } or lines
    counts = Counter(map(_separator, data_lines.values()))
    separator = max((mark for mark in counts if mark != " "), key=counts.__getitem__, default=" ")
    if counts[" "] > 2 * counts[separator] or (
        separator == "," and not several_columns and _commas_are_decimal(file, lines, data_lines)
    ):
        separator = " "
    fields = {index: _split(line, separator) for index, line in lines.items()}
    mark = _decimal_mark(file, fields, separator)
    return [
        Row(index, words, tuple(number(word, mark) for word in words))
        for index, words in fields.items()
        if words
    ]


def _separator(line: str) -> str:
    for mark in ";|":
        if mark in line:
            return mark
    if "," not in line:
        return " "
    bare = re.sub(r'"[^"]*"', "0", line)
    words = _SPACES.split(bare)
    commas_inside_numbers = len(words) > 1 and all(
        number(word) is not None or number(word, ",") is not None for word in words if "," in word
    )
    spaced = any(word.endswith(",") or word.startswith(",") for word in words)
    return "," if "," in bare and (spaced or not commas_inside_numbers) else " "


def _commas_are_decimal(file: File, lines: dict[int, str], data: dict[int, str]) -> bool:
    """Whether lines such as "1,5" are one column; refuses if they could as well be two."""
    numeric = {index: line for index, line in data.items() if re.match(r"\W*\d", line)}
    if not numeric or not all(
        re.fullmatch(r"\W?\d+(,\d+([eE][+-]?\d+)?)?", x) for x in numeric.values()
    ):
        return False
    if any("," not in line or re.search(r",0\d", line) for line in numeric.values()):
        return True
    first = min(numeric)
    heading = [line for index, line in lines.items() if index < first]
    if heading and " " not in heading[-1].replace(", ", ","):
        return "," not in heading[-1]
    raise file.error(
        first,
        f"{numeric[first]!r} could be one number with a decimal comma or two whole numbers; "
        "use decimal points, or separate columns with spaces",
    )


def _split(line: str, separator: str) -> tuple[str, ...]:
    if separator != " " and separator in line:
        words = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    elif '"' in line:
        words = re.findall(r'"[^"]*"|\S+', line)
    else:
        words = _SPACES.split(line)
    words = [word.strip().strip("\"'[]").strip() for word in words]
    while words and not words[-1]:
        words.pop()
    return tuple(words)


def _decimal_mark(file: File, fields: dict[int, tuple[str, ...]], separator: str) -> str:
    """Point or comma, whichever more of the words need in order to be numbers."""
    if not any("," in word for words in fields.values() for word in words):
        return "."
    needed: Counter[str] = Counter()
    doubtful = None
    for index, words in fields.items():
        for word in words:
            as_point, as_comma = number(word, "."), number(word, ",")
            if (as_point is None) != (as_comma is None):
                needed["." if as_comma is None else ","] += 1
            elif as_point is not None and "," in word:
                doubtful = doubtful or (index, word)
    if needed["."] or needed[","]:
        return "," if needed[","] > needed["."] else "."
    if doubtful and separator != ";":
        raise file.error(
            doubtful[0],
            f"the comma in {doubtful[1]!r} could mark decimals or thousands; "
            "write the numbers with a decimal point and no grouping",
        )
    return "," if doubtful else "."
