from functools import reduce

import numpy as np
import pytest

from rovib_pl.circuits.blocks.diagonal import DiagonalEncoding
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.errors import InputError
from tests.circuits.proof import assert_self_inverse, prove

TABLES = {
    "one": [([0, 7, 3, 5, 1, 2, 6, 4], 3)],
    "one bit": [([0, 1], 1)],
    "zero": [([0, 0], 2)],
    "even": [([4, 12], 4)],
    "constant": [([5], 3)],
    "two": [([0, 3, 1, 2], 2), ([5, 2], 3)],
    "four": [([1, 2], 2), ([1], 1), ([0, 2], 2), ([3, 1], 2)],
}


@pytest.mark.parametrize("narrow", [False, True])
@pytest.mark.parametrize("style", ["inequality", "canonical"])
@pytest.mark.parametrize("name", TABLES)
def test_block(name, style, narrow):
    routine = DiagonalEncoding([design_lookup(*table) for table in TABLES[name]], style, narrow)
    expected = 2 * reduce(np.kron, [1 - np.array(v) / 2**bits for v, bits in TABLES[name]]) - 1
    prove(routine, ["address"], np.diag(expected))
    np.testing.assert_allclose(routine.diagonal, expected)
    if name != "four":
        assert_self_inverse(routine, "address", "ancilla")


@pytest.mark.parametrize("style", ["inequality", "canonical"])
def test_a_measured_lookup_and_the_cost(style):
    values = np.random.default_rng(1).integers(16, size=64)
    lookup = design_lookup(values, 4, methods=["select_swap"])
    routine = DiagonalEncoding((lookup,), style)
    prove(routine, ["address"], np.diag(1 - values / 8))
    assert routine.counts.toffoli == lookup.round_trip_toffolis + 3
    assert routine.with_control().counts.toffoli == routine.counts.toffoli + 1


def test_the_narrow_form_keeps_one_wire_for_each_factor():
    lookups = [design_lookup(np.arange(8) ** 3 + 1, 10)] * 5
    alone = DiagonalEncoding(lookups[:1]).work
    assert (
        DiagonalEncoding(lookups, narrow=True).work
        <= alone + 2 * 4
        < DiagonalEncoding(lookups).work
    )


def test_bad_input():
    with pytest.raises(InputError, match="style"):
        DiagonalEncoding((design_lookup([1], 1),), "other")
    with pytest.raises(InputError, match="at least one"):
        DiagonalEncoding(())
