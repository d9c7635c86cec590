"""Checks on the levels, the angular momentum and the frame that are asked for."""

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.coordinates.frames import FRAME_NAMES
from rovib_pl.molecules.molecule import Model, Molecule

# Far past any use, so that a mistyped request is refused before it fills the memory.
MAX_COUNT, MAX_J, MAX_ATOMS = 1000, 1000, 40


def check_request(molecule: Molecule | Model, count: int, j: int) -> None:
    for name, value, least, most in (("count", count, 1, MAX_COUNT), ("J", j, 0, MAX_J)):
        is_whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
        if not (is_whole and least <= value <= most):
            raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    if j and isinstance(molecule, Model):
        if molecule.rotor is None:
            raise InputError(
                f"{molecule.name} is a reduced model or a force field without Watson's terms, "
                "which cannot rotate; use J = 0"
            )
        if molecule.rotor.is_linear and len(molecule.labels) > 1:
            raise InputError(
                f"{molecule.name} is linear, and Watson's terms then need k = l, which a product "
                "grid cannot impose; use J = 0, or give the surface as a function or a calculator"
            )
    if isinstance(molecule, Molecule) and not 2 <= len(molecule.masses) <= MAX_ATOMS:
        raise InputError(f"a molecule needs 2 to {MAX_ATOMS} atoms, not {len(molecule.masses)}")


def frame_for(choice: str | None) -> str:
    if choice is not None and choice not in FRAME_NAMES:
        raise InputError(f"unknown frame {choice!r}; choose from {', '.join(FRAME_NAMES)}")
    return choice or "bond"
