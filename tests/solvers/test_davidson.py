"""The eigensolver on operators whose spectra are known."""

from functools import partial

import numpy as np
import pytest

from rovib_pl.errors import InputError
from rovib_pl.grids.start import start_grid
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.product import apply
from rovib_pl.molecules.builtin import builtin
from rovib_pl.solvers.davidson import davidson
from rovib_pl.solvers.solve import solve
from rovib_pl.solvers.states import DenseStates


@pytest.fixture(scope="module")
def water():
    molecule = builtin("water")
    hamiltonian = build_hamiltonian(molecule, start_grid(molecule, sizes=[8, 8, 12]))
    energies, states = np.linalg.eigh(
        apply(hamiltonian, np.eye(768).reshape(-1, 8, 8, 12)).reshape(768, 768)
    )
    return hamiltonian, energies, states.T.reshape(-1, 8, 8, 12)


def test_it_agrees_with_a_dense_solve_and_with_itself(water):
    hamiltonian, exact, _ = water
    found = solve(hamiltonian, 12)
    energies, states = found.energies, found.dense()
    assert np.abs(energies - exact[:12]).max() <= found.convergence <= 1e-4
    assert energies == pytest.approx(exact[:12], abs=1e-4)
    assert states.reshape(12, -1) @ states.reshape(12, -1).T == pytest.approx(np.eye(12), abs=1e-10)
    assert np.array_equal(solve(hamiltonian, 12).dense(), states)
    plain = davidson(partial(apply, hamiltonian), hamiltonian.sizes, 12).energies
    assert plain == pytest.approx(exact[:12], abs=1e-4)


@pytest.mark.parametrize("missing", [[0], [4], [3, 7], [4, 7, 8]])
def test_an_exact_guess_that_lacks_levels_does_not_hide_them(water, missing):
    hamiltonian, exact, states = water
    start = DenseStates(exact, 0.0, np.delete(states[:16], missing, axis=0))
    assert solve(hamiltonian, 10, start=start).energies == pytest.approx(exact[:10], abs=1e-4)


def test_a_guess_that_repeats_itself_does_no_harm(water):
    hamiltonian, exact, states = water
    start = DenseStates(exact, 0.0, states[[0, 0, 0, 0]])
    assert solve(hamiltonian, 4, start=start).energies == pytest.approx(exact[:4], abs=1e-4)


@pytest.mark.parametrize("count", [1, 3, 5, 12])
def test_degenerate_levels_far_from_zero_are_all_found(count):
    diagonal = 100.0 * np.indices((10, 10, 10)).sum(axis=0) - 1e7
    energies = davidson(lambda vectors: diagonal * vectors, diagonal.shape, count).energies
    assert energies == pytest.approx(np.sort(diagonal, axis=None)[:count], abs=1e-4, rel=0)


@pytest.mark.parametrize(("sizes", "message"), [((2, 2), "cannot give"), ((64,) * 9, "limit")])
def test_impossible_requests_are_refused(sizes, message):
    with pytest.raises(InputError, match=message):
        davidson(lambda vectors: vectors, sizes, 5)
