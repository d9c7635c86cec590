"""The log of a Gaussian 09 or 16 job with freq=anharmonic."""

import re
import warnings
from collections.abc import Iterator

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.files.text import File, number
from rovib_pl.molecules.force_fields.field import (
    ForceField,
    check_wavenumbers,
    from_derivatives,
    no_quartic_part,
    watson_rotor,
)
from rovib_pl.molecules.molecule import Rotor
from rovib_pl.molecules.units import BOHR, HBAR_SQUARED

SIGNATURE = re.compile(
    r"FORCE\s+CONSTANTS\s+IN\s+NORMAL\s+MODES|Entering\s+Gaussian\s+System|Gaussian,\s+Inc\."
    r"|Second-order\s+Perturbative\s+Anharmonic|Harmonic\s+frequencies\s+\(cm\*\*-1\)",
    re.I,
)
_LABEL = re.compile(r"\d+[a-z]?")
_MOMENTS = re.compile(r"inertia moments ?: ?x= ?(\S+?) ?, ?y= ?(\S+?) ?, ?z= ?(\S+)")

Lines = list[tuple[int, str]]  # by their numbers, in lower case and with single spaces


def read_gaussian(file: File) -> ForceField:
    """The last anharmonic analysis in the log, with its Coriolis couplings if it prints them."""
    every = [(n, " ".join(x.lower().split())) for n, x in enumerate(file.text().split("\n"), 1)]
    lines = every[_last(every, "second-order perturbative anharmonic") or 0 :]
    _check_harmonic_section(file, every)
    quadratic = _table(file, lines, "quadratic", 2)
    if quadratic is None and _stopped_early(every):
        raise _cut_short(file, "before its anharmonic force constants")
    if quadratic is None:
        raise no_quartic_part(file.name, "run Gaussian with freq=anharmonic")
    wavenumbers = {modes[0]: value for _, modes, value in quadratic if modes[0] == modes[1]}
    check_wavenumbers(wavenumbers, file.name)
    position = {label: index for index, label in enumerate(wavenumbers)}
    derivatives = {}
    for name, order in (("cubic", 3), ("quartic", 4)):
        rows = _table(file, lines, name, order)
        if rows is None and _stopped_early(every):
            raise _cut_short(file, f"before its {name} force constants")
        if not rows and order == 4:
            raise no_quartic_part(file.name, "run Gaussian with freq=anharmonic")
        if rows is None:
            raise InputError(f"{file.name} lacks the cubic force constants; give the whole log")
        for line, labels, value in rows:
            derivatives[tuple(sorted(_positions(file, line, labels, position)))] = value
    _warn_of_gradient(file, lines)
    values = np.array(list(wavenumbers.values()))
    try:
        rotor = _rotor(file, lines, position, values)
    except InputError as error:
        warnings.warn(f"Watson's terms are left out, since {error}", stacklevel=2)
        rotor = None
    return ForceField(
        values, from_derivatives(derivatives), rotor, tuple(f"q{k}" for k in position)
    )


def _last(lines: Lines, text: str) -> int | None:
    return next((i for i in reversed(range(len(lines))) if text in lines[i][1]), None)


