"""A MidasCpp operator file (.mop) with scaling frequencies, as SINDO writes it."""

import itertools
import re
from collections import defaultdict

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.files.rows import read_rows
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.force_fields.field import (
    ForceField,
    Terms,
    check_wavenumbers,
    no_quartic_part,
)
from rovib_pl.molecules.force_fields.rows import modes_of, numbers_of
from rovib_pl.molecules.units import HARTREE

SIGNATURE = re.compile(
    r"^[^\w\n]*(SCALING\s+FREQUENCIES\W+N_FRQS|DALTON_FOR_MIDAS|0\s*MIDAS)", re.I | re.M
)


def read_midas(file: File) -> ForceField:
    """The field, whose rows are monomial coefficients in hartree with the harmonic part."""
    rows = read_rows(file, several_columns=True)
    texts = [" ".join(row.fields).upper() for row in rows]
    start = next((i for i, text in enumerate(texts) if "N_FRQS" in text), None)
    stated = None if start is None else re.search(r"N_FRQS ?= ?(\d+)", texts[start])
    if start is None or stated is None:
        raise InputError(
            f"{file.name} has no line SCALING FREQUENCIES N_FRQS=n; only that layout of MidasCpp's "
            "operator files is read"
        )
    title = next((i for i, text in enumerate(texts) if "DALTON_FOR_MIDAS" in text), None)
    if title is None:
        raise InputError(f"{file.name} stopped early, before DALTON_FOR_MIDAS; copy the whole file")
    scales = [w for row in rows[start + 1 : title] for w in numbers_of(file, row, "a frequency")]
    if len(scales) != int(stated[1]):
        cause = f"N_FRQS is {stated[1]} but {len(scales)} frequencies follow; correct one of them"
        raise file.error(rows[start].line, cause)
    wavenumbers = HARTREE * np.array(scales)
    check_wavenumbers({str(k): w for k, w in enumerate(wavenumbers, 1)}, file.name)
    position = {mode + 1.0: mode for mode in range(len(scales))}
    terms: dict[tuple[int, ...], float] = defaultdict(float)
    for row in rows[title + 1 :]:
        value, *indices = numbers_of(file, row, "a coefficient and its modes")
        if not indices:
            raise file.error(row.line, "the coefficient has no modes, so the file stopped early")
        terms[modes_of(file, row, indices, position)] += HARTREE * value
    _check_harmonic_part(file, terms, wavenumbers)
    if max(map(len, terms)) < 4:
        raise no_quartic_part(file.name, "give the whole file")
    for mode, wavenumber in enumerate(wavenumbers):
        terms[mode, mode] -= wavenumber / 2
    # Terms that symmetry forbids are written too, as round-off.
    return ForceField(wavenumbers, {modes: c for modes, c in terms.items() if abs(c) > 1e-8})


def _check_harmonic_part(file: File, terms: Terms, scales: np.ndarray) -> None:
    """The scaling frequencies are positive even at a saddle point, so the rows must tell."""
    hessian = np.zeros((len(scales), len(scales)))
    for pair in itertools.combinations_with_replacement(range(len(scales)), 2):
        if pair[0] == pair[1] and pair not in terms:
            raise InputError(
                f"{file.name} has no harmonic term for mode {pair[0] + 1}, so it stopped early; "
                "copy the whole file"
            )
        hessian[pair] = terms.get(pair, 0.0)
    squares = np.linalg.eigvalsh((hessian + hessian.T) * np.sqrt(np.outer(scales, scales)))
    signed = np.sign(squares) * np.sqrt(np.abs(squares))
    check_wavenumbers({str(k): w for k, w in enumerate(signed, 1)}, file.name)
