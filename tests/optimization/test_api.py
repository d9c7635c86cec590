"""estimate, optimize and zeta on small systems."""

import dataclasses
import json
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import optax
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from rovib_pl import (
    InputError,
    LimitError,
    builtin,
    estimate,
    grid_levels,
    load_result,
    optimize,
    save_result,
    start_grid,
    zeta,
)
from rovib_pl.design.problem import Problem
from rovib_pl.design.targets import Target
from tests.optimization.systems import coupled_oscillators, morse_levels, morse_model

MORSE = morse_model()


@pytest.fixture(scope="module")
def baseline():
    return optimize(MORSE, levels=3, method="fbr-dvr")


@pytest.mark.parametrize("method", ["auto", "fbr-dvr"])
def test_the_gradient_of_zeta_agrees_with_finite_differences(method):
    co = builtin("co")
    leaves, shape = jax.tree.flatten(start_grid(co, sizes=8, count=3))

    def norm(values):
        return zeta(co, jax.tree.unflatten(shape, list(values)), method=method)

    point = np.array(leaves)
    steps = 1e-6 * np.diag(point)
    differences = [(norm(point + s) - norm(point - s)) / (2 * s.sum()) for s in steps]
    assert np.asarray(jax.jit(jax.grad(norm))(point)) == pytest.approx(differences, rel=1e-6)


def test_a_users_own_optax_loop_lowers_zeta():
    grid = start_grid(MORSE, sizes=8, count=3)
    optimiser, gradient = optax.adam(0.01), jax.jit(jax.grad(lambda grid: zeta(MORSE, grid)))
    updates, _ = optimiser.update(gradient(grid), optimiser.init(grid))
    assert zeta(MORSE, optax.apply_updates(grid, updates)) < 0.99 * zeta(MORSE, grid)


@pytest.mark.parametrize("tolerance", [30.0, 0.01])
def test_the_start_grows_until_it_meets_the_tolerance(tolerance):
    costing = estimate(morse_model(offset=-2e7), levels=5, tolerance=tolerance).costing
    true_error = np.abs(costing.energies + 2e7 - morse_levels(5)).max()
    assert true_error <= costing.max_level_error <= tolerance - costing.qpe_error


def test_a_named_method_gets_the_optimiser_and_a_ceiling(baseline):
    best = baseline.best
    assert best.costing.method == "fbr-dvr" and best.ceiling is not None
    assert best.costing.t_count < baseline.start.costing.t_count
    assert np.abs(best.costing.energies - morse_levels(3)).max() <= best.costing.max_level_error


@pytest.mark.slow
def test_the_default_is_no_worse_than_a_named_method(baseline):
    assert optimize(MORSE, levels=3).best.costing.t_count <= baseline.best.costing.t_count


def test_an_interrupted_run_resumes_to_the_same_result(baseline, tmp_path):
    def interrupt(stage, _):
        if "descending" in stage:
            raise KeyboardInterrupt

    options = {"levels": 3, "method": "fbr-dvr", "checkpoint": tmp_path / "progress"}
    with pytest.raises(KeyboardInterrupt):
        optimize(MORSE, progress=interrupt, **options)
    with pytest.raises(InputError, match="another job"):
        optimize(morse_model(offset=1.0), **options)
    assert optimize(MORSE, **options).to_json() == baseline.to_json()


def test_given_sizes_are_kept_and_tuning_can_rescue_them():
    options = {"levels": 3, "sizes": 8, "families": "hermite", "tolerance": 0.3}
    with pytest.raises(LimitError, match="levels are off") as failure:
        estimate(MORSE, method="fbr-dvr", **options)
    assert failure.value.closest.grid.sizes == (8,)
    with pytest.warns(UserWarning, match="marked as tuned, since on a nearby surface"):
        result = optimize(MORSE, method="fbr-dvr", **options)
    assert result.start.unmet and not result.best.unmet and result.best.to_json()["tuned"]
    assert (result.best.grid.sizes, result.best.grid.families) == ((8,), ("hermite",))


@pytest.mark.slow
def test_volume_is_no_larger_when_it_is_the_objective():
    by_t, by_volume = (
        estimate("water", levels=1, sizes=(8, 8, 16), tolerance=9, objective=name).costing
        for name in ("t_count", "volume")
    )
    assert by_volume.t_count * by_volume.logical_qubits <= by_t.t_count * by_t.logical_qubits
    assert by_volume.logical_qubits < by_t.logical_qubits


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"tolerance": 1e-9}, "1e-09 cm.-1 cannot be met"), ({"max_qubits": 5}, "limit of 5")],
)
def test_a_hopeless_request_gets_the_closest_design_with_no_search(options, cause):
    with pytest.raises(LimitError, match=cause) as failure:
        optimize(MORSE, levels=2, **options)
    result = failure.value.closest
    assert result.history == () and result.best.to_json()["unmet"] == str(failure.value)


