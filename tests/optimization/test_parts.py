"""The loss, the knobs, the fit, the error estimate and the outlook, each on its own."""

import math

import numpy as np
import pytest

from rovib_pl import builtin
from rovib_pl.design.accuracy import SolvedErrors
from rovib_pl.design.few_modes import FewModes
from rovib_pl.design.problem import Problem, Settings
from rovib_pl.design.reference import Reference, reference_levels
from rovib_pl.optimization.candidates import Candidate
from rovib_pl.optimization.descent import descend
from rovib_pl.optimization.objective import Parameters, loss, loss_slope, room_for_error
from rovib_pl.optimization.screening import fit
from tests.molecules import published
from tests.optimization.systems import morse_levels, morse_model

WATER = Problem(builtin("water"))


@pytest.fixture(scope="module")
def water_solver():
    return SolvedErrors(WATER, reference_levels(WATER, WATER.start_grid()))


@pytest.mark.parametrize("used", [0.1, 0.79, 0.81, 1.0, 300.0])
def test_the_loss_rises_smoothly_through_the_tolerance(used):
    slope = (loss(1.0, used + 1e-6) - loss(1.0, used - 1e-6)) / 2e-6
    assert slope == pytest.approx(loss_slope(used), rel=1e-5) and slope > 0


def test_the_loss_is_the_logarithm_of_the_steps():
    assert math.exp(loss(3e4, 0.25)) == pytest.approx(3e4 / 0.75)


def test_a_knob_moves_equivalent_modes_together():
    grid = WATER.start_grid()
    knobs = Parameters(grid, 3e4, 1e4)
    moved, ceiling = knobs.at(np.array([0.1, np.log(2), 0, 0, -50]))
    for old, new in zip(grid.bases[:2], moved.bases[:2], strict=True):
        assert np.ptp(new.points) == pytest.approx(2 * np.ptp(old.points))
        assert new.centre - old.centre == pytest.approx(0.05 * np.ptp(old.points))
    assert moved.bases[2].parameters == grid.bases[2].parameters and ceiling == pytest.approx(1e4)


def test_the_fit_rescues_a_grid_that_is_far_off(water_solver):
    grid = WATER.start_grid(sizes=8)
    first = water_solver.read(grid, None)
    tuned = fit(WATER, water_solver, Parameters(grid), first, math.inf)
    assert first.error > 5 and water_solver.read(tuned.grid, None).error < 0.5


def test_the_descent_alone_lowers_the_cost():
    problem = Problem(morse_model(), Settings(levels=3))
    solver = SolvedErrors(problem, Reference(morse_levels(3), 0.0))
    grid = problem.start_grid(sizes=16, families="hermite")
    first = solver.read(grid, None)
    used = first.error / room_for_error(1.0, 0.0)
    start = Candidate(grid, None, [(first.effective_zeta, first.error)], used, (1.0,), 100)
    finished = Candidate.from_json(descend(solver, start))
    reading = solver.read(finished.grid, None)
    assert reading.effective_zeta < 0.95 * first.effective_zeta and reading.error < 0.3


@pytest.mark.parametrize("sizes", [(8, 8, 8), (5, 5, 12), (8, 8, 12), (10, 10, 14)])
def test_the_estimate_covers_waters_true_error(water_solver, sizes):
    grid = WATER.start_grid(sizes=sizes)
    estimated = FewModes(WATER, grid.coordinates).read(grid).error
    assert 0.01 * estimated < water_solver.read(grid, None).error < estimated


def test_the_estimate_covers_formaldehydes_true_error(shared_data):
    data = shared_data("h2co_ayty.json")
    problem = Problem(published.h2co(data), Settings(levels=4))
    grid = problem.start_grid(coordinates="jacobi", sizes=4)
    # Seven points a mode are a hundred times nearer the true levels than four.
    finer = SolvedErrors(problem, Reference(np.zeros(4), 0.0)).read(
        problem.start_grid(coordinates="jacobi", sizes=7), None
    )
    true = SolvedErrors(problem, Reference(finer.errors, 0.0)).read(grid, None).error
    estimated = FewModes(problem, grid.coordinates).read(grid).error
    assert 0.03 * estimated < true < estimated
