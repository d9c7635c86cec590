"""Series fitted to surfaces that are known only through their values."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from experiments._fields import random_field
from rovib_pl import builtin, start_grid
from rovib_pl.fits.fit import fit_failure, with_fewer_terms, with_series
from rovib_pl.fits.regression import Samples, least_squares
from rovib_pl.fits.state_sample import StateSample, state_sample
from rovib_pl.fits.target import exact_potential
from rovib_pl.grids.choices import coordinates_for
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.polyspherical import with_legendre_weights
from rovib_pl.hamiltonian.product import as_table, total_potential
from rovib_pl.hamiltonian.series import fit_of, lowest_point, product_sum, uses_series
from rovib_pl.hamiltonian.terms import Table
from rovib_pl.molecules.molecule import Model
from rovib_pl.molecules.surfaces.series import Series, function_table
from rovib_pl.solvers.solve import solve
from tests.hamiltonian import models
from tests.molecules import published

QUANTA = np.linspace(900.0, 2100.0, 7)


def chain_energy(q):
    """Morse oscillators, and a coupling of three modes that is no polynomial."""
    y = -np.expm1(-0.1 * q) / 0.1
    couplings = np.tanh(0.4 * (q[:, :-2] + q[:, 2:])) * y[:, 1:-1]
    return y**2 @ QUANTA / 2 + 150 * couplings.sum(axis=1)


def model_of(energy, **more):
    return Model("m", tuple("abcdefg"), (None,) * 7, np.diag(QUANTA), np.zeros(7), energy, **more)


def all_points(grid):
    return np.stack(np.meshgrid(*(b.points for b in grid.bases), indexing="ij"), -1).reshape(
        -1, len(grid.sizes)
    )


@pytest.mark.slow
def test_methanes_fit_gives_the_levels_that_were_computed_for_its_surface(shared_data):
    data = shared_data("ch4_trove.json")
    methane = published.ch4(data)
    system = coordinates_for(methane)
    fitted = with_series(methane, system, 6, 0, 3.0)
    grid = start_grid(fitted, count=6, sizes=7, coordinates=system)
    ground, *others = solve(build_hamiltonian(fitted, grid), 6, tolerance=0.5).energies
    known = data["computed_levels"]
    bends = [known["fundamentals"]["nu4"]] * 3 + [known["fundamentals"]["nu2"]] * 2
    assert [ground, *(others - ground)] == pytest.approx([known["ground_state"], *bends], abs=2)


@pytest.mark.parametrize("order", [None, 2])
def test_the_target_is_the_tabulated_potential_with_its_pseudopotential(order):
    molecule = models.springs(5, expansion_order=order)
    grid = start_grid(molecule, count=1, sizes=2, coordinates="radau")
    table = total_potential(build_hamiltonian(molecule, grid)).ravel()
    assert exact_potential(molecule, grid.coordinates, all_points(grid)) == pytest.approx(table)


def test_legendre_bends_get_their_own_pseudopotential():
    molecule = models.springs(5)
    families = ["hermite"] * 4 + ["legendre", "hermite", "legendre"] + ["hermite"] * 2
    grid = start_grid(molecule, count=1, sizes=2, coordinates="jacobi", families=families)
    nothing = product_sum(Series.polynomial([[0] * 9], [0.0]), [b.points for b in grid.bases])
    change = as_table(with_legendre_weights(nothing, grid.coordinates, grid.axes)).values.ravel()
    plain = exact_potential(molecule, grid.coordinates, all_points(grid))
    table = total_potential(build_hamiltonian(molecule, grid)).ravel()
    assert np.abs(change).max() > 1
    assert change == pytest.approx(table - plain, abs=1e-6)


def regression_case(seed, points):
    """Samples of three correlated modes, every product of up to their squares, and the peaks."""
    random = np.random.default_rng(seed)
    x = random.normal(size=(3, points)) + random.normal(size=points)
    table = function_table([np.array([q**0, q, q**2]) for q in x])
    samples = Samples(table, np.exp(x[0] / 3) * x[1] + x[2], np.full(points, 1 / points))
    return samples, np.array(list(np.ndindex(3, 3, 3))), np.ones(len(table))


def test_pruning_refits_as_a_fresh_solution_would():
    samples, index, peaks = regression_case(seed=0, points=500)
    whole = least_squares(samples, index, peaks)
    pruned = whole.pruned(total=0.01)
    assert 2 < len(pruned.index) < 10
    fresh = least_squares(samples, pruned.index, peaks)
    assert pruned.coefficients == pytest.approx(fresh.coefficients)
    assert pruned.inverse == pytest.approx(fresh.inverse)
    before, after = (samples.error(s.index, s.coefficients) ** 2 for s in (whole, pruned))
    assert 0 < after - before < 0.01


def test_a_known_solution_spares_work_and_changes_nothing():
    samples, index, peaks = regression_case(seed=1, points=3000)
    known = least_squares(samples, index[:15], peaks).pruned(total=0.01)
    longer = np.vstack([known.index, index[15:]])
    fresh, spared = (least_squares(samples, longer, peaks, start) for start in (None, known))
    assert spared.coefficients == pytest.approx(fresh.coefficients)


def test_the_sampled_error_bounds_the_move_of_the_levels():
    model = random_field(4, 20)
    grid = start_grid(model, count=3, sizes=6)
    hamiltonian = build_hamiltonian(model, grid)
    change = 4 * np.cos(all_points(grid) @ [1.0, 2.0, -1.0, 0.5] / 2).reshape(grid.sizes)
    changed = replace(hamiltonian, potential=(*hamiltonian.potential, Table((0, 1, 2, 3), change)))
    states = solve(hamiltonian, 3)
    moved = np.abs(solve(changed, 3).energies - states.energies).max()
    sample = state_sample(states, 30000, np.random.default_rng(0))
    assert moved < sample.level_error(change[tuple(sample.index.T)], 1000.0) < 1.05 * moved


@pytest.mark.parametrize(
    ("molecule", "coordinates", "cause"),
    [
        (builtin("generic21"), "radau", "6-mode expansion would take"),
        (builtin("methane"), "valence", "Radau or Jacobi"),
        (
            model_of(lambda q: q[:, 1:] ** 2 @ QUANTA[1:] / 2 + 50 * (q[:, 0] ** 2 - 4) ** 2),
            None,
            "one nearly harmonic well",
        ),
    ],
)
def test_a_surface_that_cannot_be_fitted_is_left_alone_with_a_reason(molecule, coordinates, cause):
    request = molecule, coordinates_for(molecule, coordinates), 3, 0, 1.0
    assert with_series(*request) is molecule
    assert cause in fit_failure(*request)


def test_small_molecules_and_series_need_no_fit():
    for molecule in (builtin("water"), random_field(8, 30)):
        request = molecule, coordinates_for(molecule), 3, 0, 1.0
        assert with_series(*request) is molecule
        assert fit_failure(*request) is None


@pytest.mark.parametrize("order", [None, pytest.param(2, marks=pytest.mark.slow)])
def test_a_fit_moves_the_levels_by_less_than_it_says(order):
    model = model_of(chain_energy, expansion_order=order)
    system = coordinates_for(model)
    fitted = pickle.loads(pickle.dumps(with_series(model, system, 2, 0, 4.0)))
    grid = start_grid(fitted, count=2, sizes=9)
    hamiltonian = build_hamiltonian(fitted, grid)
    # No term of the surface couples more than three modes, so these tables are exact.
    tables = build_hamiltonian(replace(model, expansion_order=order or 3), grid).potential
    found, exact = (
        solve(h, 2, tolerance=0.01).energies
        for h in (hamiltonian, replace(hamiltonian, potential=tables))
    )
    assert 0.01 < np.abs(found - exact).max() < fit_of(fitted, system).error < 2
    wide = product_sum(fitted.surface.series, [np.linspace(-30, 30, 121)] * 7)
    assert lowest_point(wide, starts=100)[1] > -50
    assert np.count_nonzero(wide.index, axis=1).max() <= (order or 7)
    assert not uses_series(replace(fitted, ceiling=9000.0), system)


@pytest.mark.slow
def test_weak_terms_of_a_long_series_are_dropped_at_a_known_price():
    model = random_field(8, 1200, degree=6)
    system = coordinates_for(model)
    short = with_fewer_terms(model, system, 3, 0, 5.0)
    fit = fit_of(short, system)
    assert len(fit.series.index) < 0.7 * len(model.surface.index)
    grid = start_grid(model, count=3, sizes=5)
    whole, found = (solve(build_hamiltonian(m, grid), 3, tolerance=0.01) for m in (model, short))
    assert 0.03 < np.abs(found.energies - whole.energies).max() < fit.error < 1
    assert with_fewer_terms(model, system, 3, 0, 1e-6) is model


@pytest.mark.slow
def test_a_fit_that_misses_its_aim_is_made_again_more_closely(monkeypatch):
    measure, errors = StateSample.level_error, []

    def first_misses(*arguments):
        errors.append(measure(*arguments))
        return errors[-1] + 3.0 * (len(errors) == 1)

    monkeypatch.setattr(StateSample, "level_error", first_misses)
    model = model_of(chain_energy)
    system = coordinates_for(model)
    fit = fit_of(with_series(model, system, 2, 0, 4.0), system)
    assert len(errors) == 2
    assert fit.error == errors[1] < 1
