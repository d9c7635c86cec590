"""Units that files may state, as multiples of the library's cm^-1, angstrom and radian."""

import re
import unicodedata

from scipy import constants

from rovib_pl.errors import InputError

# Measured constants stay at CODATA 2018. SciPy's vary with its version, and so would our results.
HARTREE = 219474.6313632
BOHR = 0.529177210903
HBAR_SQUARED = HARTREE * BOHR**2 / 1822.888486209  # in cm^-1 Da angstrom^2
_JOULE = constants.centi / (constants.h * constants.c)

# Each unit's size and a pattern for its spellings. The library's own unit comes first.
_UNITS = {
    "energy": {
        "cm-1": (1.0, r"cm\^?[({]?-1[)}]?|1/cm|wavenumbers?"),
        "hartree": (HARTREE, r"hartrees?|e_?h|ha|a\.?u\.?"),
        "eV": (constants.eV * _JOULE, r"ev"),
        "kcal/mol": (1e3 * constants.calorie * _JOULE / constants.N_A, r"kcal(/mole?| mol\^?-1)"),
        "kJ/mol": (1e3 * _JOULE / constants.N_A, r"kj(/mole?| mol\^?-1)"),
    },
    "length": {
        "angstrom": (1.0, r"[aå]ngstr(o|oe|ö)ms?|ang|å"),
        "bohr": (BOHR, r"bohrs?|a_?0|a\.?u\.?"),
        "pm": (0.01, r"pm"),
        "nm": (10.0, r"nm"),
    },
    "angle": {
        "radian": (1.0, r"rad(ians?)?"),
        "degree": (constants.degree, r"deg(rees?)?|°"),
    },
}
# Words that only look like units: Au, Hartree-Fock, "3 pm", and gradients such as eV/angstrom.
_NOT_UNITS = re.compile(r"(?-i:\bAu\b)|hartree\W*fock|\d\s*pm\b|(hartree|eh|ev)\s*/\s*\w+", re.I)


def unit_size(quantity: str, name: str | None) -> float:
    """The size of a unit of energy, length or angle; None is the library's own."""
    if name is None:
        return 1.0
    for size, spellings in _UNITS[quantity].values():
        if re.fullmatch(spellings, _folded(name).strip()):
            return size
    raise InputError(f"unknown {quantity} unit {name!r}; choose from {', '.join(_UNITS[quantity])}")


def check_remarks(quantity: str, remarks: str, file: str) -> None:
    """Refuse to assume the library's unit for a file whose heading names only another one."""
    text = _folded(_NOT_UNITS.sub(" ", remarks))
    named = [
        name
        for name, (_, spellings) in _UNITS[quantity].items()
        if re.search(rf"(?<![a-z0-9])({spellings})(?![a-z0-9])", text)
    ]
    default = next(iter(_UNITS[quantity]))
    if named and default not in named:
        raise InputError(
            f"the heading of {file} mentions {named[0]}, but no {quantity} unit is stated; set "
            f'{quantity}_unit = "{named[0]}" (or "{default}") beside its name in the job file'
        )


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").lower()