def test_a_molecule_past_the_eigensolver_is_not_verified():
    model, zero_point = coupled_oscillators(8)
    design = estimate(Target(Problem(model, tabulated=True)), levels=2, sizes=5)
    assert not design.costing.verified and design.reference.convergence is None
    assert design.costing.energies[0] == pytest.approx(zero_point, abs=0.01)
    assert design.costing.max_level_error + design.costing.qpe_error <= 1


def test_a_molecule_made_in_python_is_given_again_to_open_its_result(baseline, tmp_path):
    path = tmp_path / "morse.json"
    save_result(baseline, path)
    with pytest.raises(InputError, match="made in Python"):
        load_result(path)
    assert json.dumps(load_result(path, MORSE).to_json()) == json.dumps(baseline.to_json())


def test_a_grid_that_reaches_zero_is_refused():
    grid = start_grid(builtin("co"), sizes=16)
    basis = dataclasses.replace(grid.bases[0], parameters={"r0": 0.1, "omega": 2000.0})
    with pytest.raises(InputError, match="R > 0"):
        estimate("co", grid=dataclasses.replace(grid, bases=(basis,)))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tolerence": 1}, "did you mean 'tolerance'"),
        ({"levels": 2.5}, "whole number"),
        ({"tolerance": "1"}, "positive number"),
        ({"ceiling": 3e4}, "give the grid too"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        estimate(MORSE, **options)


def test_a_ceiling_that_no_eigensolve_can_check_is_left_out():
    model, _ = coupled_oscillators(10)
    model = dataclasses.replace(model, expansion_order=1)
    grid, target = start_grid(model, count=1, sizes=4), Target(Problem(model, tabulated=True))
    with pytest.warns(UserWarning, match="ceiling is left out"):
        design = estimate(target, grid=grid, ceiling=200.0, levels=1, tolerance=50)
    assert design.ceiling is None and not design.costing.verified
    assert design.to_json()["error_estimated_at_j"] == 0


def test_the_result_does_not_depend_on_the_number_of_threads():
    def design_with(threads):
        with threadpool_limits(threads, user_api="blas"):
            design = estimate("water", levels=1, sizes=8, method="fbr-dvr").to_json()
            pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
            assert max(pool["num_threads"] for pool in pools) == threads
        return design

    assert design_with(2) == design_with(1)


def test_two_threads_that_estimate_at_once_keep_their_results():
    def run(tolerance):
        return estimate(MORSE, levels=2, tolerance=tolerance).to_json()

    with threadpool_limits(2, user_api="blas"):
        before = threadpool_info()
        with ThreadPoolExecutor(2) as pool:
            together = list(pool.map(run, [0.7, 3.0]))
        assert threadpool_info() == before
    assert together == [run(0.7), run(3.0)]


def test_a_grid_with_a_good_level_but_the_wrong_state_is_marked_as_tuned():
    oscillator, _ = coupled_oscillators(1)
    grid = start_grid(oscillator, count=1, sizes=2, families="hermite")
    narrow = grid.bases[0].placed(centre=0.0, scale=(1.6 * 900) ** -0.5)
    with pytest.warns(UserWarning, match="squared overlap"):
        design = estimate(
            oscillator, grid=dataclasses.replace(grid, bases=(narrow,)), levels=1, tolerance=300
        )
    # Two Gaussians whose frequencies differ by a factor r overlap by 2 sqrt(r) / (1 + r).
    assert design.tuned and design.state_overlaps[0] == pytest.approx(2 * 1.6**0.5 / 2.6, abs=1e-3)


def test_a_surface_in_plain_numpy_is_optimised_too():
    plain = dataclasses.replace(MORSE, surface=lambda points: MORSE.surface(np.asarray(points)))
    found = optimize(plain, levels=3, method="fbr-dvr", sizes=12, families="hermite")
    zetas, costing = found.history[0].effective_zeta_cm1, found.best.costing
    assert zetas[-1] < 0.97 * zetas[0] and costing.t_count < found.start.costing.t_count
    assert np.abs(costing.energies - morse_levels(3)).max() <= costing.max_level_error


def test_names_and_both_words_for_the_levels_are_accepted():
    grid = start_grid("co", count=2)
    assert zeta("co", grid) == zeta(builtin("co"), grid)
    assert grid_levels("co", grid, levels=2).tolist() == grid_levels("co", grid, 2).tolist()
    assert estimate("co", count=2, method="fbr-dvr").settings.levels == 2
    with pytest.raises(InputError, match="give only one"):
        estimate("co", count=2, levels=3)


def test_a_result_is_short_in_a_terminal_and_a_safe_table_in_a_notebook(baseline):
    molecule = dataclasses.replace(MORSE, name="<script>&")
    problem = dataclasses.replace(baseline.best.problem, molecule=molecule)
    shown = dataclasses.replace(baseline.best, problem=problem)._repr_html_()
    assert "&lt;script&gt;&amp;" in shown and "<script>" not in shown
    assert f"<td>{baseline.best.costing.logical_qubits}</td>" in baseline._repr_html_()
    assert len(repr(baseline)) < 200
