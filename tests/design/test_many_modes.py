"""Levels and designs of molecules whose states are tensor trains."""

import itertools

import jax
import numpy as np
import pytest

import rovib_pl
from experiments._fields import field_model, random_field
from rovib_pl.design.embedded import EmbeddedErrors
from rovib_pl.design.problem import Problem, Settings
from rovib_pl.design.reference import reference_levels
from rovib_pl.molecules.surfaces.series import force_field_model
from rovib_pl.optimization.parameters import Parameters
from rovib_pl.solvers.solve import solve
from rovib_pl.solvers.states import DenseStates


def coupled_oscillators(modes=9, seed=3):
    """A field with bilinear couplings alone, and its exact wavenumbers."""
    random = np.random.default_rng(seed)
    quanta, pairs = random.uniform(500, 2500, modes), list(itertools.combinations(range(modes), 2))
    couplings, hessian = random.normal(0, 40, len(pairs)), np.diag(quanta)
    for (a, b), coupling in zip(pairs, couplings, strict=True):
        hessian[a, b] = hessian[b, a] = coupling
    powers = [np.eye(modes)[list(pair)].sum(axis=0) for pair in pairs]
    exact = np.sqrt(np.linalg.eigvalsh(np.sqrt(np.outer(quanta, quanta)) * hessian))
    return force_field_model("springs", quanta, powers, couplings), exact


def model_of(molecule, **settings):
    problem = Problem(molecule, Settings(**settings))
    return EmbeddedErrors(problem, reference_levels(problem, problem.start_grid()))


@pytest.fixture(scope="module")
def model():
    field = random_field(8, 80, seed=5)
    series, quanta = field.surface, np.diag(field.metric)
    anharmonic = series.index.sum(axis=1) > 2
    powers, coefficients = series.index[anharmonic], 0.2 * series.coefficients[anharmonic]
    return model_of(
        force_field_model("mild", quanta, powers, coefficients), levels=3, tolerance=0.5
    )


def test_coupled_oscillators_have_their_normal_modes():
    molecule, exact = coupled_oscillators()
    found = rovib_pl.levels(molecule, 3)
    errors = found.energies - exact.sum() / 2 - [0, *exact[:2]]
    assert abs(errors).max() <= found.convergence < 0.2


@pytest.mark.parametrize("sizes", [3, 4, (4, 4, 4, 3, 3, 3, 3, 5)])
def test_the_modes_errors_add_up_to_that_of_a_dense_eigensolve(model, sizes):
    grid = model.problem.start_grid(sizes=sizes)
    hamiltonian = model.problem.hamiltonian(grid)
    dense = solve(hamiltonian, 3)
    assert isinstance(dense, DenseStates)
    true, found = dense.energies - model.reference.energies, model.measure(grid, hamiltonian, None)
    assert abs(true).max() > 3 * model.uncertainty  # or the comparison would show nothing
    slack = 0.1 * abs(true).max() + model.uncertainty
    assert found.signed["grid"].sum(axis=0) == pytest.approx(true, abs=slack)
    assert model.check(grid, hamiltonian, None).signed["grid"][0] == pytest.approx(true, abs=slack)


def assert_exact_gradient(model, grid):
    random, parameters = np.random.default_rng(0), Parameters(grid, None, 0.0)
    errors = model.measure(grid, model.problem.hamiltonian(grid), None)
    weights = {name: random.normal(size=parts.shape) for name, parts in errors.signed.items()}
    adjoint, direction = model.adjoint(errors, weights), random.normal(size=parameters.size)

    def weighted(x):
        moved = parameters.at(x * direction)[0]
        signed = model.measure(moved, model.problem.hamiltonian(moved), None).signed
        return sum((signed[name] * weights[name]).sum() for name in weights)

    def lagrangian(x):
        moved = parameters.at(x * direction)[0]
        return model.lagrangian(moved, model.problem.hamiltonian(moved), None, adjoint)

    slope = (weighted(1e-5) - weighted(-1e-5)) / 2e-5
    assert jax.jit(jax.grad(lagrangian))(0.0) == pytest.approx(slope, rel=1e-3)


def test_the_gradient_is_that_of_finite_differences(model):
    assert_exact_gradient(model, model.problem.start_grid(sizes=4))


@pytest.mark.slow
def test_a_rotating_molecule_with_coriolis_terms_has_its_errors_and_their_gradient():
    model = model_of(rovib_pl.builtin("acetonitrile-xtb"), levels=3, j=1, tolerance=3.0)
    grid = model.problem.start_grid(sizes=4)
    hamiltonian = model.problem.hamiltonian(grid)
    true = solve(hamiltonian, 3, tolerance=0.1).energies - model.reference.energies
    found = model.measure(grid, hamiltonian, None).signed["grid"].sum(axis=0)
    assert found == pytest.approx(true, abs=0.15 * abs(true).max() + 0.1 + model.uncertainty)
    assert_exact_gradient(model, grid)


@pytest.mark.slow
def test_a_design_is_counted_and_verified_against_exact_levels():
    molecule, exact = coupled_oscillators()
    design = rovib_pl.estimate(molecule, levels=2, max_qubits=150)
    costing = design.costing
    assert costing.verified and costing.counted and costing.logical_qubits <= 150
    errors = costing.energies - exact.sum() / 2 - [0, exact[0]]
    assert abs(errors).max() <= costing.max_level_error < 1
    assert design.state_overlaps.min() > 0.99


def test_a_check_too_rough_for_the_tolerance_leaves_an_estimate_and_no_failure(model, monkeypatch):
    assert model.reference.convergence is not None
    share = 1 / model.reference.rough.states.convergence  # the check is then good to 1 cm^-1
    monkeypatch.setattr("rovib_pl.solvers.differences._DIFFERENCE_SHARE", share)
    with pytest.warns(UserWarning, match="checked only to 1.*not verified"):
        design = rovib_pl.estimate(
            model.problem.molecule, levels=3, tolerance=0.5, method="centred-sum"
        )
    assert design.costing.counted and not design.costing.verified and not design.tuned


def test_one_grids_rough_check_gives_way_to_the_estimate(model, monkeypatch):
    grid = model.problem.start_grid(sizes=6)
    hamiltonian = model.problem.hamiltonian(grid)
    assert model.check(grid, hamiltonian, None).verified
    monkeypatch.setattr("rovib_pl.design.embedded.allowed_check_error", lambda *_: 0.0)
    assert not model.check(grid, hamiltonian, None).verified


def test_a_well_that_leaks_has_no_levels_but_its_circuit_is_counted():
    # Each pair of modes has a valley that falls away within the ground state's own width.
    powers = [2 * np.eye(8)[k] + np.eye(8)[(k + 1) % 8] for k in range(8)]
    leaky = force_field_model("leaky", np.linspace(900, 1200, 8), powers, [-300.0] * 8)
    with pytest.raises(rovib_pl.InputError, match="no meaningful levels"):
        rovib_pl.levels(leaky, 1)
    with pytest.warns(UserWarning, match="no meaningful levels.*not verified"):
        design = rovib_pl.estimate(leaky, levels=1, method="centred-sum")
    assert design.costing.counted and not design.costing.verified


@pytest.mark.slow
def test_acetonitrile_has_its_published_levels(shared_data):
    data = shared_data("ch3cn_qff.json")
    ground, *excitations = data["published_levels"]["a_vci"][:10]
    with pytest.warns(UserWarning, match="metastable"):
        found = rovib_pl.levels(field_model(data), 10)
    assert found.energies == pytest.approx(ground + np.array([0, *excitations]), abs=0.05)
