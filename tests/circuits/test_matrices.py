"""Block-encodings of users' diagonals and matrices."""

import numpy as np
import pytest
from numpy.polynomial.legendre import Legendre, leggauss
from scipy.linalg import block_diag
from scipy.sparse import eye_array, random_array

from rovib_pl.circuits.blocks.amplitudes import design_diagonal
from rovib_pl.circuits.blocks.operators import (
    angular_momentum,
    harmonic_momentum,
    legendre_momentum,
)
from rovib_pl.circuits.blocks.permutation import PermutationOracle
from rovib_pl.circuits.blocks.sparse_matrix import design_sparse
from rovib_pl.circuits.blocks.spectral import design_spectral
from rovib_pl.dvr.rules import hermite
from rovib_pl.errors import InputError
from tests.circuits.proof import assert_self_inverse, prove
from tests.support.simulate import run_bits

RNG = np.random.default_rng(0)
SCATTERED = random_array((8, 8), density=0.25, rng=3).toarray()
GRAPH = np.zeros((8, 8), complex)
GRAPH[[0, 0, 1, 3, 4], [1, 5, 5, 6, 7]] = [1, 2j, -1 + 1j, 0.5, -2]
MATRICES = {
    "harmonic": harmonic_momentum(8).toarray(),
    "harmonic, padded": harmonic_momentum(5).toarray(),
    "legendre": legendre_momentum(7).toarray(),
    "jx": angular_momentum(2, "x").toarray(),
    "jy": angular_momentum(3, "y").toarray(),
    "jy, half": angular_momentum(0.5, "y").toarray(),
    "jz": angular_momentum(1, "z").toarray(),
    "blocks": block_diag(*RNG.normal(size=(4, 2, 2))),
    "tridiagonal": (angular_momentum(3, "x") + angular_momentum(3, "z")).toarray(),
    "shifted": np.diag(RNG.normal(size=5), 3),
    "scattered": SCATTERED,
    "graph": GRAPH + GRAPH.conj().T,
    "zero": np.zeros((3, 3)),
    "scalar": np.array([[-2.0]]),
}


def padded(matrix, size):
    return np.pad(matrix, (0, size - len(matrix)))


def test_operators_have_their_algebra():
    x, y, z = (angular_momentum(2.5, axis).toarray() for axis in "xyz")
    np.testing.assert_allclose(x @ y - y @ x, 1j * z, atol=1e-12)
    np.testing.assert_allclose(x @ x + y @ y + z @ z, 2.5 * 3.5 * np.eye(6), atol=1e-12)
    assert angular_momentum(0, "x").shape == harmonic_momentum(1).shape == (1, 1)
    rule, p = hermite(6), harmonic_momentum(6).toarray()
    position = rule.transform.T @ np.diag(rule.nodes) @ rule.transform
    np.testing.assert_allclose((position @ p - p @ position)[:5, :5], 1j * np.eye(5), atol=1e-12)
    u, weights = leggauss(6)
    basis = [Legendre.basis(k) * np.sqrt(k + 0.5) for k in range(6)]
    expected = [[-1j * weights @ (f(u) * g.deriv()(u)) for g in basis] for f in basis]
    np.testing.assert_allclose(legendre_momentum(6).toarray(), expected, atol=1e-12)


@pytest.mark.parametrize("style", ["inequality", "canonical", "rotation"])
@pytest.mark.parametrize("methods", [["select_swap"], ["walsh_hadamard"]])
@pytest.mark.parametrize("values", [[-3, 0.2, 1], [3, -3], [0], [-1, -1], [1j, -2, 1 - 1j]])
def test_signed_diagonals(values, methods, style):
    routine, norm = design_diagonal(values, 4, style=style, methods=methods)
    prove(routine, ["address"], np.diag(routine.diagonal))
    if np.isrealobj(values):
        assert_self_inverse(routine, "address", "ancilla")
    routine, norm = design_diagonal(values, 16, style=style, methods=methods)
    assert norm == pytest.approx(np.abs(values).max() or 1, rel=2**-14)
    expected = np.pad(values, (0, len(routine.diagonal) - len(values)))
    np.testing.assert_allclose(norm * routine.diagonal, expected, atol=norm * 5 / 2**16)


