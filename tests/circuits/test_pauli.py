from functools import reduce

import numpy as np
import pytest

from rovib_pl.circuits.blocks.pauli import design_pauli_sum, pauli_coefficients
from rovib_pl.errors import InputError
from tests.circuits.proof import assert_self_inverse, prove

X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])


def from_strings(masks, coefficients):
    size = coefficients.shape[1]

    def string(letter, word):
        places = range(size.bit_length() - 2, -1, -1)
        return reduce(np.kron, [letter if word >> place & 1 else np.eye(2) for place in places])

    return sum(
        coefficients[j, z] * string(X, mask) @ string(Z, z)
        for j, mask in enumerate(masks)
        for z in range(size)
    )


def test_coefficients_rebuild_the_matrix():
    matrix = np.random.default_rng(0).normal(size=(7, 7, 2)) @ [1, 1j]
    rebuilt = from_strings(range(8), pauli_coefficients(matrix))
    np.testing.assert_allclose(rebuilt, np.pad(matrix, (0, 1)), atol=1e-12)


@pytest.mark.parametrize("masks", [(0,), (0, 1, 2, 3), (3, 0, 1)])
def test_the_sum_is_self_inverse_with_the_stated_block(masks):
    matrix = np.random.default_rng(1).normal(size=(4, 4))
    coefficients = pauli_coefficients(matrix + matrix.T)[list(masks)]
    fine = design_pauli_sum(masks, coefficients, 20).coefficients[: len(masks)]
    np.testing.assert_allclose(fine, coefficients / np.abs(coefficients).sum(), atol=1e-5)
    routine = design_pauli_sum(masks, coefficients, 5)
    prove(routine, ["system"], from_strings(masks, routine.coefficients))
    assert_self_inverse(routine.select, "index", "system")


@pytest.mark.parametrize(
    ("masks", "coefficients"),
    [((1,), [[0, 1]]), ((2,), [[1, 0]]), ((0, 1), [[1, 0]]), ((0,), [[1, 0, 0]]), ((0,), [[0, 0]])],
)
def test_bad_input(masks, coefficients):
    with pytest.raises(InputError):
        design_pauli_sum(masks, coefficients, 8)
