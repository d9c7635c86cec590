import numpy as np
import pytest
from scipy.linalg import block_diag, expm
from scipy.stats import ortho_group

from rovib_pl.circuits.blocks.basis_change import Layer, design_basis_change
from rovib_pl.circuits.blocks.factors import Turn, product
from rovib_pl.circuits.blocks.synthesis import direct_plan
from rovib_pl.errors import InputError
from tests.circuits.proof import prove


def random_orthogonal(size, determinant=1, seed=0):
    matrix = ortho_group.rvs(size, random_state=seed) if size > 1 else np.eye(1)
    matrix[0] *= determinant * np.sign(np.linalg.det(matrix))
    return matrix


def with_parity(size, determinants=(1, 1)):
    """Even rows, then odd rows."""
    eye = np.eye(size)
    halves = [(eye + eye[::-1])[: (size + 1) // 2], (eye - eye[::-1])[: size // 2]]
    return np.vstack(
        [
            random_orthogonal(len(half), sign, seed)
            @ (half / np.linalg.norm(half, axis=1)[:, None])
            for seed, (half, sign) in enumerate(zip(halves, determinants, strict=True))
        ]
    )


def check(matrix, most_layers, **options):
    """The design converges on the matrix, and its gates give its `matrix`."""
    fine = design_basis_change(matrix, 40, **options)
    padded = block_diag(matrix, np.eye(len(fine.matrix) - len(matrix)))
    np.testing.assert_allclose(fine.matrix, padded, atol=1e-9)
    assert sum(isinstance(stage, Layer) for stage in fine.stages) <= most_layers
    coarse = design_basis_change(matrix, 5, **options)
    if len(matrix) <= 12:
        prove(coarse, ["system"], coarse.matrix)
    return coarse


@pytest.mark.parametrize("determinant", [1, -1])
@pytest.mark.parametrize("size", [2, 4, 8, 32])
def test_direct_synthesis(size, determinant):
    check(random_orthogonal(size, determinant), size - 1, structured=False)


@pytest.mark.parametrize("determinant", [1, -1])
@pytest.mark.parametrize("size", [3, 5, 6, 7, 10, 19, 20])
def test_padding_saves_layers_and_is_left_exactly_alone(size, determinant):
    matrix = check(random_orthogonal(size, determinant), size).matrix
    np.testing.assert_allclose(matrix[size:], np.eye(len(matrix))[size:], atol=1e-14)


@pytest.mark.parametrize("determinants", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
@pytest.mark.parametrize("size", [2, 3, 4, 5, 6, 7, 8, 10, 13, 16])
def test_parity_halves_the_layers(size, determinants):
    matrix = with_parity(size, determinants)
    layers = size // 2 if size.bit_count() == 1 else (size + 1) // 2 + 1
    found = check(matrix, layers).matrix
    np.testing.assert_allclose(found[size:], np.eye(len(found))[size:], atol=1e-14)
    if determinants == (1, -1):
        check(matrix.T, layers)


def test_parities_may_alternate_or_start_odd():
    matrix = with_parity(8)
    check(matrix[[0, 4, 1, 5, 2, 6, 3, 7]], 4)
    check(matrix[[4, 0, 5, 1, 6, 2, 7, 3]].T, 4)
    check(matrix[::-1], 4)


def test_cost_of_eight_points_with_parity():
    counts = [
        design_basis_change(with_parity(8, signs), 14).counts.toffoli
        for signs in [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    ]
    assert max(counts) <= 3 * (1 + 14 - 3) + 1  # a lookup and an addition a layer, and a sign


def test_sparse_and_nearly_trivial_matrices():
    assert design_basis_change(np.eye(16), 20).counts.t == 0
    generator = np.zeros((16, 16))
    for mask, scale in [(6, 1.0), (9, 1e-3)]:
        generator[np.arange(16), np.arange(16) ^ mask] = scale * np.sin(np.arange(16) ** 2)
    pairs = np.where(np.abs(generator) > 1e-2, generator, 0)
    check(expm(pairs - pairs.T), 1)
    matrix = expm(0.05 * (generator - generator.T))
    near = design_basis_change(matrix, 14)
    assert len([stage for stage in near.stages if isinstance(stage, Layer)]) == 2
    assert np.linalg.norm(near.matrix - matrix, 2) < 3 * np.pi / 2**14


def test_signed_permutations():
    rng = np.random.default_rng(3)
    for size in (2, 4, 6, 8, 8, 16):
        check(np.eye(size)[rng.permutation(size)] * rng.choice([-1, 1], size), size)


def test_rounding_together_beats_rounding_alone():
    ratios = []
    for seed in range(10):
        matrix, step = random_orthogonal(16, seed=seed), 2 * np.pi / 2**14
        turns = [
            Turn(t.target, (t.angles / step).round() * step) for t in direct_plan(matrix).factors
        ]
        together = design_basis_change(matrix, 14).matrix
        ratios.append(
            np.linalg.norm(together - matrix) / np.linalg.norm(product(turns, 16) - matrix)
        )
    assert max(ratios) <= 1 and np.mean(ratios) < 0.9


def test_a_qubit_limit_is_kept():
    matrix = random_orthogonal(32)
    assert (
        design_basis_change(matrix, 10, lookup_qubits=18).work
        <= 18
        < design_basis_change(matrix, 10).work
    )


@pytest.mark.parametrize(
    "matrix",
    [
        np.ones((2, 2)),
        np.ones((2, 3)),
        [[np.nan]],
        [[1j]],
        [[-1]],
        np.broadcast_to(0, (5000, 5000)),
    ],
)
def test_bad_input(matrix):
    with pytest.raises(InputError):
        design_basis_change(matrix, 8)


@pytest.mark.parametrize("size", [8, 16, 32])
def test_real_fourier_transforms_are_exact_and_cheap(size):
    phases = np.outer(
        np.arange(size // 2 + 1), (np.arange(size) - (size - 1) / 2) * 2 * np.pi / size
    )
    waves = np.vstack([np.cos(phases[:-1]), np.sin(phases[1:])])
    waves *= (
        np.random.default_rng(0).choice([-1, 1], (size, 1)) / np.linalg.norm(waves, axis=1)[:, None]
    )
    alternating = waves.reshape(2, -1, size).swapaxes(0, 1).reshape(size, size)
    for matrix in (waves, alternating.T):
        routine = design_basis_change(matrix, 20)
        np.testing.assert_allclose(routine.matrix, matrix, atol=1e-13)
        prove(routine, ["system"], matrix, columns=[0, 3, 6])
        assert routine.counts.toffoli < 2 * size
