"""Atomic masses from symbols such as O, 18O, O-18, O18 and D."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import periodictable

from rovib_pl.errors import InputError

_SYMBOL = re.compile(r"(\d*)([a-z]{1,2})(?:-(\d+)|_?\(?(\d+)\)?)?", re.I)
_NAMED_ISOTOPES = {"D": 2, "T": 3}
_ELEMENTS = {element.symbol: element for element in periodictable.elements if element.number}


class _Atom(NamedTuple):
    element: Any
    mass_number: int | None  # stated beyond doubt
    suffix: int | None  # a mass number, as in O18, or a label, as in H1


def element_of(symbol: str) -> tuple[str, int] | None:
    """The element's own symbol and atomic number, or None if this names no element."""
    atom = _parse(symbol)
    return None if atom is None else (atom.element.symbol, atom.element.number)


def atomic_masses(symbols: Sequence[str]) -> tuple[float, ...]:
    """Masses in Da, of the most abundant isotope unless the symbol names another."""
    atoms = []
    for symbol in symbols:
        if (atom := _parse(symbol)) is None:
            raise InputError(f"{symbol!r} is not an element or isotope; correct it or give masses")
        atoms.append(atom)
    return tuple(_mass(symbol, atom, atoms) for symbol, atom in zip(symbols, atoms, strict=True))


def _parse(symbol: str) -> _Atom | None:
    symbol = symbol.strip()
    if symbol.isdecimal():
        numbered = [element for element in _ELEMENTS.values() if element.number == int(symbol)]
        return _Atom(numbered[0], None, None) if numbered else None
    match = _SYMBOL.fullmatch(symbol)
    if match is None:
        return None
    prefix, letters, hyphenated, suffix = match.groups()
    letters = letters.capitalize()
    if letters in _NAMED_ISOTOPES:
        return _Atom(_ELEMENTS["H"], _NAMED_ISOTOPES[letters], None)
    if letters not in _ELEMENTS:
        return None
    if prefix or hyphenated:
        return _Atom(_ELEMENTS[letters], int(prefix or hyphenated), None)
    return _Atom(_ELEMENTS[letters], None, int(suffix) if suffix else None)


def _mass(symbol: str, atom: _Atom, atoms: list[_Atom]) -> float:
    element = atom.element
    mass_number = atom.mass_number
    if atom.suffix is not None and not _is_label(symbol, atom, atoms):
        mass_number = atom.suffix
    if mass_number is None:
        commonest = max(element, key=lambda isotope: isotope.abundance)
        if commonest.abundance:
            return commonest.mass
        # The table lacks uranium's abundances. It gives whole masses to the unnatural elements.
        if float(element.mass).is_integer():
            raise InputError(
                f"{symbol} has no natural isotope; put a mass number first or give masses"
            )
        mass_number = round(element.mass)
    if mass_number not in element.isotopes:
        raise InputError(f"{symbol!r} is no known isotope; correct it or give masses")
    return element[mass_number].mass


def _is_label(symbol: str, atom: _Atom, atoms: list[_Atom]) -> bool:
    """Whether the number after a symbol counts atoms; refuses if it could also be an isotope."""
    element, suffix = atom.element, atom.suffix
    if suffix is None or suffix > len(atoms):
        return False
    if suffix not in element.isotopes or suffix == 1:
        return True
    fellows = [a.suffix for a in atoms if a.element is element and a.mass_number is None]
    numbered = len(fellows) > 1 or suffix == atoms.index(atom) + 1
    isotopes_elsewhere = any((a.suffix or 0) > len(atoms) for a in atoms)
    if (
        numbered
        and None not in fellows
        and len(set(fellows)) == len(fellows)
        and not isotopes_elsewhere
    ):
        return True
    raise InputError(
        f"{symbol!r} could be an isotope or a numbered atom; "
        f"write {suffix}{element.symbol} for the isotope or {element.symbol} for the common one"
    )
