"""The block-encoding templates' options, their composition and their documented costs."""

import numpy as np
import pennylane as qml
import pytest
from scipy.linalg import block_diag
from scipy.special import eval_hermite, eval_legendre, factorial, roots_hermite, roots_legendre

from rovib_pl import templates as t
from rovib_pl.errors import InputError
from tests.support.simulate import block, run_bits
from tests.templates.catalogue import TOLERANCE, encodes, recorded, wires_for

VALUES = np.array([0.8, 0.1, -0.5, -0.9, 0.4, 0.3, -0.2, 0.7])
LADDER = np.diag(np.sqrt([1, 2, 3]), 1)
SPIN_ONE = {
    "x": np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]) / np.sqrt(2),
    "y": np.array([[0, -1j, 0], [1j, 0, -1j], [0, 1j, 0]]) / np.sqrt(2),
    "z": np.diag([1, 0, -1]),
}


def check(design, operator, tolerance=TOLERANCE, padding=0):
    encodes(lambda _: operator, padding, tolerance)(design, None)


def hermite_transform(size):
    nodes, weights = roots_hermite(size)
    degree = np.arange(size)
    norms = np.sqrt(2.0**degree * factorial(degree) * np.sqrt(np.pi))
    return np.sqrt(weights)[:, None] * eval_hermite(degree, nodes[:, None]) / norms


def legendre_transform(size):
    nodes, weights = roots_legendre(size)
    degree = np.arange(size)
    return np.sqrt(weights[:, None] * (degree + 0.5)) * eval_legendre(degree, nodes[:, None])


@pytest.mark.parametrize("style", ["canonical", "rotation"])
@pytest.mark.parametrize("lookup", ["select_swap", "walsh_hadamard"])
def test_the_papers_diagonals_work_over_either_lookup(style, lookup):
    design = t.DiagonalEncoding.design(VALUES[:4], tolerance=TOLERANCE, style=style, lookup=lookup)
    check(design, np.diag(VALUES[:4]))


def test_a_diagonal_may_be_complex_or_centred():
    values = VALUES[:2] + 1j * VALUES[2:4]
    check(t.DiagonalEncoding.design(values, tolerance=TOLERANCE), np.diag(values))
    centred = t.DiagonalEncoding.design(VALUES + 10, tolerance=0.1, centred=True)
    check(centred, np.diag(VALUES + 10))
    assert centred.shift == pytest.approx(9.95) and centred.zeta < 1


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-11])
def test_a_tolerance_is_met_without_many_spare_bits(tolerance):
    matrix = np.random.default_rng(0).normal(size=(4, 4))
    for template, data in [
        (t.DiagonalEncoding, matrix.ravel()),
        (t.MultiplexedRY, 20 * matrix.ravel()),
        (t.SparseEncoding, matrix),
        (t.SpectralEncoding, matrix),
        (t.PauliEncoding, matrix + matrix.T),
        (t.DVRTransform, np.linalg.qr(matrix)[0]),
    ]:
        assert tolerance / 16 < template.design(data, tolerance=tolerance).error <= tolerance


def test_a_smooth_diagonal_truncates_its_walsh_series():
    values, options = np.cos(np.linspace(0, 3, 1024)), {"lookup": "walsh_hadamard"}
    truncated = t.DiagonalEncoding.design(values, tolerance=2**-8, **options)
    whole = t.DiagonalEncoding.design(values, bits=9, **options)
    assert truncated.error <= 2**-8 and truncated.resources.toffoli < whole.resources.toffoli / 2


@pytest.mark.parametrize("template", [t.SparseEncoding, t.SpectralEncoding])
def test_momenta_match_their_closed_forms(template):
    harmonic = -1j * (LADDER - LADDER.T) / np.sqrt(2)
    design = template.design(t.harmonic_momentum(4), tolerance=0.4)
    check(design, harmonic, 0.4)
    least = roots_hermite(4)[0][-1] if template is t.SpectralEncoding else np.sqrt(2 * (4 - 1))
    assert least - 1e-9 <= design.zeta < 1.35 * least
    slopes = np.sqrt([[0, 3, 0], [0, 0, 15], [0, 0, 0]])
    check(template.design(t.legendre_momentum(3), tolerance=1), -1j * slopes, 1)


@pytest.mark.parametrize("axis", SPIN_ONE)
def test_angular_momenta_match_the_spin_one_matrices(axis):
    design = t.SparseEncoding.design(t.angular_momentum(1, axis), tolerance=TOLERANCE)
    check(design, SPIN_ONE[axis])
    assert design.self_inverse


