"""Put a molecule or a model together from a job's checked tables and its files."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.builtin import builtin
from rovib_pl.molecules.calculators.fitting import fitted_molecule
from rovib_pl.molecules.catalogue.computed import computed_field
from rovib_pl.molecules.custom import checked_atoms, checked_geometry
from rovib_pl.molecules.files.schema import POTENTIAL_SOURCES
from rovib_pl.molecules.files.settings import one_of, required
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.files.xyz import read_xyz
from rovib_pl.molecules.force_fields.formats import read_force_field
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.molecules.potentials import (
    Arguments,
    Potential,
    Settings,
    function_potential,
    series_potential,
    tabulated_potential,
)
from rovib_pl.molecules.spelling import hint
from rovib_pl.molecules.surfaces.axes import QUANTITIES, atom_axis, model_axis
from rovib_pl.molecules.surfaces.script import Script
from rovib_pl.molecules.units import unit_size

Files = Mapping[str, File]  # by the key that names each, such as xyz; a calculator's is "fit"

_CHANGES = ("expansion_order", "ceiling")  # these apply to any potential
_MOLECULE_SOURCES: dict[str, set[str]] = {"xyz": set(), "geometry": set(), "builtin": set()}


def assemble(tables: Settings, files: Files, script: Script | None) -> Molecule | Model:
    """The job's molecule or model. `script` is the Python file that its potential names, if any."""
    potential = tables.get("potential", {})
    molecule: Molecule | Model
    if "force_field" in potential:
        molecule = _force_field(tables, files)
    elif "fit" in files:
        symbols, masses, _ = calculator_atoms(tables, files)
        name, coriolis = tables["molecule"]["name"], potential.get("coriolis", True)
        molecule = fitted_molecule(files["fit"], name, symbols, masses, coriolis)
    elif one_of(tables, {"molecule": set(), "model": set()}, "the job") == "model":
        molecule = _model(tables["model"], potential, files, script)
    elif "builtin" in tables["molecule"]:
        molecule = _changed_builtin(tables["molecule"], potential)
    else:
        molecule = _molecule(tables["molecule"], potential, files, script)
    changes = {key: potential[key] for key in _CHANGES if key in potential}
    if "ceiling" in changes:
        changes["ceiling"] *= unit_size("energy", potential.get("energy_unit"))
    _check_start(molecule)
    return replace(molecule, **changes)


def calculator_atoms(
    tables: Settings, files: Files
) -> tuple[tuple[str, ...], tuple[float, ...], np.ndarray]:
    """The symbols, masses and geometry of a job whose potential is an ASE calculator."""
    if "molecule" not in tables or "model" in tables or "builtin" in tables["molecule"]:
        raise InputError("a calculator needs atoms; give [molecule] with xyz or geometry")
    allowed = {"python", "samples", "coriolis", *_CHANGES}
    _check_keys(tables["potential"], allowed, "a calculator, whose units are ASE's")
    written, geometry = _atoms(tables["molecule"], files, tabulated=False)
    symbols, masses = checked_atoms(written, tables["molecule"].get("masses"))
    return symbols, masses, checked_geometry(geometry, len(symbols))


def _force_field(tables: Settings, files: Files) -> Model:
    potential, names = (
        tables["potential"],
        {**tables.get("molecule", {}), **tables.get("model", {})},
    )
    allowed = {"name", "force_field", "coriolis", *_CHANGES}
    _check_keys([*names, *potential], allowed, "force_field, whose file gives the modes and units")
    field = read_force_field(files, potential["force_field"])
    if potential.get("coriolis") and field.rotor is None:
        raise InputError(
            f"{potential['force_field']} does not give the inertia and the Coriolis couplings; "
            "remove coriolis = true"
        )
    return field.model(names["name"], potential.get("coriolis", True))


def _check_keys(keys: Iterable[str], allowed: set[str], beside: str) -> None:
    for key in keys:
        if key not in allowed:
            raise InputError(f"{key} has no meaning beside {beside}; remove it")


def _potential(
    settings: Settings, arguments: Arguments, files: Files, script: Script | None, start: np.ndarray
) -> Potential:
    source = one_of(settings, POTENTIAL_SOURCES, "[potential]")
    for key in settings.keys() & {"samples", "coriolis"}:
        raise InputError(f"{key} belongs to a force field or a calculator; remove it")
    for quantity in ("energy", "length", "angle"):
        unit_size(quantity, settings.get(f"{quantity}_unit"))
    if script is not None:
        return function_potential(settings, arguments, script, start)
    build = tabulated_potential if source == "table" else series_potential
    return build(settings, arguments, files[source])


