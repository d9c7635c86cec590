"""The [potential] table of a job: a function, a coefficient table or tabulated energies."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rovib_pl._arrays import Array
from rovib_pl.errors import InputError
from rovib_pl.molecules.custom import check_function
from rovib_pl.molecules.files.product_grid import ProductGrid, read_numbers, read_product_grid
from rovib_pl.molecules.files.settings import required
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.molecule import Domain, Surface
from rovib_pl.molecules.spelling import hint
from rovib_pl.molecules.surfaces.axes import QUANTITIES, Axis, measure_all, on_axes
from rovib_pl.molecules.surfaces.function import FunctionSurface
from rovib_pl.molecules.surfaces.script import Script
from rovib_pl.molecules.surfaces.series import FORMS, Variable, series_on_axes
from rovib_pl.molecules.surfaces.spline import Spline, fit_spline
from rovib_pl.molecules.units import check_remarks, unit_size

MAX_TABLE_AXES = 6  # a spline's cost for each point grows as (degree + 1) ** axes
MAX_POWER = 60  # all lower powers are tabulated; a larger one is more likely a misplaced column

Settings = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Arguments:
    """What a potential is a function of: atoms, or a reduced model's coordinates.

    `axis` finds a coordinate by its name, and `usual` names those meant when none are given.
    """

    modes: int
    axis: Callable[[str], Axis]
    usual: tuple[str, ...] | None
    of_atoms: bool


class Potential(NamedTuple):
    """A surface and, if it is tabulated, its range and the coordinates of its well."""

    surface: Surface
    domain: Domain | None = None
    lowest: tuple[float, ...] = ()


def function_potential(
    settings: Settings, arguments: Arguments, script: Script, start: np.ndarray
) -> Potential:
    """A user's function of Cartesians, or of the coordinates that the settings name."""
    wrap = functools.partial(
        FunctionSurface,
        script,
        batched=settings.get("batched", False),
        energy_unit=_unit(settings, "energy"),
        name=f"{script.path.name}:{script.function_name}",
    )
    if arguments.of_atoms and "coordinates" not in settings:
        function = wrap(start=start, input_unit=_unit(settings, "length"))
        check_function(function)
        return Potential(function)
    axes = _axes(settings.get("coordinates", arguments.usual), arguments)
    units = np.array([_unit(settings, QUANTITIES[axis.kind]) for axis in axes])
    function = wrap(start=measure_all(axes, start[None])[0], input_unit=units)
    check_function(function)
    return Potential(on_axes(axes, function))


def series_potential(settings: Settings, arguments: Arguments, file: File) -> Potential:
    """A polynomial: each row of the file has a power for every variable, then a coefficient."""
    entries = required(settings, "variables", "[potential]")
    axes = _axes([required(entry, "coordinate", "a variable") for entry in entries], arguments)
    variables = [_variable(e, axis, settings) for e, axis in zip(entries, axes, strict=True)]
    table = read_numbers(file)
    if isinstance(table, dict):
        raise InputError(f"{file.name} must hold one array whose rows are powers and a coefficient")
    columns = settings.get("columns")
    if columns is not None and len(columns) != len(axes) + 1:
        raise InputError(f"columns needs {len(axes) + 1} entries: the powers, then the coefficient")
    labels = [axis.label for axis in axes]
    rows = table.pick(columns, labels, "a power for each variable, then the coefficient")
    _check_heading(settings, ["energy"], table.heading, file)
    seen: dict[tuple[float, ...], int] = {}
    for line, (*powers, _) in zip(table.lines, rows.tolist(), strict=True):
        if not all(power.is_integer() and 0 <= power <= MAX_POWER for power in powers):
            raise file.error(line, f"powers must be whole numbers from 0 to {MAX_POWER}")
        if seen.setdefault(tuple(powers), line) != line:
            raise file.error(line, f"line {seen[tuple(powers)]} has the same powers; keep one row")
    coefficients = rows[:, -1] * _unit(settings, "energy")
    return Potential(series_on_axes(axes, variables, rows[:, :-1], coefficients))


