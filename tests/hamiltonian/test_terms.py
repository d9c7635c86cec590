"""The forms of the kinetic operator and the potential, each against another route to it."""

import json
from dataclasses import replace
from itertools import combinations
from math import comb

import jax
import numpy as np
import pytest

from rovib_pl._arrays import namespace
from rovib_pl.errors import InputError
from rovib_pl.grids.levels import grid_levels
from rovib_pl.grids.start import start_grid
from rovib_pl.hamiltonian.build import build_hamiltonian, with_ceiling
from rovib_pl.hamiltonian.expand import as_couplings
from rovib_pl.hamiltonian.grid import Grid, clearance
from rovib_pl.hamiltonian.poles import polar_terms
from rovib_pl.hamiltonian.polyspherical import radial_terms
from rovib_pl.hamiltonian.product import apply, apply_matrix, total_potential
from rovib_pl.hamiltonian.reduced import restrict
from rovib_pl.hamiltonian.rotation import generators
from rovib_pl.hamiltonian.terms import Coupling, ExtrapolatedTables, Local, Matrix, Square
from rovib_pl.molecules.builtin import builtin
from rovib_pl.molecules.coordinates.frames import Frame
from rovib_pl.molecules.coordinates.metric import metric
from rovib_pl.molecules.molecule import Model
from rovib_pl.solvers.solve import solve
from rovib_pl.wells.well import well_of
from tests.hamiltonian import models

WATER = builtin("water")


def multiplied_out(hamiltonian):
    parts = (as_couplings(t) if isinstance(t, Square) else (t,) for t in hamiltonian.kinetic)
    return replace(hamiltonian, kinetic=tuple(term for part in parts for term in part))


def metric_in_terms(hamiltonian, grid, j, point):
    """Read G at a grid point back off the terms, by recognising their matrices."""
    first = [basis.derivative for basis in grid.bases] + list(generators(j))
    values = np.zeros((len(first), len(first)))

    def index(matrix):
        mode = matrix.modes[0]
        return next(k for k in range(mode, len(first)) if np.array_equal(first[k], matrix.values))

    for term in multiplied_out(hamiltonian).kinetic:
        weight = np.prod([t.values[tuple(point[m] for m in t.modes)] for t in term.tables])
        if isinstance(term, Coupling):
            values[index(term.left), index(term.right)] += 2 * weight
            values[index(term.right), index(term.left)] += 2 * weight
        elif (mode := term.matrix.modes[0]) == len(grid.bases):
            values[-1, -1] += 2 * weight
        else:
            ground = grid.bases[mode].rule.transform[:, 0]
            ratio = (ground @ term.matrix.values @ ground) / np.sum((first[mode] @ ground) ** 2)
            values[mode, mode] += 2 * weight * ratio
    return values


@pytest.mark.parametrize(
    ("atoms", "name"), [(3, "radau"), (4, "jacobi"), (5, "radau"), (6, "jacobi")]
)
def test_the_polyspherical_products_equal_the_differentiated_metric(atoms, name):
    molecule = models.springs(atoms, expansion_order=1)
    grid = start_grid(molecule, count=1, coordinates=name, sizes=3, families="hermite")
    hamiltonian = build_hamiltonian(molecule, grid, 1)
    point = np.random.default_rng(0).integers(3, size=len(grid.bases))
    q = np.array([[basis.points[k]] for basis, k in zip(grid.bases, point, strict=True)])
    expected = metric(grid.coordinates, q, Frame("bond"))[..., 0]
    assert metric_in_terms(hamiltonian, grid, 1, point) == pytest.approx(expected, abs=1e-10)


def test_the_polar_form_agrees_with_the_squares_where_both_apply():
    molecule = models.springs(4)
    sizes, families = [2, 2, 2, 7, 7, 8], ["hermite"] * 5 + ["fourier"]
    grid = start_grid(molecule, count=1, coordinates="jacobi", sizes=sizes, families=families)
    squares = build_hamiltonian(molecule, grid, 1)
    terms = radial_terms(grid.coordinates, grid.axes) + polar_terms(grid.coordinates, grid.axes, 1)
    smooth = np.zeros((3, *squares.sizes))
    smooth[..., :4, :4, :5, :] = np.random.default_rng(0).standard_normal((3, 2, 2, 2, 4, 4, 5, 3))
    for mode, transform in enumerate(squares.transforms):
        smooth = apply_matrix(Matrix((mode,), transform), smooth)
    found, expected = (
        smooth.reshape(3, -1) @ apply(h, smooth).reshape(3, -1).T
        for h in (replace(squares, kinetic=tuple(terms)), squares)
    )
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("j", [1, 4])
def test_the_rotation_generators_obey_their_algebra(j):
    x, y, z = generators(j)
    assert x @ y - y @ x == pytest.approx(z)
    assert x.T @ x + y.T @ y + z.T @ z == pytest.approx(j * (j + 1) * np.eye(2 * j + 1))


