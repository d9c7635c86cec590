"""What states offer, from whole vectors and from a train, against sums over the whole grid."""

import numpy as np
import pytest

from rovib_pl.hamiltonian.product import apply
from rovib_pl.solvers.mode_problems import mode_problems
from rovib_pl.solvers.solve import solve
from rovib_pl.solvers.states import TrainStates
from tests.solvers.fields import oscillator, random_field

SIZES = (4, 5, 3, 6, 4, 3)
HAMILTONIAN = random_field(6, SIZES, strength=25.0)


@pytest.fixture(scope="module")
def whole():
    return solve(HAMILTONIAN, 3, tolerance=1e-9)


@pytest.fixture(scope="module", params=["whole", "train"])
def states(request, whole):
    if request.param == "whole":
        return whole
    return TrainStates(whole.energies, 0.0, whole.as_train().reordered((3, 0, 5, 1, 4, 2)))


def close(expected):
    return pytest.approx(expected, abs=1e-6)


def test_vectors_overlaps_and_amplitudes(states, whole):
    assert states.sizes == SIZES
    assert np.abs(states.dense() - whole.vectors).max() < 1e-6
    in_own_order = TrainStates(whole.energies, 0.0, whole.as_train())
    assert states.overlaps(whole) == close(np.eye(3))
    assert states.overlaps(in_own_order) == close(np.eye(3))
    points = np.array([[1, 2, 1, 3, 2, 0], [2, 2, 1, 2, 1, 1]])
    expected = [[vector[tuple(point)] for point in points] for vector in whole.vectors]
    assert states.amplitudes(points) == close(np.array(expected))


@pytest.mark.parametrize("modes", [(), (3,), (2,), (0, 3), (2, 4), (0, 1, 2), tuple(range(6))])
def test_marginals(states, whole, modes):
    kept = [6, *modes]
    every = [6, *range(6)]
    vectors = whole.vectors
    assert states.marginal(modes) == close(np.einsum(vectors**2, every, kept))
    mixed = np.einsum(vectors[[0, 2]] * vectors[[1, 1]], every, kept)
    assert states.marginal(modes, [(0, 1), (2, 1)]) == close(mixed)


def test_density_matrices(states, whole):
    for mode in range(6):
        ket = [6, *(7 if k == mode else k for k in range(6))]
        expected = np.einsum(whole.vectors, [6, *range(6)], whole.vectors, ket, [6, mode, 7])
        assert states.density_matrix(mode) == close(expected)


def test_transforms_may_grow_and_shrink_modes(states, whole):
    random = np.random.default_rng(0)
    wide, narrow = random.normal(size=(7, 5)), random.normal(size=(2, 6))
    expected = np.einsum("iabcdef,pb,qd->iapcqef", whole.vectors, wide, narrow, optimize=True)
    found = states.transformed([None, wide, None, narrow]).dense()
    assert np.abs(found - expected).max() < 1e-6


def test_each_terms_mean(states, whole):
    series = HAMILTONIAN.potential[0]
    expected = []
    for row in series.index:
        values = whole.vectors**2
        for functions, number in zip(series.functions, row, strict=True):
            values = np.tensordot(values, functions[number], (1, 0))
        expected.append(values)
    assert states.term_expectations(series) == close(np.transpose(expected))


def test_samples_follow_the_density_even_if_it_is_not_normalised(states):
    tilted = states.transformed([np.diag([1.0, 2, 3, 4])])
    points = tilted.sample(20000, np.random.default_rng(0))
    for level, density in enumerate(tilted.marginal((0, 3))):
        counts = np.bincount(6 * points[level, :, 0] + points[level, :, 3], minlength=24)
        assert counts / 20000 == pytest.approx(density.ravel() / density.sum(), abs=0.012)


def test_a_matrix_product_improves_with_its_bond(states):
    cuts = [states.matrix_product(1, bond) for bond in (1, 3, 100)]
    overlaps = [abs(states.overlaps(cut)[1, 0]) for cut in cuts]
    assert 0.7 < overlaps[0] < overlaps[1] < overlaps[2] == pytest.approx(1)
    assert max(core.shape[2] for core in cuts[1].train.cores(0)) == 3
    assert np.linalg.norm(cuts[0].dense()) == pytest.approx(1)


def test_a_modes_problem_gives_the_levels_on_another_grid():
    def operators(size):
        points, _, squared, _ = oscillator(size)
        return np.array([*(np.diag(points**power) for power in (0, 1, 2, 3, 4, 2)), squared])

    fine, coarse = (random_field(5, [4, 4, size, 4, 4], strength=25.0) for size in (8, 3))
    found = solve(fine, 3, tolerance=1e-8)
    problems = mode_problems(found, fine)
    for problem in problems:
        rows = problem.coefficients.reshape(3, -1)
        matrix = problem.matrix.reshape(rows.shape[1], -1)
        assert rows @ matrix @ rows.T == pytest.approx(np.diag(found.energies), abs=1e-3)
    matrix = sum(map(np.kron, problems[2].split(operators(8)), operators(3)))
    shifts = solve(coarse, 3, tolerance=1e-8).energies - found.energies
    assert np.linalg.eigvalsh(matrix)[:3] - found.energies == pytest.approx(shifts, rel=0.03)


def test_following_a_start_gives_the_same_levels(whole):
    moved = random_field(6, SIZES, strength=26.0)
    found = solve(moved, 3, start=whole, follow=True)
    assert found.energies == pytest.approx(solve(moved, 3, tolerance=1e-8).energies, abs=1e-4)
    images = apply(moved, found.dense()).reshape(3, -1)
    assert found.expectation(moved) == close(found.dense().reshape(3, -1) @ images.T)
