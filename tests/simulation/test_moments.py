"""Levels from the walk's moments, against a dense eigensolve of the tree's operator."""

import dataclasses

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from rovib_pl.encoding.methods import build_tree
from rovib_pl.errors import InputError, LimitError
from rovib_pl.hamiltonian.terms import Local, Matrix, Table
from rovib_pl.simulation import NarrowWalk, moment_levels, moments, product_states
from tests.simulation.cases import on_grid, rounded_walk, scaled_matrix, toy_walk


def levels_of(walk, count):
    return np.linalg.eigvalsh(walk.encoding.matrix())[:count]


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
def test_moments_are_those_of_the_chebyshev_polynomials(device):
    walk = toy_walk((4, 2), ("local",))
    trials = np.random.default_rng(0).normal(size=(3, 8))
    found = moment_levels(walk, trials, 2, device=device)
    cosines, states = np.linalg.eigh(scaled_matrix(walk))
    parts = trials @ states / np.linalg.norm(trials, axis=1, keepdims=True)
    polynomials = chebval(cosines, np.eye(2 * found.steps + 1))
    wanted = np.einsum("an,kn,bn->kab", parts, polynomials, parts)
    np.testing.assert_allclose(found.moments, wanted, atol=1e-11)
    np.testing.assert_allclose(found.energies, levels_of(walk, 2), atol=1e-8)


def test_coarser_rounding_moves_waters_levels_as_the_operator_predicts():
    molecule, grid, hamiltonian = on_grid("water", 8)
    trials, found = product_states(molecule, grid, 4), []
    for bits in (20, 9):
        walk = rounded_walk(hamiltonian, bits=bits)
        levels, wanted = moment_levels(walk, trials, 3), levels_of(walk, 3)
        np.testing.assert_allclose(levels.energies, wanted, rtol=0, atol=1e-3)
        assert np.all(abs(levels.energies - wanted) <= levels.residuals)
        found.append(levels.energies)
    np.testing.assert_allclose(found[0], [4634.766, 6229.424, 7786.260], rtol=0, atol=1)
    assert np.max(abs(found[1] - found[0])) > 5


def test_equal_and_nearly_equal_levels_are_each_found_once():
    vibration = on_grid("co")[2]
    splitting = Table((1,), np.array([0, 0, 0.01, 700]))
    hamiltonian = dataclasses.replace(
        vibration,
        sizes=(16, 4),
        potential=(*vibration.potential, splitting),
        kinetic=(*vibration.kinetic, Local(Matrix((1,), np.eye(4)))),
    )
    walk = NarrowWalk(build_tree(hamiltonian))
    found = moment_levels(walk, np.random.default_rng(1).normal(size=(6, 16, 4)), 5)
    np.testing.assert_allclose(found.energies, levels_of(walk, 5), rtol=0, atol=1e-4)
    np.testing.assert_allclose(np.diff(found.energies)[:2], [0, 0.01], atol=1e-4)


def test_levels_that_do_not_settle_are_not_passed_off(monkeypatch):
    monkeypatch.setattr(moments, "MOST_VECTORS", 6)
    with pytest.raises(LimitError, match="have not settled") as caught:
        moment_levels(rounded_walk(on_grid("co")[2]), np.ones((1, 16)), 1)
    assert caught.value.closest.residuals[0] > 1


@pytest.mark.parametrize(
    ("states", "options", "message"),
    [
        (np.ones(4), {}, "stack of real vectors"),
        (1j * np.ones((2, 4)), {}, "stack of real vectors"),
        (np.ones((1, 4)), {}, "count must be a whole number from 1 to 1"),
        (np.eye(4), {"residual": 1e-12}, "residual must be finite and at least"),
    ],
)
def test_bad_requests_are_refused(states, options, message):
    with pytest.raises(InputError, match=message):
        moment_levels(toy_walk((4,), ("local",)), states, 2, **options)