def test_blocks_need_no_toffoli_to_find_their_rows_and_any_pattern_works():
    blocks = block_diag(VALUES[:4].reshape(2, 2), VALUES[4:].reshape(2, 2))
    design = t.SparseEncoding.design(blocks, tolerance=TOLERANCE)
    check(design, blocks)
    assert t.PositionOracle.design(design).resources.toffoli == 0
    scattered = np.diag(VALUES)[[3, 0, 7, 1, 6, 2, 4, 5]]
    check(t.SparseEncoding.design(scattered, tolerance=TOLERANCE), scattered)


@pytest.mark.parametrize("method", ["structured", "direct", "reflections"])
def test_the_dvr_transform_takes_functions_to_their_weighted_values(method):
    design = t.DVRTransform.design("hermite", 3, tolerance=0.4, method=method)
    check(design, hermite_transform(3), 0.4, padding=1)
    fine = t.DVRTransform.design("legendre", 8, tolerance=1e-6, method=method)
    assert np.linalg.norm(fine.matrix() - legendre_transform(8), 2) <= 1e-6


@pytest.mark.parametrize(
    "basis, exact", [("hermite", hermite_transform), ("legendre", legendre_transform)]
)
def test_the_dvr_oracle_finds_every_element_by_recursion(basis, exact):
    design = t.DVROracle.design(basis, 8, bits=5)
    out, _ = run_bits(recorded(design), {"address": np.arange(64)})
    elements = (out["value"] + 16) % 32 / 16 - 1
    np.testing.assert_allclose(elements.reshape(8, 8), exact(8), atol=2**-4)


def test_a_kinetic_term_composes_from_its_factors():
    slope = (LADDER - LADDER.T)[:2, :2]
    momentum = t.SparseEncoding.design(-1j * slope, bits=3).embed(2, [1])
    metric = t.DiagonalEncoding.design([0.5, 1], bits=3).embed(2, [0])
    kinetic = t.HermitianPart.design(
        t.ProductEncoding.design([momentum.adjoint(), metric, momentum])
    )
    potential = t.DiagonalEncoding.design(VALUES[:4] + 2, bits=3, centred=True)
    total = t.SumEncoding.design([kinetic, potential], [0.5, 1], bits=4)
    exact = np.kron(np.diag([0.5, 1]), slope.T @ slope) / 2 + np.diag(VALUES[:4] + 2)
    assert total.zeta == pytest.approx(kinetic.zeta / 2 + potential.zeta)
    assert np.linalg.norm(total.matrix() - exact, 2) <= total.error
    got = block(recorded(t.QubitizationWalk.design(total)), "system", columns=[1])
    np.testing.assert_allclose(
        total.zeta * got[:, 0] + total.shift * np.eye(4)[1], total.matrix()[1], atol=1e-10
    )


def test_the_documented_costs_hold():
    def toffolis(design, wrap=lambda op: op):
        return t.count_resources(wrap(design.template(design, **wires_for(design)))).toffoli

    def controlled(design):
        return toffolis(design, lambda op: qml.ctrl(op, "c"))

    values = np.random.default_rng(0).normal(size=64)
    diagonal = t.DiagonalEncoding.design(values, bits=10, lookup="select_swap")
    lookup = t.SelectSwapQROM.design(values, bits=10)
    round_trip = toffolis(lookup) + toffolis(lookup, qml.adjoint)
    assert (toffolis(diagonal), controlled(diagonal)) == (round_trip + 10 - 1, round_trip + 10)
    for template in (t.DiagonalUnitary, t.MultiplexedRY):
        turns = template.design(values, bits=10, lookup="select_swap")
        assert toffolis(turns) == round_trip + 10 - 3
        assert turns.resources.t <= 4 * toffolis(turns) + 2
    assert t.PhaseGradient.design(10).resources.t == 44 * (10 - 3) + 1

    sparse = t.SparseEncoding.design(t.angular_momentum(20, "x"), bits=10)
    oracles = (t.AmplitudeOracle.design(sparse), t.PositionOracle.design(sparse))
    assert toffolis(sparse) == sum(map(toffolis, oracles))
    assert toffolis(t.ProductEncoding.design([sparse, diagonal])) == toffolis(sparse) + toffolis(
        diagonal
    )
    assert toffolis(t.HermitianPart.design(sparse)) == 2 * controlled(sparse)
    exchange = t.ExchangeEncoding.design(diagonal, [0, 1, 2], [3, 4, 5])
    assert toffolis(exchange) == toffolis(diagonal) + 2 * 3
    assert toffolis(t.SumEncoding.design([sparse, diagonal], bits=3)) == controlled(
        sparse
    ) + controlled(diagonal)
    walk = t.QubitizationWalk.design(diagonal)
    assert toffolis(walk) == toffolis(diagonal) + diagonal.sizes["ancilla_wires"] - 2
    overhead = toffolis(t.WalkPhaseEstimation.design(diagonal, 10**12)) - 10**12 * toffolis(walk)
    assert 0 < overhead < 40**2 + 2 * 40 * diagonal.sizes["ancilla_wires"]


