"""The loss, its gradient, the descent and the error models, each on its own."""

import dataclasses
import math

import jax
import numpy as np
import pytest

from rovib_pl import builtin
from rovib_pl.design.accuracy import NEARBY, GridErrors
from rovib_pl.design.few_modes import FewModes
from rovib_pl.design.problem import Problem, Settings
from rovib_pl.design.reference import Reference, reference_levels
from rovib_pl.design.reference_states import cluster_means
from rovib_pl.design.solved import SolvedErrors
from rovib_pl.design.summary import Summary
from rovib_pl.execution.runner import Runner
from rovib_pl.execution.uncompiled import uncompiled
from rovib_pl.optimization.candidates import Candidate
from rovib_pl.optimization.descent import Loss, descend
from rovib_pl.optimization.finalists import Finalists
from rovib_pl.optimization.loss import fragility_penalty, log_inflation
from rovib_pl.optimization.parameters import Parameters
from rovib_pl.optimization.search import Search
from tests.optimization.systems import coupled_oscillators, morse_levels, morse_model

WATER = Problem(builtin("water"))


@pytest.fixture(scope="module")
def water_loss():
    reference = reference_levels(WATER, WATER.start_grid())
    return Loss(WATER, SolvedErrors(WATER, reference), reference.energies[-1])


@pytest.mark.parametrize("used", [0.1, 0.5, 0.9])
def test_errors_raise_the_steps_by_what_they_leave_of_the_tolerance(used):
    signed = {"grid": np.array([[0.0, 1.5 * used]]), "ceiling": np.array([[-0.5 * used, 0.0]])}
    assert math.exp(log_inflation(signed, 2.0)) == pytest.approx(1 / (1 - used), rel=0.05)


def test_the_loss_keeps_rising_past_the_tolerance():
    losses = [log_inflation({"grid": np.array([[e]])}, 1.0) for e in np.geomspace(0.1, 1e4, 60)]
    assert np.isfinite(losses).all() and (np.diff(losses) > 0).all()


def test_only_a_fragile_grid_is_penalised():
    robust, fragile = ({"grid": np.array([[0.1]]), NEARBY: np.array([[d]])} for d in (-0.2, -0.6))
    assert fragility_penalty(robust, 0.5) == 0 and fragility_penalty(fragile, 0.5) > 0.5
    assert GridErrors(robust, np.ones(1)).fragility(1.0) is None
    assert "off by 0.7" in GridErrors(fragile, np.ones(1)).fragility(1.0)


def test_close_levels_are_averaged_with_the_last_targets_neighbour():
    means = cluster_means(np.array([0.0, 100.0, 101.0, 300.0]), count=2, window=10.0)
    assert means.tolist() == [[1, 0, 0], [0, 0.5, 0.5]]


def test_a_parameter_moves_equivalent_modes_together():
    grid = WATER.start_grid()
    moved, ceiling = Parameters(grid, 3e4, 1e4).at(np.array([0.1, np.log(2), 0, 0, -50]))
    for old, new in zip(grid.bases[:2], moved.bases[:2], strict=True):
        assert np.ptp(new.points) == pytest.approx(2 * np.ptp(old.points))
        assert new.centre - old.centre == pytest.approx(0.05 * np.ptp(old.points))
    assert moved.bases[2].parameters == grid.bases[2].parameters and ceiling == pytest.approx(1e4)


def assert_exact_gradient(loss, grid, ceiling):
    parameters = Parameters(grid, ceiling, loss.top)
    x, adjoint = np.zeros(parameters.size), loss.adjoint(loss.at(grid, ceiling))
    gradient = jax.grad(lambda x, adjoint: loss.lagrangian(*parameters.at(x), adjoint))
    steps = 1e-5 * np.eye(len(x))
    rises = [loss.at(*parameters.at(s)).loss - loss.at(*parameters.at(-s)).loss for s in steps]
    expected = np.array(rises) / 2e-5
    found = uncompiled(gradient, x, adjoint)(x, adjoint)
    assert found == pytest.approx(expected, rel=2e-3, abs=1e-3 * abs(expected).max())


def test_the_gradient_takes_in_the_states_response(water_loss):
    """This grid is fragile and feels its ceiling, so that every part of the loss has a slope."""
    model = dataclasses.replace(water_loss.model, precision=1e-5)
    grid = WATER.start_grid(sizes=(6, 6, 9), families=("morse", "morse", "legendre"))
    assert_exact_gradient(dataclasses.replace(water_loss, model=model), grid, 2.2e4)


def test_the_gradient_of_the_few_mode_estimate_is_exact():
    problem = Problem(coupled_oscillators(3)[0], Settings(levels=2))
    grid = problem.start_grid(sizes=3)
    grid = Parameters(grid).at(np.linspace(0.02, 0.1, 6))[0]
    assert_exact_gradient(Loss(problem, FewModes(problem, grid.coordinates), 2700.0), grid, None)


def test_the_descent_lowers_the_norm_and_keeps_the_levels():
    problem = Problem(morse_model(), Settings(levels=3))
    exact = morse_levels(3)
    loss = Loss(problem, SolvedErrors(problem, Reference(exact, 0.0)), exact[-1])
    start = loss.at(problem.start_grid(sizes=16, families="hermite"), None)
    end = descend(loss, start, 30)[-1]
    assert end.effective_zeta < 0.95 * start.effective_zeta and end.is_sound


@pytest.mark.slow
def test_the_descent_moves_a_legendre_bend_and_lowers_the_cost(water_loss):
    grid = WATER.start_grid(sizes=(8, 8, 16), families=("hermite", "hermite", "legendre"))
    start = water_loss.at(grid, None)
    end = descend(water_loss, start, 25)[-1]
    before, after = (point.grid.bases[2].parameters["theta_max"] for point in (start, end))
    assert abs(after / before - 1) > 0.03
    assert end.is_sound and end.loss < start.loss - 0.2


@pytest.mark.parametrize("sizes", [(8, 8, 8), (5, 5, 12), (8, 8, 12)])
def test_the_estimate_covers_waters_true_error(water_loss, sizes):
    grid = WATER.start_grid(sizes=sizes)
    estimated = FewModes(WATER, grid.coordinates).measure(grid).total
    assert 0.01 * estimated < water_loss.at(grid, None).errors.total < estimated


def test_a_cheaper_estimate_displaces_no_verified_design():
    def design(t_count, qubits, verified):
        return Summary(
            WATER.start_grid(), None, "direct", {}, t_count, qubits, 0, 1, verified, None
        )

    designs = [design(900, 100, True), design(500, 90, False), design(800, 120, True)]
    finalists = Finalists(WATER, None, 0, designs)
    assert finalists.best is designs[2]
    assert [point.t_count for point in finalists.front()] == [900, 800]


def test_an_enlarged_candidate_has_more_points_where_it_had_fewest(water_loss):
    reference, grid = water_loss.model.reference, WATER.start_grid(sizes=(8, 8, 16))
    small = Candidate(grid, None, 500, 0.0, 0.0, True, [0.0] * 3, [(2e4, 0.1)])
    (larger,) = Search(WATER, reference, Runner(), steps=2).enlarged(small)
    assert larger.grid.sizes == (9, 9, 16) and larger.is_sound

    def checked(error):
        return Summary(grid, None, "direct", {}, 1, 1, error, 1 - error, True, None)

    finalists = Finalists(WATER, reference, 0, [])
    assert [finalists._was_misjudged(small, checked(e)) for e in (0.15, 0.5)] == [False, True]
