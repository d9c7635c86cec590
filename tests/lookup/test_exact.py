import numpy as np
import pytest

from rovib_pl.circuits.lookup.bilinear import Bilinear, bilinear_bound
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.lookup.dirty import DirtySelectSwap, design_dirty_lookup
from rovib_pl.circuits.lookup.select_swap import SelectSwap, select_swap_bound
from tests.lookup.checks import awkward_tables, check_gates, scheduled_depth
from tests.support.marks import slow_except
from tests.support.simulate import run_sparse


def random_table(address_bits, bits):
    return np.random.default_rng(address_bits).integers(2**bits, size=2**address_bits)


def every_shape(table, bits, order=()):
    count = len(table).bit_length() - 1
    for inner in range(count + 1):
        yield SelectSwap(table, bits, inner, order), select_swap_bound(count, bits, inner)
        for streamed in (False, True)[: 1 + (inner < count)]:
            bound = bilinear_bound(count, bits, inner, streamed)
            yield Bilinear(table, bits, inner, streamed, order), bound


@pytest.mark.parametrize("bits", [1, 4])
@pytest.mark.parametrize("address_bits", slow_except(range(6), 0, 1, 2, 3))
def test_every_shape_loads_every_kind_of_table_within_its_bound(address_bits, bits):
    shuffled = tuple(np.random.default_rng(1).permutation(address_bits).tolist())
    for k, table in enumerate(awkward_tables(address_bits, bits)):
        for lookup, (toffolis, qubits) in every_shape(table, bits, shuffled if k % 2 else ()):
            check_gates(lookup)
            assert lookup.round_trip_toffolis <= toffolis and lookup.qubits <= qubits
            assert scheduled_depth(lookup) <= lookup.toffoli_depth
        for swap_bits in range(address_bits + 1):
            check_gates(DirtySelectSwap(table, bits, swap_bits))


@pytest.mark.parametrize(
    ("method", "lookup_qubits"), [("select_swap", None), ("bilinear", None), ("bilinear", 60)]
)
@pytest.mark.slow
def test_every_address_at_real_size(method, lookup_qubits):
    check_gates(
        design_lookup(random_table(12, 15), 15, lookup_qubits=lookup_qubits, methods=[method])
    )


@pytest.mark.slow
def test_every_address_at_real_size_on_borrowed_wires():
    lookup = design_dirty_lookup(random_table(12, 15), 15, max_borrowed=62)
    assert lookup.registers["borrowed"] == 60
    check_gates(lookup)


def test_measured_uncomputation_keeps_a_superposition():
    table = random_table(4, 3)
    amplitudes = np.exp(1j * np.arange(16)) / 4
    for lookup in (SelectSwap(table, 3, 1), Bilinear(table, 3, 2), Bilinear(table, 3, 1, True)):
        loaded = run_sparse(lookup, {"address": np.arange(16)}, amplitudes)
        for seed in range(4):
            out, found = run_sparse(lookup.adjoint(), *loaded, seed=seed)
            assert not out["value"].any() and not out["garbage"].any()
            np.testing.assert_allclose(found, amplitudes[out["address"]], atol=1e-12)


@pytest.mark.parametrize(
    ("address_bits", "clean", "dirty"), [(12, 479, 1408), (16, 1967, 5824), (20, 7919, 23488)]
)
def test_select_swap_matches_qualtran_and_pennylane(address_bits, clean, dirty):
    """The figures are those of Qualtran 0.7's QROAMClean and SelectSwapQROM for 15-bit entries."""
    table = random_table(address_bits, 15)
    assert design_lookup(table, 15, methods=["select_swap"]).counts.toffoli == clean
    assert design_dirty_lookup(table, 15).counts.toffoli == dirty
    assert design_lookup(table, 15, methods=["bilinear"]).round_trip_toffolis < 0.85 * clean


def test_documented_costs():
    table = random_table(9, 13)
    swapped, held = SelectSwap(table, 13, 2), Bilinear(table, 13, 6)
    assert swapped.counts.toffoli == 512 // 4 - 2 + 13 * 3
    assert swapped.adjoint().counts.toffoli == (16 - 2) + (32 - 5 - 1)
    assert held.counts.toffoli == (64 - 6 - 1) + (8 - 3 - 1) + 13 * 4
    assert held.adjoint().counts.toffoli == 0
    assert swapped.with_control().counts.toffoli == swapped.counts.toffoli + 1
    costs = [design_lookup(random_table(n, 20), 20).round_trip_toffolis for n in range(5)]
    assert costs == [0, 0, 1, 4, 11]


@pytest.mark.parametrize("method", ["select_swap", "bilinear"])
def test_zero_padding_is_skipped(method):
    dense = random_table(12, 10).reshape(16, 16, 16)
    padded = np.pad(dense[:10, :10, :10], (0, 6))
    full, part = (design_lookup(t, 10, lookup_qubits=55, methods=[method]) for t in (dense, padded))
    assert part.counts.toffoli < 0.5 * full.counts.toffoli
    check_gates(part, forms=[False])


def test_address_bits_that_do_not_matter_are_not_read():
    table = random_table(4, 6)
    assert SelectSwap(np.tile(table, 16), 6, 0).counts == SelectSwap(table, 6, 0).counts