def test_the_fast_pauli_coefficients_are_pennylanes():
    matrix = np.random.default_rng(0).normal(size=(8, 8))
    matrix += matrix.T
    coefficients = t.pauli_coefficients(matrix)
    for word, expected in qml.pauli_decompose(matrix, pauli=True).items():
        x, z = (sum(4 >> wire for wire, p in word.items() if p in kinds) for kinds in ("XY", "YZ"))
        assert coefficients[x, z] * (-1j) ** (x & z).bit_count() == pytest.approx(expected)


def diagonal(size=4, **options):
    return t.DiagonalEncoding.design(VALUES[:size], bits=4, **options)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: t.DiagonalEncoding.design(VALUES, bits=4, tolerance=1), "got 2"),
        (lambda: t.DiagonalEncoding.design(VALUES, tolerance=0), "positive, finite number; got 0"),
        (lambda: t.DiagonalEncoding.design(VALUES, tolerance=1e-30), "needs a tolerance of"),
        (lambda: diagonal(lookup="walsh"), "chosen from select_swap"),
        (lambda: t.SparseEncoding.design(np.ones((2, 3)), bits=4), r"got shape \(2, 3\)"),
        (lambda: t.PauliEncoding.design([[0, 1], [0, 0]], bits=4), "symmetric"),
        (lambda: t.SumEncoding.design([diagonal(), diagonal(8)], bits=4), "needs 2 system.*got 3"),
        (lambda: t.SumEncoding.design([diagonal()], [1, 2], bits=4), "need 1 weights; got 2"),
        (lambda: t.SumEncoding.design([diagonal()], [0], bits=4), "not zero; got 0"),
        (lambda: t.SumEncoding.design([diagonal()], tolerance=1e-6), "terms' own errors"),
        (lambda: t.SumEncoding.design([np.eye(2)], bits=4), "designs of block-encodings"),
        (lambda: t.ProductEncoding.design([]), "at least 1 design"),
        (lambda: t.ProductEncoding.design([diagonal(centred=True)]), "needs a shift of 0"),
        (lambda: t.ExchangeEncoding.design(diagonal(), [0], [0]), r"2 different.*got \[0, 0\]"),
        (lambda: t.ExchangeEncoding.design(diagonal(8), [0, 1], [2]), "4 different"),
        (lambda: diagonal().embed(3, [0, 3]), r"from 0 to 2 are needed; got \[0, 3\]"),
        (lambda: diagonal().embed(20, [0, 3]).matrix(), "at most 13 system wires; got 20"),
        (lambda: t.SumOfProductsEncoding.design([[[1, 2]], [[1, 2, 3]]], bits=4), "of 2 entries"),
        (lambda: t.SumOfProductsEncoding.design([[[1, 2]], [1, 2]], bits=4), "1 factors; got 2"),
        (lambda: t.PositionOracle.design(diagonal()), "result of SparseEncoding.design"),
        (lambda: t.DVRTransform.design("hermite", bits=4), "size from 1 to 1024; got None"),
        (lambda: t.DVRTransform.design("morse", 4, bits=4), "got 'morse'"),
        (lambda: t.DVRTransform.design(np.ones((2, 2)), bits=4), "must be orthogonal"),
        (lambda: t.DVROracle.design(np.eye(4), bits=4), "needs 4 nodes; got 0"),
        (
            lambda: t.QubitizationWalk.design(t.ProductEncoding.design([diagonal()] * 2)),
            "HermitianP",
        ),
        (lambda: t.WalkPhaseEstimation.design(diagonal(), 2.5), "got 2.5"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