def tabulated_potential(settings: Settings, arguments: Arguments, file: File) -> Potential:
    """A spline through a curve or a product grid."""
    axes = _axes(settings.get("coordinates", arguments.usual), arguments)
    labels = tuple(axis.label for axis in axes)
    if len(set(labels)) != len(axes) or not len(axes) == arguments.modes <= MAX_TABLE_AXES:
        raise InputError(
            f"a table needs one coordinate for each of at most {MAX_TABLE_AXES} modes; "
            f"here are {len(axes)} coordinates for {arguments.modes} modes"
        )
    grid = read_product_grid(file, labels, settings.get("columns"), settings.get("indexing"))
    quantities = [QUANTITIES[axis.kind] for axis in axes]
    _check_heading(settings, [*quantities, "energy"], grid.heading, file)
    nodes = [q * _unit(settings, kind) for q, kind in zip(grid.nodes, quantities, strict=True)]
    for axis, points in zip(axes, nodes, strict=True):
        _check_angles(axis, points, arguments.of_atoms)
    spline = fit_spline(
        axes,
        nodes,
        grid.energies * _unit(settings, "energy"),
        settings.get("spline_degree", 5 if len(axes) <= 3 else 3),
        of_atoms=arguments.of_atoms,
    )
    domain = Domain(labels, spline.lower, spline.upper, functools.partial(_within, axes, spline))
    index = _well(file, grid, spline)
    lowest = tuple(points[i] for points, i in zip(nodes, index, strict=True))
    bounded = np.isfinite([spline.lower, spline.upper]).any()
    return Potential(on_axes(axes, spline), domain if bounded else None, lowest)


def _well(file: File, grid: ProductGrid, spline: Spline) -> tuple[int, ...]:
    """The index of the lowest entry or, on a curve that falls away, of its deepest well."""
    energies = grid.energies
    lowest = tuple(map(int, np.unravel_index(energies.argmin(), energies.shape)))
    # An end without a bound is mirrored or periodic, and may hold the minimum.
    if energies.ndim > 1 or not np.isfinite([spline.lower, spline.upper]).all():
        return lowest
    hills = np.minimum(np.maximum.accumulate(energies), np.maximum.accumulate(energies[::-1])[::-1])
    depths = hills - energies  # how far each point lies below the lower hill on its two sides
    if not depths.any():
        raise InputError(
            f"the curve has no minimum inside the table {file.name}: it is lowest at its end, "
            f"{grid.nodes[0][lowest]:g}; scan further if a well lies beyond, or check the state"
        )
    is_noise = depths[lowest] < depths.max() / 100  # of a tail that lies below the well
    return (int(depths.argmax()),) if is_noise else lowest


def _within(axes: Sequence[Axis], spline: Spline, points: Array) -> Array:
    return spline.wrap(measure_all(axes, points))


def _axes(names: Sequence[str] | None, arguments: Arguments) -> list[Axis]:
    if names is None:
        raise InputError(
            '[potential] lacks coordinates; list them like ["bond 1 2", "bond 1 3", "angle 2 1 3"]'
        )
    axes = [arguments.axis(name) for name in names]
    distinct = len({axis.label for axis in axes})
    if distinct < arguments.modes:
        raise InputError(
            f"the potential has {distinct} different coordinates for {arguments.modes} modes, "
            "so it is flat along some; add the missing ones"
        )
    return axes


def _unit(settings: Settings, quantity: str | None) -> float:
    return 1.0 if quantity is None else unit_size(quantity, settings.get(f"{quantity}_unit"))


def _check_heading(
    settings: Settings, quantities: Sequence[str | None], heading: str, file: File
) -> None:
    for quantity in quantities:
        if quantity and f"{quantity}_unit" not in settings:
            check_remarks(quantity, heading, file.name)


def _check_angles(axis: Axis, values: np.ndarray, of_atoms: bool) -> None:
    """Catch degrees taken for radians."""
    lower, upper = (0, np.pi) if of_atoms and axis.kind == "angle" else (-2 * np.pi, 2 * np.pi)
    if QUANTITIES[axis.kind] == "angle" and (values[0] < lower - 1e-3 or values[-1] > upper + 1e-3):
        worst = values[0] if values[-1] < upper else values[-1]
        raise InputError(
            f"{axis.label} cannot be {worst:g} radians; "
            'set angle_unit = "degree" if it is in degrees, and check the order of the coordinates'
        )


def _variable(entry: Settings, axis: Axis, settings: Settings) -> Variable:
    where = f"the variable of {axis.label}"
    form = required(entry, "form", where).lower()
    if form not in FORMS:
        raise InputError(f"unknown form {form!r} in {where}; {hint(form, FORMS)}")
    for key, owner in (("steepness", "morse"), ("multiple", "cosine")):
        if key in entry and form != owner:
            raise InputError(f"{key} in {where} belongs to the form {owner}; remove it")
    quantity = QUANTITIES[axis.kind]
    if form == "cosine" and quantity != "angle":
        raise InputError(f"{where} cannot be a cosine, since it is no angle; use morse or plain")
    reference = required(entry, "reference", where) * _unit(settings, quantity)
    _check_angles(axis, np.array([reference]), of_atoms=False)
    # Series are written in radians even where their reference angles are quoted in degrees.
    unit = _unit(settings, "length") if quantity == "length" else 1.0
    scale = required(entry, "steepness", where) if form == "morse" else entry.get("multiple", 1)
    return Variable(form, reference, scale / unit, periodic=axis.kind == "torsion")
