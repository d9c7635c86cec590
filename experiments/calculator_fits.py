"""Surfaces fitted to a calculator, against the levels of the surface that it really has."""

from pathlib import Path

import numpy as np

from experiments._calculators import Wrapped
from experiments._shared import load_data, table, write_report
from rovib_pl import builtin, levels, molecule_from
from rovib_pl.molecules.equilibrium import equilibrium
from tests.molecules import published

COUNT = 6
NOISE = 0.2  # cm^-1, or 1e-6 hartree: a loosely converged SCF


def cases(quick):
    """Each molecule, whether its calculator has forces, and the noise in its energies."""
    yield builtin("co"), False, 0
    if not quick:
        yield from ((builtin("water"), *kind) for kind in ((False, 0), (False, NOISE), (True, 0)))
        yield builtin("h2s"), False, 0
        yield published.hcn(load_data("surface_hcn_vqzano.json")), False, 0
        yield published.h2co(load_data("h2co_ayty.json")), True, 0


def run(quick: bool, output: Path) -> None:
    rows, random = [], np.random.default_rng(0)
    for source, forces, noise in cases(quick):
        calculator = Wrapped(source.surface, forces, lambda *_, size=noise: random.normal(0, size))
        start = 1.02 * source.geometry
        fitted = molecule_from(source.symbols, calculator, geometry=start, masses=source.masses)
        exact = levels(source, COUNT).energies - equilibrium(source).energy
        error = np.abs(levels(fitted, COUNT).energies - exact).max()
        fit, given = fitted.fit, "energies and forces" if forces else "energies"
        rows.append([source.name, given, noise, fit.points, fit.rms_error, fit.level_shift, error])
    write_report(
        output,
        "calculator_fits",
        "Surfaces fitted to a calculator",
        "Each published surface is wrapped as an ASE calculator and fitted from a geometry that is "
        "2% too large. The calls include the search for the minimum and the unused points. The "
        f"true error is the largest of the lowest {COUNT} levels, counted from the minimum. "
        "Energies are in cm^-1.",
        table(
            [
                *(
                    "surface",
                    "the calculator gives",
                    "noise",
                    "calls",
                    "rms error on unused points",
                ),
                *("reported level shift", "true error"),
            ],
            rows,
        ),
    )
