"""Lookups on a padded product grid."""

import numpy as np
import pytest

from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.lookup.padded import PaddedBilinear, digits_of, padded_shapes
from rovib_pl.encoding.padding import pad_table
from rovib_pl.hamiltonian.terms import Table
from tests.lookup.checks import check_gates, scheduled_depth


def padded(sizes, bits):
    values = np.random.default_rng(sizes).integers(1, 2**bits, size=sizes)
    return pad_table(Table(tuple(range(len(sizes))), values), 0).values


@pytest.mark.parametrize("sizes", [(3, 3), (5, 6), (7, 1, 4), (11, 3), (2, 13), (9, 5), (12, 2)])
def test_every_split_loads_every_address_and_zero_on_the_padding(sizes):
    table = padded(sizes, 3)
    for layout in padded_shapes(digits_of(table), 3):
        lookup = PaddedBilinear(table.ravel(), 3, *layout)
        check_gates(lookup)
        assert scheduled_depth(lookup) <= lookup.toffoli_depth


@pytest.mark.parametrize("lookup_qubits", [None, 100])
def test_padding_is_nearly_free_at_real_size(lookup_qubits):
    table = padded((5, 6, 5, 6), 12)
    lookup, flat = (
        design_lookup(t, 12, lookup_qubits=lookup_qubits) for t in (table, table.ravel())
    )
    assert isinstance(lookup, PaddedBilinear) and lookup.qubits <= (lookup_qubits or lookup.qubits)
    assert lookup.round_trip_toffolis < 0.85 * flat.round_trip_toffolis
    check_gates(lookup)


def test_a_table_without_padding_needs_no_range_test():
    assert not any(digit.is_padded for digit in digits_of(padded((8, 4, 2), 5)))