def _molecule(
    settings: Settings, potential: Settings, files: Files, script: Script | None
) -> Molecule:
    written, geometry = _atoms(settings, files, tabulated="table" in potential)
    symbols, masses = checked_atoms(written, settings.get("masses"))
    atoms = len(symbols)
    usual = ("bond 1 2",) if atoms == 2 else None
    arguments = Arguments(
        max(1, 3 * atoms - 6), functools.partial(atom_axis, masses), usual, of_atoms=True
    )
    if geometry is None:
        found = _potential(potential, arguments, files, script, np.empty(0))
        start = checked_geometry([[0, 0, 0], [0, 0, *found.lowest]], atoms)
    else:
        start = checked_geometry(geometry, atoms)
        found = _potential(potential, arguments, files, script, start)
    return Molecule(settings["name"], symbols, masses, start, found.surface, domain=found.domain)


def _atoms(settings: Settings, files: Files, tabulated: bool) -> tuple[Sequence[str], Any]:
    """Symbols and positions in angstrom; no positions where a curve's lowest point will do."""
    symbols = settings.get("symbols", ())
    if tabulated and len(symbols) == 2 and not settings.keys() & {"xyz", "geometry"}:
        return symbols, None
    if one_of(settings, _MOLECULE_SOURCES, "[molecule]") == "geometry":
        unit = unit_size("length", settings.get("length_unit"))
        geometry = [[unit * value for value in row] for row in settings["geometry"]]
        return required(settings, "symbols", "[molecule]"), geometry
    xyz = read_xyz(files["xyz"], settings.get("length_unit"))
    if symbols and len(symbols) != len(xyz.symbols):
        raise InputError(
            f"symbols has {len(symbols)} entries; give the xyz file's {len(xyz.symbols)}"
        )
    return symbols or xyz.symbols, xyz.geometry


def _changed_builtin(settings: Settings, potential: Settings) -> Molecule | Model:
    molecule = builtin(settings["builtin"])
    allowed = {"builtin", "name", *_CHANGES}
    if isinstance(molecule, Molecule):
        allowed |= {"symbols", "masses"}
    elif molecule.rotor:
        allowed |= {"coriolis"}
    _check_keys([*settings, *potential], allowed, f"the built-in {molecule.name}")
    if isinstance(molecule, Model) and not potential.get("coriolis", True):
        molecule = computed_field(molecule.name).model(molecule.name, coriolis=False)
    if isinstance(molecule, Molecule) and settings.keys() & {"symbols", "masses"}:
        written = settings.get("symbols", molecule.symbols)
        symbols, masses = checked_atoms(written, settings.get("masses"))
        if symbols != molecule.symbols:
            order = ", ".join(molecule.symbols)
            raise InputError(
                f"symbols of {molecule.name} must be isotopes of {order}, in this order"
            )
        molecule = replace(molecule, masses=masses)
    return replace(molecule, name=settings["name"])


def _model(settings: Settings, potential: Settings, files: Files, script: Script | None) -> Model:
    labels, start, metric = (
        required(settings, k, "[model]") for k in ("labels", "start", "metric")
    )
    modes = len(labels)
    kinds = [kind.lower() for kind in settings.get("kinds", ["plain"] * modes)]
    if any(len(entry) != modes for entry in (set(labels), kinds, start, metric, *metric)):
        raise InputError(
            f"[model] has {modes} labels, which must differ; give as many kinds, start values, "
            "and rows and columns of the metric"
        )
    for kind in kinds:
        if kind not in QUANTITIES:
            raise InputError(f"unknown kind {kind!r} in [model]; {hint(kind, QUANTITIES)}")
    for quantity in ("length", "angle"):
        unused = quantity not in map(QUANTITIES.get, kinds)
        if unused and f"{quantity}_unit" in {*settings, *potential}:
            raise InputError(f"{quantity}_unit applies to no coordinate; set kinds in [model]")
    length = unit_size("length", settings.get("length_unit"))
    units = np.array([length if kind == "length" else 1.0 for kind in kinds])
    matrix = unit_size("energy", settings.get("energy_unit")) * np.outer(units, units) * metric
    if not np.allclose(matrix, matrix.T, rtol=1e-9, atol=0) or np.linalg.eigvalsh(matrix)[0] <= 0:
        raise InputError(
            "the metric in [model] must be symmetric and positive definite; correct it"
        )
    arguments = Arguments(
        modes, functools.partial(model_axis, labels, kinds), tuple(labels), of_atoms=False
    )
    found = _potential(potential, arguments, files, script, units * start)
    periods = tuple(2 * np.pi if kind == "torsion" else None for kind in kinds)
    return Model(
        settings["name"],
        tuple(labels),
        periods,
        matrix,
        units * start,
        found.surface,
        domain=found.domain,
    )


def _check_start(molecule: Molecule | Model) -> None:
    domain = molecule.domain
    if domain is None:
        return
    values = domain.measure(molecule.geometry[None])[0]
    for label, value, lower, upper in zip(
        domain.labels, values, domain.lower, domain.upper, strict=True
    ):
        if not lower < value < upper:
            raise InputError(
                f"the search starts at {label} = {value:.6g}, which is not inside the table's "
                f"range {lower:.6g} to {upper:.6g} (angstrom, radian); check the units and the "
                "order of the columns, or extend the table"
            )
