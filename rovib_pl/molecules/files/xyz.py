"""Geometries in xyz files."""

import itertools
import re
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
    starts = [_symbol_column(row) or 0 for row in rows]
    symbols = tuple(row.fields[start] for row, start in zip(rows, starts, strict=True))
    numbers = [row.values[start + 1 :] for row, start in zip(rows, starts, strict=True)]
    charges = [(element_of(symbol) or (None, None))[1] for symbol in symbols]
    # GAMESS puts the nuclear charge before the position.
    if all(
        len(n) > 3 and n[0] == z and None not in n[:4]
        for n, z in zip(numbers, charges, strict=True)
    ):
        numbers = [values[1:] for values in numbers]
    geometry = np.array([values[:3] for values in numbers], dtype=float)
    return Xyz(symbols, geometry * unit_size("length", length_unit))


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
