"""From a molecule and a grid to the terms of its Hamiltonian."""

from collections.abc import Sequence
from dataclasses import replace
from math import prod
from typing import Literal

import numpy as np

from rovib_pl._arrays import Array, in_64_bits, is_traced, namespace
from rovib_pl.dvr.basis import POLAR_FAMILIES
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian import polyspherical
from rovib_pl.hamiltonian.axis import GridAxis
from rovib_pl.hamiltonian.grid import Grid, check_layout
from rovib_pl.hamiltonian.kinetic import Term, constant_terms, metric_terms
from rovib_pl.hamiltonian.poles import polar_terms
from rovib_pl.hamiltonian.potential import MAX_ENTRIES, potential_terms
from rovib_pl.hamiltonian.request import check_request
from rovib_pl.hamiltonian.series import product_sum, series_of, uses_series
from rovib_pl.hamiltonian.surface import Sampler
from rovib_pl.hamiltonian.terms import ExtrapolatedTables, Hamiltonian, ProductSum, Table
from rovib_pl.hamiltonian.watson import rotor_terms
from rovib_pl.molecules.coordinates.frames import frame_named
from rovib_pl.molecules.coordinates.system import Direct, Internal
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.wells.well import well_of

# Walsh terms grow as (entries) ** 0.35 to 0.63 when modes are added: experiments/mode_scaling.py.
DEFAULT_EXPONENT = 0.6


@in_64_bits
def build_hamiltonian(
    molecule: Molecule | Model,
    grid: Grid,
    j: int = 0,
    *,
    exponent: float = DEFAULT_EXPONENT,
    max_entries: int = MAX_ENTRIES,
    form: Literal["tables", "series"] | None = None,
) -> Hamiltonian:
    """The exact Hamiltonian for angular momentum `j`, which JAX can trace in the grid's leaves.

    A potential that is a series becomes a `ProductSum` if it has many modes or its table would have
    over `max_entries`; `form` overrides that choice. Any other potential of that size is left
    unbuilt, and its cost is extrapolated with `exponent`. A diatomic has no rotational mode, since
    its k is 0.
    """
    check_request(molecule, 1, j)
    if not is_traced(grid):
        grid = concrete(grid)
        check_layout(molecule, grid)
    axes = grid.axes
    has_many_modes = form != "tables" and uses_series(molecule, grid.coordinates)
    if has_many_modes:  # their few points a mode make the top function matter
        axes = tuple(axis.with_exact_oscillator() for axis in axes)
    kinetic = kinetic_terms(molecule, grid, axes, j)
    series = series_of(molecule, grid.coordinates)
    is_large = has_many_modes or prod(grid.sizes) > max_entries
    potential: tuple[Table | ProductSum | ExtrapolatedTables, ...]
    if series and (form == "series" or (form is None and is_large)):
        terms = product_sum(series, [axis.points for axis in axes])
        if isinstance(grid.coordinates, Internal):
            terms = polyspherical.with_legendre_weights(terms, grid.coordinates, axes)
        potential = (terms,)
    elif form == "series":
        raise InputError(f"the potential of {molecule.name} is no series; fit one to it first")
    else:
        potential = potential_terms(
            Sampler(molecule, grid.coordinates, axes), exponent, max_entries
        )
    sizes, transforms = grid.sizes, tuple(basis.rule.transform for basis in grid.bases)
    if j and len(sizes) > 1:
        sizes, transforms = (*sizes, 2 * j + 1), (*transforms, np.eye(2 * j + 1))
    elif j:
        assert isinstance(potential[0], Table)
        if molecule.rotor:
            constant = molecule.rotor.constants.max()
        else:
            assert isinstance(grid.coordinates, Internal)
            constant = polyspherical.rotor_tables(grid.coordinates, axes)[0].values
        potential = (Table((0,), potential[0].values + j * (j + 1) * constant),)
    return Hamiltonian(sizes, potential, tuple(kinetic), transforms)


def concrete(grid: Grid) -> Grid:
    """The grid with plain floats for parameters, so that it is evaluated by NumPy, not JAX."""
    bases = (
        replace(basis, parameters={name: float(v) for name, v in basis.parameters.items()})
        for basis in grid.bases
    )
    return replace(grid, bases=tuple(bases))


def kinetic_terms(
    molecule: Molecule | Model, grid: Grid, axes: Sequence[GridAxis], j: int
) -> list[Term]:
    """The kinetic operator of the `axes` that have a basis, in closed form where there is one."""
    system, well = grid.coordinates, well_of(molecule, grid.coordinates)
    if isinstance(system, Direct):
        turning = rotor_terms(molecule.rotor, axes, j) if molecule.rotor else []
        return [*constant_terms(well.metric, axes), *turning]
    if len(axes) == 1:
        return polyspherical.radial_terms(system, axes)
    has_closed_form = system.is_orthogonal and (j == 0 or grid.frame == "bond")
    has_azimuth = all(axis.basis for axis in axes) and (j > 0 or len(axes) > 3)
    is_polar = any(family in POLAR_FAMILIES for family in grid.families)
    torsions = grid.families[2 * len(system.vectors) - 1 :]
    if has_azimuth and has_closed_form and is_polar and torsions in ((), ("fourier",)):
        return polyspherical.radial_terms(system, axes) + polar_terms(system, axes, j)
    bends = well.point[np.array(system.kinds) == "bend"]
    if has_azimuth and np.sin(bends).min() < 0.05:
        raise InputError(
            f"{molecule.name} has a straight angle in these coordinates, which takes three or four "
            "atoms, Radau or Jacobi coordinates, the bond frame and the default basis families"
        )
    if has_closed_form:
        angular = polyspherical.angular_terms(system, well, axes, j)
        return polyspherical.radial_terms(system, axes) + angular
    return metric_terms(system, frame_named(grid.frame, system, well.point) if j else None, axes, j)


def with_ceiling(hamiltonian: Hamiltonian, ceiling: Array) -> Hamiltonian:
    """Cap the potential at `ceiling`. A sum of tables changes only where it is above that."""
    terms = [term for term in hamiltonian.potential if not isinstance(term, ProductSum)]
    if len(terms) < len(hamiltonian.potential):
        raise InputError("a potential that is held as a series cannot be capped; drop the ceiling")
    xp = namespace(terms, ceiling)
    lows = [t.low if isinstance(t, ExtrapolatedTables) else t.values.min() for t in terms]
    room = xp.maximum(ceiling - sum(lows), 0)
    capped = (
        replace(term, high=xp.minimum(term.high, low + float(term.count) * room))
        if isinstance(term, ExtrapolatedTables)
        else replace(term, values=xp.minimum(term.values, low + room))
        for term, low in zip(terms, lows, strict=True)
    )
    return replace(hamiltonian, potential=tuple(capped))