def _rows(file: File, lines: Lines, title: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """The words of a table's rows, checked against the count that closes the table."""
    count = 0
    for line, text in lines[(_last(lines, title) or 0) + 1 :]:
        if "larger" in text:
            # Version 16 has "Num. of ... larger than 0.1D-02: 21 over 56", and 09 "21 ... larger".
            stated = re.search(r": ?(\d+) over", text) or re.match(r"(\d+) ", text)
            if stated and int(stated[1]) > count:
                cause = f"the table has {count} of its {stated[1]} rows; give the unedited log"
                raise file.error(line, cause)
            return
        if "in normal modes" in text or (count and text.startswith(("===", "***"))):
            return  # the next heading, in a revision that prints no count
        if re.match(r"([xyz] )?\d", text):
            count += 1
            yield line, re.sub(r"(?<=\d)-", " -", text).split()  # wide numbers run together
    raise _cut_short(file, f"inside its {name}")


def _table(
    file: File, lines: Lines, name: str, order: int
) -> list[tuple[int, list[str], float]] | None:
    """Each row's line, mode labels and reduced constant in cm^-1; None without such a table."""
    title = f"{name} force constants in normal modes"
    if _last(lines, title) is None:
        return None
    rows = []
    for line, words in list(_rows(file, lines, title, f"{name} force constants")):
        value = number(words[order]) if len(words) > order else None
        if value is None or "." not in words[order]:
            raise file.error(line, f"expected {order} modes and a constant; give the unedited log")
        rows.append((line, words[:order], value))
    return rows


def _positions(file: File, line: int, labels: list[str], position: dict[str, int]) -> list[int]:
    for label in labels:
        if label not in position:
            raise file.error(line, f"mode {label} has no frequency; give the unedited log")
    return [position[label] for label in labels]


def _rotor(file: File, lines: Lines, position: dict[str, int], wavenumbers: np.ndarray) -> Rotor:
    found = next(filter(None, (_MOMENTS.search(text) for _, text in lines)), None)
    title = ": coriolis couplings :"
    has_table = _last(lines, title) is not None
    if found is None or not (has_table or len(position) == 1):
        raise InputError(f"{file.name} lacks the moments of inertia or the Coriolis couplings")
    moments = np.array([number(word) for word in found.groups()], dtype=float) * BOHR**2
    if not np.isfinite(moments).all():
        raise InputError(
            f"the moments of inertia in {file.name} are damaged; give the unedited log"
        )
    zetas = np.zeros((3, len(position), len(position)))
    for line, words in list(_rows(file, lines, title, "Coriolis couplings")) if has_table else ():
        axes = [word for word in words if word in ("x", "y", "z")]
        labels = [word for word in words if _LABEL.fullmatch(word)]
        if len(axes) != 1 or len(labels) != 2 or (value := number(words[-1])) is None:
            raise file.error(line, "expected an axis, two modes and a zeta; give the unedited log")
        # Gaussian renumbers the modes without changing a zeta's sign. Whichever way round the
        # labels are printed, the value is that of (higher frequency, lower frequency).
        pair = _positions(file, line, labels, position)
        lower, higher = sorted(pair, key=lambda mode: (wavenumbers[mode], mode))
        zetas["xyz".index(axes[0]), higher, lower] = value
    constants = np.divide(HBAR_SQUARED / 2, moments, out=np.zeros(3), where=moments > 1e-4)
    return watson_rotor(constants, zetas - zetas.swapaxes(1, 2), wavenumbers)


def _warn_of_gradient(file: File, lines: Lines) -> None:
    title = "gradient in normal modes"
    if _last(lines, title) is not None:
        slopes = [number(words[1]) or 0 for _, words in _rows(file, lines, title, "gradient")]
        if (largest := max(map(abs, slopes), default=0)) > 10:  # an optimised geometry has less
            warnings.warn(
                f"the geometry of {file.name} is not optimised: its gradient of {largest:.0f} "
                "cm^-1 is left out, as in Gaussian's own analysis",
                stacklevel=2,
            )


def _stopped_early(lines: Lines) -> bool:
    """Whether the log lacks the line with which Gaussian ends a job that succeeds."""
    ending = [text for _, text in lines if text][-3:]
    return not any("normal termination" in text for text in ending)


def _cut_short(file: File, where: str) -> InputError:
    return InputError(
        f"the job in {file.name} stopped early, {where}; finish it with freq=(anharmonic,restart) "
        "or run it again"
    )


def _check_harmonic_section(file: File, lines: Lines) -> None:
    """Refuse an imaginary frequency here, since the anharmonic tables may be absent or omit it."""
    harmonic = lines[_last(lines, "harmonic frequencies (cm") or 0 :]
    words = [w for _, text in harmonic if text.startswith("frequencies --") for w in text.split()]
    if values := [value for value in map(number, words) if value is not None]:
        check_wavenumbers({str(k): value for k, value in enumerate(values, 1)}, file.name)
