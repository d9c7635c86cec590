"""Geometries in xyz files."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.files.rows import Row, read_rows
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.isotopes import element_of
from rovib_pl.molecules.units import check_remarks, unit_size

_SYMBOL = re.compile(r"\d{0,3}[A-Za-z]{1,2}[-_(]?\d*\)?|\d{1,3}")


class Xyz(NamedTuple):
    """Symbols as written, and positions (atoms, 3) in angstrom."""

    symbols: tuple[str, ...]
    geometry: np.ndarray


def read_xyz(file: File, length_unit: str | None = None) -> Xyz:
    """The first frame. The count and comment lines may be missing; extra columns are ignored."""
    rows = _first_frame(file, read_rows(file, several_columns=True))
    if length_unit is None:
        heading = "\n".join(file.text().split("\n")[: rows[0].line - 1])
        # "a.u." on the comment line is the unit of the energy that often stands there.
        check_remarks(
            "length", " ".join(re.findall(r"\S*(?:bohr|ang)\w*", heading, re.I)), file.name
        )
    if _is_orientation_table(rows):  # the centre's number, the atomic number, perhaps a type
        symbols, numbers = tuple(row.fields[1] for row in rows), [row.values[-3:] for row in rows]
    else:
        starts = [_symbol_column(row) or 0 for row in rows]
        symbols = tuple(row.fields[start] for row, start in zip(rows, starts, strict=True))
        rest = [
            Row(r.line, r.fields[k + 1 :], r.values[k + 1 :])
            for r, k in zip(rows, starts, strict=True)
        ]
        numbers = _positions(file, symbols, rest)
    return Xyz(symbols, np.array(numbers, dtype=float) * unit_size("length", length_unit))


def _is_orientation_table(rows: list[Row]) -> bool:
    """Whether the rows are numbered from 1 and give atomic numbers, as a Gaussian log's do."""
    return all(
        len(row.fields) in (5, 6)
        and None not in row.values
        and row.values[0] == serial
        and row.fields[1].isdecimal()
        and row.values[1] != 0
        for serial, row in enumerate(rows, 1)
    )


def _positions(
    file: File, symbols: Sequence[str], rows: list[Row]
) -> list[tuple[float | None, ...]]:
    """The x, y and z among what follows each symbol. A charge or a freeze flag may come first."""
    counts = [[*row.values, None].index(None) for row in rows]  # of the leading numbers
    charges = [(element_of(symbol) or (None, None))[1] for symbol in symbols]
    if all(n > 3 and r.values[0] == z for n, r, z in zip(counts, rows, charges, strict=True)):
        flags = [True] * len(rows)  # GAMESS, NWChem and CFOUR give the nuclear charge
        doubtful = [r for r, n in zip(rows, counts, strict=True) if n == 6 and r.fields[1] == "0"]
    else:
        flags = [n > 3 and r.fields[0] in ("0", "-1") for n, r in zip(counts, rows, strict=True)]
        if any(n > 3 and not flag for n, flag in zip(counts, flags, strict=True)):
            return [row.values[:3] for row in rows]  # extra columns follow the position
        # A bare 0 may as well be an x, unless every true coordinate has its decimal point.
        doubtful = [
            row
            for row, count, flag in zip(rows, counts, flags, strict=True)
            if flag and (count > 4 or not all(map(_has_fraction, row.fields[1:4])))
        ]
        if len(set(counts)) > 1 or len({row.fields[0] for row in rows}) > 1:
            doubtful = [row for row in doubtful if counts[rows.index(row)] > 4]
    if doubtful:
        raise file.error(
            doubtful[0].line,
            "it is unclear which of these numbers are x, y and z; keep only the symbol and those",
        )
    return [row.values[flag : flag + 3] for row, flag in zip(rows, flags, strict=True)]


def _has_fraction(word: str) -> bool:
    return not word.lstrip("+-").isdecimal()


def _symbol_column(row: Row) -> int | None:
    """Where the symbol stands in an atom's row, perhaps after a serial number; None otherwise."""
    numbered = len(row.fields) > 4 and row.fields[0].isdecimal() and row.values[1] is None
    start = int(numbered)
    position = row.values[start + 1 : start + 4]
    if len(position) == 3 and None not in position and _SYMBOL.fullmatch(row.fields[start]):
        return start
    return None


def _first_frame(file: File, rows: list[Row]) -> list[Row]:
    lines = {row.line for row in rows if _symbol_column(row) is not None}  # those of atoms
    heading = list(itertools.takewhile(lambda row: row.line not in lines, rows))
    atoms = list(itertools.takewhile(lambda row: row.line in lines, rows[len(heading) :]))
    rest = rows[len(heading) + len(atoms) :]
    count = next((row for row in heading if " ".join(row.fields).isdecimal()), None)
    if count and len(atoms) == int(count.fields[0]):
        return atoms
    if count and len(atoms) == int(count.fields[0]) + 1 and _is_comment(atoms[0], count):
        return atoms[1:]
    for row in heading + rest[:1]:
        is_comment = count is not None and row.line == count.line + 1
        has_numbers = len(row.fields) > 2 and any(value is not None for value in row.values[1:])
        if has_numbers and _SYMBOL.fullmatch(row.fields[0]) and not is_comment:
            raise _not_an_atom(file, row)
    if not atoms:
        raise InputError(f"{file.name} holds no atoms; give rows of a symbol and x, y, z")
    if count:
        raise file.error(
            count.line,
            f"the count is {count.fields[0]} but {len(atoms)} atoms follow; correct one of them",
        )
    if any(row.line in lines for row in rest):
        raise _not_an_atom(file, rest[0])
    return atoms


def _is_comment(row: Row, count: Row) -> bool:
    """Whether a row like an atom's, such as "E -76.4 0 1", is the comment under the count."""
    return row.line == count.line + 1 and (
        row.values[0] is not None or not element_of(row.fields[0])
    )


def _not_an_atom(file: File, row: Row) -> InputError:
    found = " ".join(row.fields)[:60]
    return file.error(row.line, f"expected a symbol and three finite numbers, found {found!r}")
