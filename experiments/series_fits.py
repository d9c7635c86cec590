"""Series fitted to plain functions: their size, their stated error and their true one."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from experiments._fields import published_field, random_field
from experiments._shared import load_data, table, write_report
from rovib_pl import Model, Molecule, start_grid
from rovib_pl.fits.fit import with_series
from rovib_pl.grids.choices import coordinates_for
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.series import fit_of, series_of
from rovib_pl.solvers.solve import DEFAULT_WORK, solve
from tests.molecules import published

_CLOSER = 0.6  # the tolerance of the fit that stands for a surface with no exact series


def run(quick: bool, output: Path) -> None:
    tolerance = 20.0 if quick else 1.0
    rows = [_row(*case, tolerance) for case in _cases(quick)]
    header = ["Surface", "Modes", "Levels", "Terms", "Calls", "CPU s", "Stated error", "True shift"]
    write_report(
        output,
        "series_fits",
        "Series fitted to plain functions",
        f"Each surface is given only as a function, and is fitted for a tolerance of {tolerance:g} "
        "cm^-1. The stated error is what the fit measures and a design is charged. The true shift "
        "is the largest difference of a level, on 7 points a mode, from that of the exact series, "
        f"or where there is none from that of a fit for {_CLOSER} cm^-1, whose own stated error "
        "follows it. Levels are in cm^-1.",
        table([*header, "Lowest level, then excitations"], rows),
    )


def _cases(quick: bool) -> Iterator[tuple[str, Molecule | Model, int]]:
    if quick:
        yield "A random quartic field", random_field(8, 16), 1
        return
    yield "Methane, published", published.ch4(load_data("ch4_trove.json")), 6
    yield "Acetonitrile's quartic field", published_field("ch3cn"), 10


def _row(name: str, molecule: Molecule | Model, count: int, tolerance: float) -> list[object]:
    system, calls = coordinates_for(molecule, None, count), []

    def counted(points: np.ndarray) -> np.ndarray:
        calls.append(len(points))
        return molecule.surface(points)

    start = time.process_time()
    fitted = with_series(replace(molecule, surface=counted), system, count, 0, tolerance)
    seconds, total, fit = time.process_time() - start, sum(calls), fit_of(fitted, system)
    exact = with_series(molecule, system, count, 0, _CLOSER)
    assert fit and series_of(exact, system)

    grid = start_grid(fitted, count=count, sizes=7, coordinates=system)
    own, true = (build_hamiltonian(each, grid) for each in (fitted, exact))
    states = solve(own, count, tolerance=tolerance / 10, work=DEFAULT_WORK / 5)
    found, right = (
        solve(h, count, start=states, follow=True, tolerance=tolerance / 20).energies
        for h in (own, true)
    )
    closer = fit_of(exact, system)
    shift = f"{np.abs(found - right).max():.2f}" + (f" ({closer.error:.2f})" if closer else "")
    energies = ", ".join(f"{e:.1f}" for e in (found[0], *(found[1:6] - found[0])))
    terms, modes = len(fit.series.index), len(system.labels)
    return [name, modes, count, terms, total, round(seconds), f"{fit.error:.2f}", shift, energies]
