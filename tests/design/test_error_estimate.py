"""The few-mode error estimate, on molecules that its safety factor was not chosen on."""

from pathlib import Path

import numpy as np
import pytest

from rovib_pl import builtin, grid_levels, levels, read_job
from rovib_pl.design.few_modes import FewModes
from rovib_pl.design.problem import Problem, Settings
from tests.hamiltonian import models

SO2 = Path(__file__).parents[2] / "templates" / "function.toml"
CASES = {
    "hydrogen sulfide": (lambda: builtin("h2s"), 10, (6, 8)),
    "sulfur dioxide": (lambda: read_job(SO2).molecule, 6, (5, 6, 8)),
    "linear": (models.linear_ocs, 5, (6, 8)),
    "quasi-linear": (models.quasi_linear, 5, (8, 10)),
    "random springs": (lambda: models.springs(3, seed=1), 6, (5, 8)),
}


@pytest.mark.parametrize("name", CASES)
def test_the_estimate_covers_the_true_error_within_a_factor(name):
    make, count, sizes = CASES[name]
    problem = Problem(make(), Settings(levels=count))
    exact = levels(problem.molecule, count, tolerance=1e-3).energies
    for size in sizes:
        grid = problem.start_grid(sizes=size)
        true = np.abs(grid_levels(problem.molecule, grid, count) - exact).max()
        assert true < FewModes(problem, grid.coordinates).measure(grid).total < 40 * true