def test_orthogonal_water_is_three_locals_and_one_table():
    hamiltonian = build_hamiltonian(WATER, start_grid(WATER, coordinates="radau"))
    assert [table.modes for table in hamiltonian.potential] == [(0, 1, 2)]
    assert all(isinstance(term, Local) for term in hamiltonian.kinetic)
    assert [[t.modes for t in term.tables] for term in hamiltonian.kinetic] == [[], [], [(0, 1)]]
    assert np.array_equal(*(term.matrix.values for term in hamiltonian.kinetic[:2]))


def test_valence_tables_carry_only_their_own_modes():
    hamiltonian = build_hamiltonian(WATER, start_grid(WATER, coordinates="valence", sizes=4))
    couplings = [term for term in hamiltonian.kinetic if isinstance(term, Coupling)]
    found = {t.left.modes + t.right.modes: t.tables[0].modes for t in couplings}
    assert found == {(0, 1): (2,), (0, 2): (1, 2), (1, 2): (0, 2)}


def test_squares_multiply_out_to_the_same_symmetric_operator():
    hamiltonian = build_hamiltonian(WATER, start_grid(WATER, sizes=3), 1)
    unit = np.eye(81).reshape(81, 3, 3, 3, 3)
    matrix = apply(hamiltonian, unit).reshape(81, 81)
    assert matrix == pytest.approx(matrix.T, abs=1e-9)
    assert apply(multiplied_out(hamiltonian), unit).reshape(81, 81) == pytest.approx(
        matrix, abs=1e-9
    )


def test_angles_that_move_mostly_in_the_squares_have_no_ghost():
    molecule = models.springs(4)
    molecule = replace(molecule, masses=(12.0, 1.0, 1.0, 80.0))
    grid = start_grid(molecule, count=1, coordinates="radau", sizes=8, families="hermite")
    weights = np.diag(well_of(molecule, grid.coordinates).metric)
    for mode in (3, 4, 5):
        alone = restrict(molecule, grid, [mode])
        exact = weights[mode] / 2 * grid.bases[mode].kinetic + np.diag(alone.potential[0].values)
        assert solve(alone, 6).energies == pytest.approx(np.linalg.eigvalsh(exact)[:6], rel=0.01)


def coupled_model(order=None):
    def surface(q):
        return 500 * (q**2).sum(axis=1) * (1 + 0.2 * namespace(q).tanh(q.sum(axis=1)) ** 2) + 7

    return Model("four", tuple("abcd"), (None,) * 4, 1000 * np.eye(4), np.zeros(4), surface, order)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_an_expansion_is_the_weighted_sum_of_the_surfaces_cuts(order):
    model = coupled_model(order)
    grid = start_grid(model, count=2, sizes=[3, 4, 3, 5])
    hamiltonian = build_hamiltonian(model, grid)
    mesh = np.stack(np.meshgrid(*(b.points for b in grid.bases), indexing="ij"), -1).reshape(-1, 4)
    expected = model.surface(mesh) if order == 4 else 0
    for k in range(order + 1 if order < 4 else 0):
        for moved in combinations(range(4), k):
            weight = (-1) ** (order - k) * comb(3 - k, order - k)
            expected = expected + weight * model.surface(mesh * np.isin(range(4), moved))
    assert [t.modes for t in hamiltonian.potential] == list(combinations(range(4), order))
    assert total_potential(hamiltonian).ravel() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("order", [2, None])
def test_a_sketch_stands_for_the_tables_that_it_replaces(order):
    model = coupled_model(order)
    grid = start_grid(model, count=2, sizes=[4, 4, 4, 7])
    tables = build_hamiltonian(model, grid).potential
    sketches = build_hamiltonian(model, grid, max_entries=1, exponent=0.5).potential
    counts = {(s.address_bits, s.exponent): s.count for s in sketches}
    assert counts == ({(4, 0.5): 3, (5, 0.5): 3} if order else {(9, 0.5): 1})
    ratio = sum(s.high - s.low for s in sketches) / sum(np.ptp(t.values) for t in tables)
    assert 1 - 1e-9 <= ratio < 1.5


