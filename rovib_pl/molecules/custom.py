"""Molecules and models made from a user's own atoms and function."""

from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.errors import InputError
from rovib_pl.molecules.calculators.fitting import fit_calculator, fitted_molecule
from rovib_pl.molecules.calculators.samples import Progress, Samples, calculation_of
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.files.xyz import read_xyz
from rovib_pl.molecules.force_fields.formats import force_field_paths, read_force_field
from rovib_pl.molecules.force_fields.qchem import (
    is_vibrational_pes,
    model_from_pes,
    model_from_taylor,
)
from rovib_pl.molecules.isotopes import atomic_masses, element_of
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.molecules.surfaces.function import FunctionSurface, irregular_offsets
from rovib_pl.molecules.surfaces.script import is_calculator

MAX_ATOMS = 40  # finding the minimum and the well costs about the fourth power of this


def molecule_from(
    atoms: Any,
    energy: Any = None,
    *,
    geometry: ArrayLike | None = None,
    masses: Sequence[float] | None = None,
    batched: bool = False,
    coriolis: bool = True,
    samples: str | Path | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    frequencies: ArrayLike | None = None,
    uloc: ArrayLike | None = None,
) -> Molecule | Model:
    """A molecule from a function, an ASE calculator, a force-field file or PennyLane's data.

    A calculator is sampled once and a surface is fitted to it, with its zero at the minimum. The
    molecule's `fit` gives the error of that surface.

    Args:
        atoms: One of: an xyz file or a list of symbols, with `energy`; `ase.Atoms`, with their own
            calculator or with `energy`; a force-field file; a `qml.qchem.VibrationalPES`; or the
            list that `qml.qchem.taylor_coeffs` gives, with `frequencies`.
        energy: An ASE calculator, or a function from Cartesians (atoms, 3) in angstrom to cm^-1,
            written with JAX, NumPy or anything else. Beside a `VibrationalPES`, it may be Taylor
            coefficients to use in place of the tables.
        geometry: Positions (atoms, 3) near the minimum, in angstrom. Symbols need them.
        masses: In Da. The default is the most abundant isotopes, or masses set on `ase.Atoms`.
        batched: Whether the function takes many geometries at once, as (points, atoms, 3).
        coriolis: Whether a force field includes Watson's terms, where they are known.
        samples: A file that keeps a calculator's points, so that a second call repeats none.
        executor: Computes a calculator's points, as a Dask client's `get_executor()` does.
        progress: Called as `progress(stage, fraction)` while a calculator is sampled.
        frequencies: The harmonic frequencies in hartree that go with Taylor coefficients.
        uloc: The localisation matrix that goes with Taylor coefficients of localised modes.

    Returns:
        A `Molecule`, or a `Model` for a force field. A calculator gives a force field from five
        atoms up.

    **Example**

    >>> import numpy as np, rovib_pl
    >>> def morse(xyz):
    ...     return 37000 * (1 - np.exp(-1.87 * (np.linalg.norm(xyz[0] - xyz[1]) - 1.27))) ** 2
    >>> rovib_pl.molecule_from(["H", "Cl"], morse, geometry=[[0, 0, 0], [0, 0, 1.3]])
    <Molecule molecule: H Cl>
    """
    is_path = isinstance(atoms, str | Path)
    name = Path(atoms).stem if is_path else "molecule"
    if is_vibrational_pes(atoms) and energy is not None:
        return model_from_taylor(energy, atoms.freqs, atoms.uloc if atoms.localized else None)
    if energy is None and not is_calculator(atoms):
        if geometry is not None or masses is not None:
            raise InputError("geometry and masses go with an energy; give a function or calculator")
        return _force_field_from(atoms, name, coriolis, frequencies, uloc)
    template = None
    if is_path:
        atoms, found = read_xyz(File.read(atoms))
    elif is_calculator(atoms):
        template, name, found = atoms, atoms.get_chemical_formula(), atoms.get_positions()
        energy = atoms.calc if energy is None else energy
        masses = atoms.get_masses() if masses is None and atoms.has("masses") else masses
        atoms = atoms.get_chemical_symbols()
    else:
        found = None
    if not (callable(energy) or is_calculator(energy)):
        raise InputError(
            f"the energy is {type(energy).__name__}; set atoms.calc, give a function or a "
            "calculator, or give Taylor coefficients their frequencies by keyword"
        )
    symbols, masses = checked_atoms(atoms, masses)
    start = checked_geometry(found if geometry is None else geometry, len(symbols))
    if is_calculator(energy):
        path = None if samples is None else Path(samples).expanduser()
        points = Samples(calculation_of(symbols, energy, template), path, executor, progress)
        return fitted_molecule(
            fit_calculator(points, masses, start), name, symbols, masses, coriolis
        )
    surface = FunctionSurface(energy, start, batched)
    check_function(surface)
    return Molecule(name, symbols, masses, start, surface)


def _force_field_from(
    source: Any, name: str, coriolis: bool, frequencies: ArrayLike | None, uloc: ArrayLike | None
) -> Model:
    if is_vibrational_pes(source):
        return model_from_pes(source)
    if frequencies is not None:
        return model_from_taylor(source, frequencies, uloc)
    if not isinstance(source, str | Path) or Path(source).suffix.lower() == ".xyz":
        raise InputError(
            "give an energy function or a calculator with atoms, and frequencies=pes.freqs with "
            "Taylor coefficients"
        )
    files = {key: File.read(path) for key, path in force_field_paths(Path(source)).items()}
    return read_force_field(files, str(source)).model(name, coriolis)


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
