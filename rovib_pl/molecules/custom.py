"""Molecules and models made from a user's own atoms and function."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl._arrays import Array
from rovib_pl.errors import InputError
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.files.xyz import read_xyz
from rovib_pl.molecules.isotopes import atomic_masses, element_of
from rovib_pl.molecules.molecule import Molecule
from rovib_pl.molecules.surfaces.function import FunctionSurface, irregular_offsets

MAX_ATOMS = 40  # finding the minimum and the well costs about the fourth power of this


def molecule_from(
    atoms: str | Path | Sequence[str],
    energy: Callable[[Array], Any],
    *,
    geometry: ArrayLike | None = None,
    masses: Sequence[float] | None = None,
    batched: bool = False,
) -> Molecule:
    """A molecule from an xyz file, or from symbols and a `geometry` (atoms, 3) near the minimum.

    `energy` takes Cartesians (atoms, 3) in angstrom, or (points, atoms, 3) if `batched`, and gives
    cm^-1. It may be written with JAX, NumPy or anything else. `masses` are in Da, by default those
    of the symbols.
    """
    name = "molecule"
    if isinstance(atoms, str | Path):
        xyz = read_xyz(File.read(atoms))
        name, atoms = Path(atoms).stem, xyz.symbols
        geometry = xyz.geometry if geometry is None else geometry
    symbols, masses = checked_atoms(atoms, masses)
    start = checked_geometry(geometry, len(symbols))
    surface = FunctionSurface(energy, start, batched)
    check_function(surface)
    return Molecule(name, symbols, masses, start, surface)


def checked_atoms(
    symbols: Sequence[str], masses: Sequence[float] | None
) -> tuple[tuple[str, ...], tuple[float, ...]]:
    """Each atom's element and mass. With `masses`, a symbol need not be an element's."""
    if not 2 <= len(symbols) <= MAX_ATOMS:
        raise InputError(f"a molecule needs 2 to {MAX_ATOMS} atoms, not {len(symbols)}")
    if masses is None:
        masses = atomic_masses(symbols)
    if len(masses) != len(symbols) or not all(0 < mass < np.inf for mass in masses):
        raise InputError(
            f"masses is {list(masses)}; give {len(symbols)} positive masses in Da, "
            f"for {', '.join(symbols)} in this order"
        )
    elements = tuple((element_of(symbol) or (symbol,))[0] for symbol in symbols)
    return elements, tuple(map(float, masses))


def checked_geometry(geometry: Any, atoms: int) -> np.ndarray:
    """Finite positions of shape (atoms, 3), no two of them on top of each other."""
    try:
        positions = np.array(geometry, dtype=float)
    except (ValueError, TypeError):
        positions = np.empty(0)
    if positions.shape != (atoms, 3) or not np.isfinite(positions).all():
        raise InputError(f"the geometry needs {atoms} rows of finite x, y, z, one for each atom")
    distances = np.linalg.norm(positions[:, None] - positions, axis=-1) + np.eye(atoms)
    if distances.min() < 0.1:
        first, second = np.unravel_index(distances.argmin(), distances.shape)
        raise InputError(
            f"atoms {first + 1} and {second + 1} are {distances.min():.2g} angstrom apart; "
            "give a geometry near the minimum"
        )
    return positions


def probes(start: np.ndarray) -> np.ndarray:
    """Five fixed, unsymmetric points near `start`, at which a surface is tested or identified."""
    return start + 0.02 * irregular_offsets((5, *start.shape))


def check_function(surface: FunctionSurface) -> None:
    """Refuse a function that would give wrong levels without ever failing."""
    points = probes(surface.start)
    energies = surface(points)
    surface.check_precision()
    # Noise well below the energy's changes is allowed: an ab initio code has some.
    allowed = 0.1 + 1e-4 * np.ptp(energies)
    if surface.batched and abs(surface(points[1:2])[0] - energies[1]) > allowed:
        raise InputError(
            f"{surface.name} gives another energy for a geometry alone than in a batch; "
            "make it treat each point of its first axis by itself, or leave batched out"
        )
    if surface.start.ndim == 1:
        return
    moved = points @ np.array([[1, -4, 8], [8, 4, 1], [-4, 7, 4]]) / 9 + [0.3, 0.2, -0.4]
    if (change := np.abs(surface(moved) - energies).max()) > allowed:
        raise InputError(
            f"{surface.name} changes by {change:.3g} cm^-1 when the molecule is shifted and "
            "turned; write it in distances and angles, and check the batched setting"
        )