def test_the_largest_molecule_needs_only_one_mode_tables():
    molecule = builtin("generic51")
    hamiltonian = build_hamiltonian(molecule, start_grid(molecule, count=1), 20)
    assert all(isinstance(term, ExtrapolatedTables) for term in hamiltonian.potential)
    assert sum(leaf.size for leaf in jax.tree.leaves(hamiltonian.kinetic)) < 30000
    with pytest.raises(InputError, match="eigensolver's limit"):
        solve(hamiltonian, 1)


@pytest.mark.parametrize("order", [2, None])
def test_a_ceiling_changes_the_potential_only_above_it(order):
    hamiltonian = build_hamiltonian(coupled_model(order), start_grid(coupled_model(order), sizes=6))
    before, after = map(total_potential, (hamiltonian, with_ceiling(hamiltonian, 2000.0)))
    assert np.minimum(after, 2000) == pytest.approx(np.minimum(before, 2000))
    assert after.max() < 0.9 * before.max()


def test_a_molecules_own_ceiling_is_applied():
    model = replace(coupled_model(), ceiling=9000.0)
    assert total_potential(build_hamiltonian(model, start_grid(model, count=1))).max() == 9000


def test_a_restricted_stretch_is_its_morse_oscillator():
    molecule = models.peroxide()
    grid = start_grid(molecule, coordinates="valence", sizes=[4, 24, 4, 4, 4, 4])
    found = solve(restrict(molecule, grid, [1]), 2).energies
    wavenumber = 2.2 * np.sqrt(2 * 45000 * 33.71526 * (1 / models.H + 1 / models.OXYGEN))
    assert found[1] - found[0] == pytest.approx(wavenumber - wavenumber**2 / 90000, abs=0.1)
    with pytest.raises(InputError, match="ascend"):
        restrict(molecule, grid, [2, 1])


def test_restricting_to_every_mode_changes_nothing():
    grid = start_grid(WATER, sizes=5)
    assert solve(restrict(WATER, grid, [0, 1, 2]), 4).energies == pytest.approx(
        grid_levels(WATER, grid, 4)
    )


def test_a_grid_survives_json():
    families = ["morse", "potential-optimised", "legendre"]
    grid = start_grid(WATER, coordinates="jacobi", frame="eckart", families=families, sizes=5)
    copy = Grid.from_json(json.loads(json.dumps(grid.to_json())))
    assert jax.tree.flatten(copy) == jax.tree.flatten(grid)


GRADIENT_CASES = {
    "expanded": (
        replace(WATER, expansion_order=2),
        {"coordinates": "radau", "families": ["hermite", "morse", "legendre"]},
        1,
    ),
    "valence": (WATER, {"coordinates": "valence"}, 0),
    "linear, rotating": (models.linear_ocs(), {}, 1),
}


@pytest.mark.parametrize("case", GRADIENT_CASES)
def test_gradients_of_levels_agree_with_finite_differences(case):
    molecule, choices, j = GRADIENT_CASES[case]
    grid = start_grid(molecule, j=j, sizes=[4, 4, 6], **choices)
    leaves, structure = jax.tree.flatten(grid)

    def total(logs):
        moved = jax.tree.unflatten(structure, [a * 2**x for a, x in zip(leaves, logs, strict=True)])
        return (
            grid_levels(molecule, moved, 5, j) @ np.arange(1.0, 6)
            + clearance(molecule, moved).sum()
        )

    found = jax.jit(jax.grad(total))(np.zeros(len(leaves)))
    steps = 2e-4 * np.eye(len(leaves))
    expected = [(8 * (total(h) - total(-h)) - total(2 * h) + total(-2 * h)) / 24e-4 for h in steps]
    assert np.asarray(found) == pytest.approx(np.array(expected), rel=1e-6)


def test_a_sketch_can_be_differentiated():
    molecule = coupled_model(2)
    grid = start_grid(molecule, count=1, sizes=4)

    def height(shift):
        first = grid.bases[0]
        first = replace(first, parameters=first.parameters | {"r0": first.centre + shift})
        moved = replace(grid, bases=(first, *grid.bases[1:]))
        return build_hamiltonian(molecule, moved, max_entries=1).potential[0].high

    expected = (height(0.01 + 1e-6) - height(0.01 - 1e-6)) / 2e-6
    assert jax.jit(jax.grad(height))(0.01) == pytest.approx(expected, rel=1e-5)
