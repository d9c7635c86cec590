"""Surfaces that are sparse sums of products, and their Hamiltonians."""

from dataclasses import replace
from functools import reduce

import jax
import numpy as np
import pytest

from experiments._fields import FIELDS, field_model, random_field, write_job
from rovib_pl import InputError, read_job
from rovib_pl.dvr.basis import Basis
from rovib_pl.grids.choices import coordinates_for
from rovib_pl.hamiltonian.build import build_hamiltonian, with_ceiling
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.product import total_potential
from rovib_pl.hamiltonian.reduced import restrict
from rovib_pl.hamiltonian.series import lowest_point
from rovib_pl.hamiltonian.terms import ProductSum, Table
from rovib_pl.molecules.surfaces.axes import model_axis
from rovib_pl.molecules.surfaces.series import Series, Variable, force_field_model, series_on_axes
from rovib_pl.solvers.solve import solve


def hermite_grid(model, size):
    bases = (Basis("hermite", size, {"r0": 0.0, "omega": w}, w) for w in np.diag(model.metric))
    return Grid(coordinates_for(model), "bond", tuple(bases))


@pytest.mark.parametrize("name", FIELDS)
def test_published_fields_give_their_check_points(shared_data, name):
    data = shared_data(f"{name}_qff.json")
    points = data["check_points"]["points"]
    energies = field_model(data).surface(np.array([point["q"] for point in points]))
    assert energies == pytest.approx([point["energy"] for point in points], abs=1e-5)


def test_a_sparse_sextic_series_and_its_gradient_match_the_plain_sum():
    series = random_field(12, 300, degree=6).surface
    points = np.random.default_rng(0).normal(size=(700, 12))
    monomials = np.prod(points[:, None] ** series.index, axis=2)
    assert series(points) == pytest.approx(monomials @ series.coefficients)
    gradient = jax.jit(jax.grad(lambda q: series(q)[0]))(points[:1])[0]
    assert gradient == pytest.approx(monomials[0] * series.coefficients @ series.index / points[0])


def test_variables_may_come_in_any_order_and_share_a_coordinate():
    axes = [model_axis(("a", "b"), ("torsion", "plain"), label) for label in "baa"]
    forms = [("morse", 0.1, 2.0), ("cosine", 0.0, 1.0), ("cosine", 0.0, 3.0)]
    variables = [Variable(*form, periodic=False) for form in forms]
    series = series_on_axes(axes, variables, [[2, 0, 0], [1, 1, 2], [0, 0, 1]], [5.0, 3.0, -2.0])
    a, b = points = np.random.default_rng(0).normal(size=(2, 9))
    y, once, thrice = 1 - np.exp(-2 * (b - 0.1)), np.cos(a) - 1, np.cos(3 * a) - 1
    assert isinstance(series, Series)
    assert series(points.T) == pytest.approx(5 * y**2 + 3 * y * once * thrice**2 - 2 * thrice)


def test_a_coefficient_table_of_many_modes_keeps_its_terms_on_every_grid(tmp_path):
    model = read_job(write_job(random_field(7, 60), tmp_path)).molecule
    small, large = (build_hamiltonian(model, hermite_grid(model, size)) for size in (3, 40))
    assert isinstance(small.potential[0], ProductSum)
    assert small.potential[0].index is large.potential[0].index
    tabulated = build_hamiltonian(model, hermite_grid(model, 3), form="tables")
    assert isinstance(tabulated.potential[0], Table)
    assert total_potential(small) == pytest.approx(total_potential(tabulated))
    with pytest.raises(InputError, match="cannot be capped"):
        with_ceiling(small, 1e4)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("slope", [0.0, 300.0])
def test_a_truncated_series_is_the_expansion_about_the_minimum(order, slope):
    powers = [[1, 0, 0, 0], [0, 1, 0, 0], [1, 1, 1, 1], [2, 1, 1, 0], [1, 0, 2, 0], [0, 1, 0, 3]]
    model = force_field_model("m", [900, 1100, 1300, 1500], powers, [slope, -slope, 9, 20, 30, 5])
    model = replace(model, expansion_order=order)
    series, tables = (
        build_hamiltonian(model, hermite_grid(model, 3), form=form) for form in ("series", "tables")
    )
    assert np.count_nonzero(series.potential[0].index, axis=1).max() == order
    assert total_potential(series) == pytest.approx(total_potential(tables))


def test_a_far_hole_of_a_series_is_found_and_not_refused():
    model = force_field_model("m", np.full(7, 1000.0), [[1, 1, 1, 1, 0, 0, 0]], [-3000.0])
    hamiltonian = build_hamiltonian(model, hermite_grid(model, 4))
    index, energy = lowest_point(hamiltonian.potential[0])
    table = total_potential(hamiltonian)
    assert energy == pytest.approx(table.min()) == table[tuple(index)]
    assert energy < -1e4


def test_a_random_field_has_no_hole():
    model = random_field(8, 200, degree=6, seed=3)
    points = np.random.default_rng(0).normal(size=(3000, 8)) * np.geomspace(0.1, 30, 3000)[:, None]
    assert (model.surface(points) >= points**2 @ np.diag(model.metric) / 4).all()


def test_harmonic_modes_of_a_large_series_have_every_level_right():
    model = force_field_model("m", np.linspace(500, 2000, 7), [], [])
    alone = restrict(model, hermite_grid(model, 3), [0])
    assert solve(alone, 3).energies == pytest.approx([250, 750, 1250])
    ladders = np.diag(model.metric)[:, None] * [0.5, 1.5]
    exact = np.sort(reduce(np.add.outer, ladders), axis=None)
    found = solve(build_hamiltonian(model, hermite_grid(model, 2)), 8).energies
    assert found == pytest.approx(exact[:8])
