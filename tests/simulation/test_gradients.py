"""Gradients through a QNode, against finite differences of the Hamiltonian itself."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pennylane as qml
import pytest
from jax.flatten_util import ravel_pytree

from rovib_pl.encoding.methods import build_tree
from rovib_pl.encoding.traced import traced_eigh, traced_svd
from rovib_pl.errors import InputError
from rovib_pl.grids.start import start_grid
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.product import apply
from rovib_pl.hamiltonian.terms import Table
from rovib_pl.molecules.builtin import builtin
from rovib_pl.simulation import NarrowWalk, exact_walk
from tests.encoding.toy import toy_hamiltonian
from tests.simulation.cases import on_grid, scaled_matrix, toy_walk


@pytest.fixture(autouse=True)
def quick_compilation():
    before = jax.config.read("jax_disable_most_optimizations")
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", before)


def moment(walk, state, steps=1, device="default.qubit", diff_method="best"):
    """<state|T_steps(block)|state>, by a Hadamard test."""

    @qml.qnode(qml.device(device, wires=["test", *walk.wires]), diff_method=diff_method)
    def circuit():
        qml.StatePrep(walk.register_state(state), walk.system_wires)
        qml.H("test")
        qml.ctrl(qml.pow(walk.step(), steps), "test")
        return qml.expval(qml.X("test"))

    return circuit()


def energy(walk, state, **options):
    return walk.shift + walk.zeta * moment(walk, state, **options)


def differences(function, point, step=1e-5):
    shifts = step * np.diag(np.maximum(abs(point), 1))
    return np.array([(function(point + s) - function(point - s)) / (2 * s.sum()) for s in shifts])


def check_gradient(molecule, grid, method="auto"):
    point, to_grid = ravel_pytree(grid)
    state = np.random.default_rng(0).normal(size=build_hamiltonian(molecule, grid).sizes)
    state /= np.linalg.norm(state)

    def classical(point):
        return np.vdot(state, apply(build_hamiltonian(molecule, to_grid(point)), state[None]))

    def simulated(point):
        return energy(exact_walk(molecule, to_grid(point), method=method), state)

    value, gradient = jax.jit(jax.value_and_grad(simulated))(point)
    assert value == pytest.approx(classical(point), rel=1e-11)
    np.testing.assert_allclose(gradient, differences(classical, np.asarray(point)), rtol=1e-6)


@pytest.mark.parametrize("method", ["auto", "full-dvr", "pauli-lcu"])
def test_r0_and_omega_on_a_padded_grid(method):
    check_gradient(*on_grid("co", 3)[:2], method=method)


def test_waters_r0_omega_and_theta_max():
    water, families = builtin("water"), ("hermite", "hermite", "legendre")
    grid = start_grid(water, count=2, coordinates="radau", sizes=(2, 2, 3), families=families)
    assert "theta_max" in grid.bases[2].parameters
    check_gradient(water, grid, method="fbr-dvr")


def test_a_weight_of_zero_keeps_its_true_gradient():
    base = toy_hamiltonian((4, 2), ("local",))
    bump, state = np.arange(4.0) ** 2, np.arange(8.0) / np.sqrt(140)

    def simulated(weight):
        potential = (*base.potential, Table((0,), weight * bump), Table((1,), np.ones(2)))
        return energy(NarrowWalk(build_tree(dataclasses.replace(base, potential=potential))), state)

    wanted = np.repeat(bump, 2) @ state**2
    assert jax.jit(jax.grad(simulated))(0.0) == pytest.approx(wanted, rel=1e-9)


def test_several_steps_have_the_gradient_of_their_polynomial():
    molecule, grid, _ = on_grid("co", 4)
    point, to_grid = ravel_pytree(grid)
    state = np.array([0.1, 0.7, 0.5, -0.5])

    def classical(point):
        matrix = scaled_matrix(exact_walk(molecule, to_grid(point)))
        return state @ (2 * matrix @ matrix - np.eye(4)) @ state

    def simulated(point):
        return moment(exact_walk(molecule, to_grid(point)), state, steps=2)

    wanted = differences(classical, np.asarray(point), 1e-6)
    np.testing.assert_allclose(jax.jit(jax.grad(simulated))(point), wanted, rtol=1e-6)


def test_an_optax_step_lowers_the_energy():
    molecule, grid, _ = on_grid("co", 4)

    def loss(grid):
        return energy(exact_walk(molecule, grid), np.array([0.2, 0.7, 0.6, 0.1]))

    optimiser = optax.adam(1e-3)
    before, gradient = jax.jit(jax.value_and_grad(loss))(grid)
    updates, _ = optimiser.update(gradient, optimiser.init(grid))
    assert loss(optax.apply_updates(grid, updates)) < before - 1


@pytest.mark.parametrize(
    ("device", "diff_method"),
    [
        ("default.qubit", "parameter-shift"),
        ("default.qubit", "adjoint"),
        ("default.qubit", "finite-diff"),
        ("lightning.qubit", "best"),
    ],
)
def test_other_ways_to_differentiate_fail_aloud(device, diff_method):
    molecule, grid, _ = on_grid("co", 4)

    def loss(grid):
        return energy(
            exact_walk(molecule, grid), np.ones(4), device=device, diff_method=diff_method
        )

    with pytest.raises(InputError, match="backprop"):
        jax.jit(jax.grad(loss))(grid)


@pytest.mark.parametrize("diff_method", ["backprop", "parameter-shift", "adjoint"])
def test_a_users_own_angles_are_differentiated_around_a_fixed_walk(diff_method):
    walk = toy_walk((2,), ("local",))

    @qml.qnode(qml.device("default.qubit"), diff_method=diff_method)
    def circuit(angle):
        qml.RY(angle, walk.system_wires[0])
        qml.H("test")
        qml.ctrl(walk.block_encoding(), "test")
        return qml.expval(qml.X("test"))

    state, slope = np.array([np.cos(0.2), np.sin(0.2)]), np.array([-np.sin(0.2), np.cos(0.2)])
    found = qml.grad(circuit)(qml.numpy.array(0.4))
    assert found == pytest.approx(slope @ scaled_matrix(walk) @ state, rel=1e-9)


def test_decompositions_keep_their_derivatives_where_values_coincide():
    rng = np.random.default_rng(0)
    matrix, change = (a - a.T for a in rng.normal(size=(2, 5, 5)))  # values in pairs, and a zero

    def by_singular_values(matrix):
        left, values, right = traced_svd(matrix)
        return left * values @ right.T

    def by_eigenvalues(matrix):
        values, vectors = traced_eigh(matrix @ matrix)
        return vectors * values @ vectors.T

    for rebuild, wanted in (
        (by_singular_values, change),
        (by_eigenvalues, matrix @ change + change @ matrix),
    ):
        _, found = jax.jvp(rebuild, (jnp.array(matrix),), (jnp.array(change),))
        np.testing.assert_allclose(found, wanted, atol=1e-10)
