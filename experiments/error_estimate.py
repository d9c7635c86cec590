"""The one- and two-mode estimate of a grid's error, against the error that an eigensolve finds."""

import math
from collections.abc import Iterator
from pathlib import Path

from experiments._shared import load_data, table, write_report
from rovib_pl import builtin
from rovib_pl.design.accuracy import Solver
from rovib_pl.design.few_modes import SAFETY, FewModes
from rovib_pl.design.problem import Problem
from rovib_pl.design.reference import reference_levels
from rovib_pl.optimization.objective import Knobs
from rovib_pl.optimization.screening import fit
from tests.molecules import published

WATER = [("radau", 8), ("radau", (8, 8, 12)), ("jacobi", (8, 10, 12)), ("valence", (8, 8, 12))]
FORMALDEHYDE = [("jacobi", 5), ("jacobi", 6), ("jacobi", 7), ("radau", 6), ("valence", 6)]


def run(quick: bool, output: Path) -> None:
    rows = list(_rows("water", Problem(builtin("water")), WATER[:1] if quick else WATER))
    if not quick:
        rows += _rows("H2CO", Problem(published.h2co(load_data("h2co_ayty.json"))), FORMALDEHYDE)
    ratios = [row[-1] for row in rows]
    write_report(
        output,
        "error_estimate",
        "The error estimate against the true error",
        f"The worst error of the lowest ten levels, in cm^-1. The estimate includes its factor of "
        f"{SAFETY:g} for safety, which was chosen on these two molecules. A grid that was tuned to "
        "the estimate is the harder test. The paper has no such estimate.",
        table(["Molecule", "Grid", "Parameters", "Estimate", "True", "Estimate / true"], rows),
        f"The estimate is between {min(ratios):.2g} and {max(ratios):.2g} times the true error.",
    )


def _rows(name: str, problem: Problem, layouts: list) -> Iterator[tuple]:
    solver = Solver(problem, reference_levels(problem, problem.start_grid()))
    for coordinates, sizes in layouts:
        grid = problem.start_grid(coordinates=coordinates, sizes=sizes)
        gauge = FewModes(problem, grid.coordinates)
        tuned = fit(problem, gauge, Knobs(grid), gauge.read(grid), math.inf).grid
        label = f"{coordinates} {'x'.join(map(str, grid.sizes))}"
        for kind, each in (("from the surface", grid), ("tuned to the estimate", tuned)):
            estimate, true = (
                gauge.read(each).error + gauge.uncertainty,
                solver.read(each, None).error,
            )
            yield name, label, kind, estimate, true, estimate / true
