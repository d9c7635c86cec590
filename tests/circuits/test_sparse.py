import numpy as np
import pytest

from rovib_pl.circuits.blocks.diagonal import DiagonalEncoding
from rovib_pl.circuits.blocks.sparse import OffsetOracle
from rovib_pl.circuits.blocks.sparse_matrix import SparseMatrix
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.errors import InputError
from tests.circuits.proof import assert_self_inverse, prove

CASES = [
    ("xor", (0,)),
    ("xor", (5,)),
    ("xor", (0, 3, 6, 1)),
    ("shift", (1, -1)),
    ("shift", (0, 0, 3, -3)),
    ("shift", (4,)),
]


def targets(kind, offsets):
    states = np.arange(8)
    return np.array([states ^ o if kind == "xor" else (states + o) % 8 for o in offsets])


def encode(kind, offsets, values, hermitian):
    matrix = np.zeros((8, 8))
    np.add.at(matrix, (targets(kind, offsets), np.arange(8)), (1 - values / 2) / len(offsets))
    diagonal = DiagonalEncoding((design_lookup(values, 2),))
    routine = SparseMatrix(diagonal, OffsetOracle(offsets, kind, 3))
    assert routine.self_inverse or not hermitian
    prove(routine, ["system"], matrix)
    return routine


@pytest.mark.parametrize(("kind", "offsets"), [*CASES, ("shift", (-3,)), ("shift", (-1, -3, 0, 2))])
def test_block(kind, offsets):
    encode(kind, offsets, np.random.default_rng(0).integers(4, size=(len(offsets), 8)), False)


@pytest.mark.parametrize(("kind", "offsets"), CASES)
def test_the_hermitian_form_is_self_inverse(kind, offsets):
    matrix = np.random.default_rng(0).integers(4, size=(8, 8))
    values = np.minimum(matrix, matrix.T)[targets(kind, offsets), np.arange(8)]
    assert_self_inverse(encode(kind, offsets, values, True), "system", "ancilla")


@pytest.mark.parametrize(("offsets", "values"), [((1, -1), range(8)), ((1, 2), [0] * 8)])
def test_entries_without_an_equal_way_back_are_not_self_inverse(offsets, values):
    diagonal = DiagonalEncoding((design_lookup(values, 3),))
    assert not SparseMatrix(diagonal, OffsetOracle(offsets, "shift", 2)).self_inverse


def test_the_offsets_must_fill_their_register():
    with pytest.raises(InputError, match="power of two"):
        OffsetOracle((0, 1, 2), "shift", 2)
