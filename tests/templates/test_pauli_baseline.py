"""The Pauli sum that the results compare with, against PennyLane's own decomposition."""

import numpy as np
import pennylane as qml
import pytest

from experiments._pauli_sum import pauli_sum_cost
from rovib_pl.molecules.surfaces.series import force_field_model


def test_the_strings_and_their_norm_are_those_of_the_whole_matrix():
    powers, constants = [[1, 2], [2, 2], [3, 0], [0, 4]], [-30.0, 4.0, 11.0, 2.0]
    lowering = np.diag(np.sqrt(np.arange(1, 12)), 1)
    q = [np.linalg.matrix_power((lowering + lowering.T) / 2**0.5, p)[:4, :4] for p in range(5)]
    quanta = np.add.outer(900 * np.arange(4), 1400 * np.arange(4)).ravel()
    matrix = np.diag(quanta) + sum(
        c * np.kron(q[a], q[b]) for (a, b), c in zip(powers, constants, strict=True)
    )
    strings = qml.pauli_decompose(matrix, pauli=True)
    sizes = [abs(c) for word, c in strings.items() if word and abs(c) > 1e-9]
    cost = pauli_sum_cost(force_field_model("pair", [900, 1400], powers, constants), 4, 1.0)
    assert (cost["terms"], cost["one_norm"]) == (len(sizes), pytest.approx(sum(sizes)))
    assert cost["t_count"] > 4 * len(sizes) * np.pi / 2 * sum(sizes)
