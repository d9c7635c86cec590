"""The eigensolver on operators whose spectra are known."""

from functools import partial

import numpy as np
import pytest

from rovib_pl.errors import InputError
from rovib_pl.grids.start import start_grid
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.product import apply
from rovib_pl.molecules.builtin import builtin
from rovib_pl.solvers.davidson import lowest, solve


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
    energies, states = solve(hamiltonian, 12)
    assert energies == pytest.approx(exact[:12], abs=1e-4)
    assert states.reshape(12, -1) @ states.reshape(12, -1).T == pytest.approx(np.eye(12), abs=1e-10)
    assert np.array_equal(solve(hamiltonian, 12)[1], states)
    plain = lowest(partial(apply, hamiltonian), hamiltonian.sizes, 12)[0]
    assert plain == pytest.approx(exact[:12], abs=1e-4)


@pytest.mark.parametrize("missing", [[0], [4], [3, 7], [4, 7, 8]])
def test_an_exact_guess_that_lacks_levels_does_not_hide_them(water, missing):
    hamiltonian, exact, states = water
    guess = np.delete(states[:16], missing, axis=0)
    assert solve(hamiltonian, 10, guess)[0] == pytest.approx(exact[:10], abs=1e-4)


def test_a_guess_that_repeats_itself_does_no_harm(water):
    hamiltonian, exact, states = water
    assert solve(hamiltonian, 4, states[[0, 0, 0, 0]])[0] == pytest.approx(exact[:4], abs=1e-4)


@pytest.mark.parametrize("count", [1, 3, 5, 12])
def test_degenerate_levels_far_from_zero_are_all_found(count):
    diagonal = 100.0 * np.indices((10, 10, 10)).sum(axis=0) - 1e7
    energies = lowest(lambda vectors: diagonal * vectors, diagonal.shape, count)[0]
    assert energies == pytest.approx(np.sort(diagonal, axis=None)[:count], abs=1e-4, rel=0)


@pytest.mark.parametrize(("sizes", "message"), [((2, 2), "cannot give"), ((64,) * 9, "limit")])
def test_impossible_requests_are_refused(sizes, message):
    with pytest.raises(InputError, match=message):
        lowest(lambda vectors: vectors, sizes, 5)
