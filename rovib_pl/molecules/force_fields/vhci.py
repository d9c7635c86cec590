"""The input file of the vibrational heat-bath configuration interaction program, VHCI."""

import itertools
import re

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.files.rows import Row, read_rows
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.force_fields.field import (
    ForceField,
    check_wavenumbers,
    from_derivatives,
    no_quartic_part,
)
from rovib_pl.molecules.force_fields.rows import modes_of, numbers_of

SIGNATURE = re.compile(r"^[^\w#\n]*(Modes|Force_constants)\s*:\W*\d+\W*?(#.*)?$", re.I | re.M)


def read_vhci(file: File) -> ForceField:
    """The field, whose rows are derivatives in cm^-1. The solver's own keywords are ignored."""
    rows = read_rows(file, several_columns=True)
    wavenumbers: dict[float, float] = {}
    for row in _section(file, rows, "Modes"):
        index, value, _ = numbers_of(file, row, "a mode, its frequency and its quanta", 3)
        if index != len(wavenumbers):
            raise file.error(row.line, f"expected mode {len(wavenumbers)}; count them from 0")
        wavenumbers[index] = value
    check_wavenumbers({f"{index:g}": w for index, w in wavenumbers.items()}, file.name)
    position = {index: int(index) for index in wavenumbers}
    derivatives: dict[tuple[int, ...], float] = {}
    for row in _section(file, rows, "Force_constants"):
        meaning = "an order, that many modes and a constant"
        _, *indices, value = numbers_of(file, row, meaning, max(1, int(row.values[0] or 0)) + 2)
        modes = modes_of(file, row, indices, position)
        if modes in derivatives:
            raise file.error(row.line, "an earlier row has the same modes; list a derivative once")
        derivatives[modes] = value
    if max(map(len, derivatives), default=0) < 4:
        raise no_quartic_part(file.name, "add the constants of order 4")
    labels = tuple(f"q{mode}" for mode in position.values())
    values = np.array(list(wavenumbers.values()))
    return ForceField(values, from_derivatives(derivatives), labels=labels)


def _section(file: File, rows: list[Row], keyword: str) -> list[Row]:
    """The rows between a line such as "Modes: 15" and the next keyword."""
    for index, row in enumerate(rows):
        if stated := re.fullmatch(rf"{keyword} ?: ?(\d+)", " ".join(row.fields), re.I):
            following = rows[index + 1 :]
            found = list(itertools.takewhile(lambda row: row.values[0] is not None, following))
            if len(found) != int(stated[1]):
                cause = "the file stopped early" if len(found) < int(stated[1]) else "it is too low"
                raise file.error(
                    row.line,
                    f"the count is {stated[1]} but {len(found)} rows follow, so {cause}; "
                    "give the whole file, or correct the count",
                )
            return found
    raise InputError(f'{file.name} has no line "{keyword}: n", so it stopped early; give it whole')