@pytest.mark.parametrize("style", ["canonical", "rotation"])
def test_truncation_is_cheaper_and_bounded(style):
    values = np.cos(np.linspace(0, 2, 256) ** 2)
    exact, loose = (
        design_diagonal(values, 14, style=style, methods=["walsh_hadamard"], max_error=error)
        for error in (0, 0.01)
    )
    assert loose.routine.counts.t < exact.routine.counts.t
    assert np.abs(loose.norm * loose.routine.diagonal - values).max() < 0.01 + np.pi / 2**14


@pytest.mark.parametrize("name", MATRICES)
def test_sparse_matrices(name):
    matrix = MATRICES[name]
    hermitian = np.array_equal(matrix, matrix.conj().T)
    routine, norm = design_sparse(matrix, 20, hermitian=hermitian)
    block = routine.matrix.toarray()
    np.testing.assert_allclose(norm * block, padded(matrix, len(block)), atol=1e-5 * norm)
    rho = max(np.count_nonzero(matrix, axis=axis).max() for axis in (0, 1))
    assert norm <= 1.0001 * 2 ** int(rho - 1).bit_length() * (np.abs(matrix).max() or 1)
    for style in ("inequality", "rotation"):
        routine, _ = design_sparse(matrix, 3, hermitian=hermitian, style=style)
        prove(routine, ["system"], routine.matrix.toarray())
        if hermitian:
            assert_self_inverse(routine, "system", "ancilla")


def test_patterns_get_cheap_position_oracles():
    blocks = block_diag(*RNG.normal(size=(8, 8, 8)))
    assert design_sparse(blocks, 8).routine.positions.counts.t == 0
    momentum, norm = design_sparse(harmonic_momentum(64), 8)
    assert momentum.self_inverse and momentum.positions.counts.toffoli == 4
    assert momentum.amplitudes.phases.counts.t == 0
    assert norm == pytest.approx(np.sqrt(2 * 63))


def test_a_large_scattered_matrix():
    matrix = random_array((500, 500), density=0.004, rng=1) - eye_array(500)
    routine, norm = design_sparse(matrix, 20)
    assert abs(norm * routine.matrix[:500, :500] - matrix).max() < 1e-5
    targets = routine.positions.targets
    slot, system = np.indices(targets.shape).reshape(2, -1)
    registers, phases = run_bits(routine.positions, {"slot": slot, "system": system})
    assert np.array_equal(registers["system"], targets.ravel()) and np.all(phases == 1)


@pytest.mark.parametrize("name", [name for name in MATRICES if name != "graph"])
def test_spectral_forms_reach_the_spectral_norm(name):
    matrix = MATRICES[name]
    routine, norm = design_spectral(matrix, 30)
    assert norm == pytest.approx(np.linalg.norm(matrix, 2) or 1)
    np.testing.assert_allclose(
        norm * routine.matrix, padded(matrix, len(routine.matrix)), atol=1e-6
    )
    routine, _ = design_spectral(matrix, 4)
    prove(routine, ["system"], routine.matrix)
    if name in ("harmonic, padded", "jz"):
        assert_self_inverse(routine, "system", "ancilla")


@pytest.mark.parametrize(
    "call",
    [
        lambda: design_diagonal([1, np.inf], 8),
        lambda: design_diagonal([[1], [1, 2]], 8),
        lambda: design_diagonal([1, 2], 8, style="other"),
        lambda: design_diagonal([1, 1], 8, style="rotation", methods=["other"]),
        lambda: design_sparse(np.ones((2, 3)), 8),
        lambda: design_sparse(eye_array(4) * np.nan, 8),
        lambda: design_sparse(SCATTERED, 8, hermitian=True),
        lambda: design_spectral(GRAPH, 8),
        lambda: design_spectral(eye_array(10**6), 8),
        lambda: PermutationOracle.design(np.array([[0, 0]])),
        lambda: angular_momentum(0.3, "x"),
        lambda: angular_momentum(1, "w"),
        lambda: harmonic_momentum(0),
    ],
)
def test_bad_input(call):
    with pytest.raises(InputError):
        call()
