"""Water's quartic force field with Watson's terms, against the exact kinetic operator."""

import dataclasses
from pathlib import Path

import numpy as np

from experiments._calculators import Wrapped
from experiments._shared import table, write_report
from rovib_pl import builtin, grid_levels, levels, start_grid
from rovib_pl.molecules.calculators.fitting import quartic_errors, quartic_field
from rovib_pl.molecules.calculators.normal_modes import normal_modes
from rovib_pl.molecules.calculators.samples import Samples, calculation_of
from rovib_pl.molecules.equilibrium import equilibrium
from rovib_pl.molecules.force_fields.field import ForceField

STATES = ("(000)", "(010)", "(020)", "(100)", "(001)")
ROTATIONS = ("1_01", "1_11", "1_10")


def hamiltonians():
    """Water in normal coordinates in three ways, and the error that its quartic field reports."""
    water = builtin("water")
    minimum = equilibrium(water)
    samples = Samples(calculation_of(water.symbols, Wrapped(water.surface, forces=True)))
    modes = normal_modes(samples, np.array(water.masses), minimum.geometry)
    field = quartic_field(samples, modes, coupling=3, step=0.05)
    constant = -modes.rotor.constants.sum() / 4 - minimum.energy

    def whole(q):
        return water.surface(modes.geometry + np.tensordot(q, modes.displacements, 1)) + constant

    watson = field.model("quartic")
    models = {
        "whole surface, Watson's terms": dataclasses.replace(watson, surface=whole),
        "quartic, Watson's terms": watson,
        "quartic, coriolis = false": field.model("quartic", coriolis=False),
    }
    zero = samples.at(modes.geometry[None], "the minimum").energies[0]
    return models, quartic_errors(samples, modes, zero, field)[2]


def levels_of(model, count, j, sizes):
    """On a harmonic grid, which keeps clear of the quartic field's holes."""
    harmonic = ForceField(np.diag(model.metric), {}).model("harmonic")
    grid = start_grid(harmonic, count=1, sizes=sizes, families="hermite")
    return grid_levels(model, grid, count, j)


def intervals(at_rest, turning):
    """The zero-point energy, the band origins, and the J = 1 levels above their band's origin."""
    origins = np.repeat(at_rest, 3)[: len(turning)]
    return np.concatenate(
        [at_rest[:1], at_rest[1:] - at_rest[0], turning - origins[: len(turning)]]
    )


def run(quick: bool, output: Path) -> None:
    count, sizes = (2, [6, 5, 5]) if quick else (5, [11, 10, 9])
    water, (models, estimate) = builtin("water"), hamiltonians()
    tolerance = 1.0 if quick else None
    at_rest, turning = (
        levels(water, n, j, tolerance=tolerance).energies - equilibrium(water).energy
        for n, j in ((count, 0), (6, 1))
    )
    exact = intervals(at_rest, turning)
    names = ["zero-point energy", *STATES[1:count]]
    names += [f"{state} J = {rotation}" for state in STATES[:2] for rotation in ROTATIONS]
    columns, grid_error = [], 0.0
    for model in models.values():
        found, coarser = (
            intervals(
                levels_of(model, count, 0, points),
                levels_of(model, 6, 1, points) if model.rotor else np.empty(0),
            )
            for points in (sizes, [n - 1 for n in sizes])
        )
        grid_error = max(grid_error, np.abs(found - coarser).max())
        cells = [f"{value:+.2f}" for value in found - exact[: len(found)]]
        columns.append(cells + [None] * (len(exact) - len(cells)))
    write_report(
        output,
        "watson_terms",
        "Watson's terms against the exact kinetic operator",
        "Water on the PJT2 surface, in cm^-1. Band origins are above the ground state, and J = 1 "
        "levels above their band's origin. The last three columns are differences from the exact "
        "values. The first of them holds only the effect of the equilibrium inertia, and the next "
        "adds that of ending the surface at fourth order.",
        table(
            ["level", "exact", *models],
            zip(names, (f"{value:.2f}" for value in exact), *columns, strict=True),
        ),
        f"The normal coordinates have {' x '.join(map(str, sizes))} Hermite points; one fewer in "
        f"each moves no entry by more than {grid_error:.2g}. The first-order estimate that a fit "
        f"reports for this quartic field is {estimate:.0f} cm^-1.",
    )
