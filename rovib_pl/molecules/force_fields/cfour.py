"""CFOUR's files quadratic, cubic and quartic."""

import re
import statistics
from collections import defaultdict
from collections.abc import Mapping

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

PARTS = ("quadratic", "cubic", "quartic")


def read_cfour(files: Mapping[str, File], source: str) -> ForceField:
    """The field in those of the three files that `source` has."""
    missing = [part for part in PARTS if part not in files]
    remedy = f"put CFOUR's {' and '.join(missing)} beside the others (ANHARM=VPT2 writes all three)"
    if "quartic" in missing:
        raise no_quartic_part(source, remedy)
    if missing:
        raise InputError(f"{source} lacks the {missing[0]} part of the force field; {remedy}")
    wavenumbers = _wavenumbers(files["quadratic"])
    position = {index: mode for mode, index in enumerate(wavenumbers)}
    # The quartic file repeats a derivative for each way in which it was differenced.
    estimates = defaultdict(list)
    for file, order in ((files["cubic"], 3), (files["quartic"], 4)):
        for row in _data(file):
            *indices, value = numbers_of(file, row, f"{order} modes and a constant", order + 1)
            estimates[modes_of(file, row, indices, position)].append(value)
    for index, mode in position.items():
        if (mode,) * 4 not in estimates:
            raise InputError(
                f"{files['quartic'].name} has no diagonal constant for mode {index:g}, so the job "
                "stopped early; finish it, or copy the whole file"
            )
    derivatives = {modes: statistics.fmean(values) for modes, values in estimates.items()}
    labels = tuple(f"q{index:g}" for index in position)
    values = np.array(list(wavenumbers.values()))
    return ForceField(values, from_derivatives(derivatives), labels=labels)


def _data(file: File) -> list[Row]:
    """The rows after any title."""
    rows = read_rows(file, several_columns=True)
    first = next((i for i, row in enumerate(rows) if row.values[0] is not None), None)
    if first is None:
        raise InputError(
            f"{file.name} holds no force constants, so the job stopped early; rerun it"
        )
    return rows[first:]


def _wavenumbers(file: File) -> dict[float, float]:
    signed = re.sub(r"-?(\d+\.\d*) ?i\b", r"-\1", file.text())  # 123.4i is imaginary
    wavenumbers: dict[float, float] = {}
    for row in _data(File(file.name, signed.encode())):
        index, value = numbers_of(file, row, "a mode and its frequency", 2)
        if wavenumbers.setdefault(index, value) != value:
            raise file.error(row.line, f"mode {index:g} has two frequencies; keep one")
    # Indices up to 6 are translations and rotations, or 5 of them in a linear molecule.
    vibrations = {k: w for k, w in sorted(wavenumbers.items()) if k > 6 or abs(w) > 1}
    check_wavenumbers({f"{index:g}": w for index, w in vibrations.items()}, file.name)
    return vibrations
