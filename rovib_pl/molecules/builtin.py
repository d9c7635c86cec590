"""Molecules that come with the library."""

import functools
from collections.abc import Callable

from rovib_pl.errors import InputError
from rovib_pl.molecules.catalogue.carbon_monoxide import co
from rovib_pl.molecules.catalogue.computed import COMPUTED_NAMES, computed
from rovib_pl.molecules.catalogue.generic import generic
from rovib_pl.molecules.catalogue.methane import methane
from rovib_pl.molecules.catalogue.psb3 import psb3
from rovib_pl.molecules.catalogue.triatomics import h2s, water
from rovib_pl.molecules.molecule import Model, Molecule

_BUILDERS: dict[str, Callable[[], Molecule | Model]] = {
    "water": water,
    "h2s": h2s,
    "co": co,
    "methane": methane,
    "psb3": psb3,
    **{f"generic{modes}": functools.partial(generic, modes) for modes in (21, 30, 51)},
    **{name: functools.partial(computed, name) for name in COMPUTED_NAMES},
}
BUILTIN_NAMES = tuple(_BUILDERS)


def as_molecule(molecule: Molecule | Model | str) -> Molecule | Model:
    """The molecule itself, or the built-in one that a string names."""
    if isinstance(molecule, str):
        return _shared_builtin(molecule)
    if not isinstance(molecule, Molecule | Model):
        found = type(molecule).__name__
        raise InputError(f"expected a Molecule, a Model or a built-in's name; got {found}")
    return molecule


def builtin(name: str) -> Molecule | Model:
    """A molecule that comes with the library.

    Args:
        name: In any letter case: water, h2s, co, methane, psb3, acetonitrile-xtb, benzene-xtb,
            generic21, generic30 or generic51.

    Returns:
        A `Molecule`, or a `Model` for psb3 and the two force fields.

    **Example**

    >>> import rovib_pl
    >>> rovib_pl.builtin("water")
    <Molecule water: O H H>
    """
    if name.lower() not in _BUILDERS:
        raise InputError(f"unknown molecule {name!r}; choose from {', '.join(BUILTIN_NAMES)}")
    return _BUILDERS[name.lower()]()


_shared_builtin = functools.cache(builtin)  # minima and wells are cached by a molecule's identity
