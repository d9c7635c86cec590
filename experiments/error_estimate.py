"""The one- and two-mode estimate of a grid's error, against the error that an eigensolve finds."""

from collections.abc import Iterator
from pathlib import Path

from experiments._shared import load_data, table, write_report
from rovib_pl import builtin
from rovib_pl.design.few_modes import SAFETY, FewModes
from rovib_pl.design.problem import Problem
from rovib_pl.design.reference import reference_levels
from rovib_pl.design.solved import SolvedErrors
from rovib_pl.optimization.descent import Loss, descend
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
    reference = reference_levels(problem, problem.start_grid())
    solver = SolvedErrors(problem, reference, strict=False)
    for coordinates, sizes in layouts:
        grid = problem.start_grid(coordinates=coordinates, sizes=sizes)
        model = FewModes(problem, grid.coordinates)
        loss = Loss(problem, model, float(reference.energies[-1]))
        tuned = descend(loss, loss.at(grid, None), 15)[-1].grid
        label = f"{coordinates} {'x'.join(map(str, grid.sizes))}"
        for kind, each in (("from the surface", grid), ("tuned to the estimate", tuned)):
            estimate = model.measure(each).total + model.uncertainty
            true = solver.measure(each, problem.hamiltonian(each), None).total
            yield name, label, kind, estimate, true, estimate / true
