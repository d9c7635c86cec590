import numpy as np
import pytest
from scipy.linalg import eigh, hadamard

from experiments._potentials import entry_error, fixed_point, normalised
from rovib_pl.circuits.lookup.design import WALSH_METHODS, design_lookup
from rovib_pl.circuits.lookup.walsh import design_walsh_adder, design_walsh_lookup
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.errors import InputError
from tests.lookup.checks import awkward_tables, check_gates, scheduled_depth, smooth
from tests.support.marks import slow_except
from tests.support.simulate import emitted_counts, run_bits


def terms_of(sums):
    return np.count_nonzero(hadamard(len(sums)) @ sums)


@pytest.mark.parametrize("method", WALSH_METHODS)
@pytest.mark.parametrize(
    ("address_bits", "bits"), [(0, 3), (1, 1), (2, 2), (3, 9), *slow_except([(5, 1), (6, 7)])]
)
def test_every_kind_of_table_is_loaded_within_its_error(method, address_bits, bits):
    for table in awkward_tables(address_bits, bits):
        for max_error in (0, 2.5, 40, 1e9):
            lookup = design_lookup(table, bits, max_error=max_error, methods=[method])
            assert lookup.method == method
            assert np.abs(lookup.values - table).max() <= max_error
            assert scheduled_depth(lookup) <= lookup.toffoli_depth
            check_gates(lookup)


@pytest.mark.parametrize(
    ("method", "lookup_qubits"), [*((name, None) for name in WALSH_METHODS), ("walsh_hybrid", 40)]
)
@pytest.mark.slow
def test_every_address_at_real_size(method, lookup_qubits):
    table = smooth(12, 15)
    lookup = design_lookup(table, 15, max_error=12, lookup_qubits=lookup_qubits, methods=[method])
    assert 0 < np.abs(lookup.values - table).max() <= 12
    assert lookup_qubits is None or lookup.qubits <= lookup_qubits
    assert (Gate.MEASURE in lookup.adjoint().counts) == (method != "walsh_hadamard")
    check_gates(lookup)


@pytest.mark.parametrize("method", WALSH_METHODS)
def test_a_series_that_overshoots_saturates_instead_of_wrapping(method):
    table = np.clip(3 * smooth(8, 10) - 400, 0, 1023)
    lookup = design_lookup(table, 10, max_error=30, lookup_qubits=28, methods=[method])
    assert lookup.saturates and np.abs(lookup.values - table).max() <= 30
    check_gates(lookup)


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("max_error", [0, 0.3, 25])
def test_the_adder_adds_to_any_target(max_error, rounded):
    table = smooth(6, 9) - 300
    adder, fraction, sums = design_walsh_adder(table, 9, max_error=max_error, rounded=rounded)
    assert adder.size == 9 + fraction
    assert np.abs(sums / 2.0**fraction - table).max() <= max_error
    control, address = np.divmod(np.arange(1024) % 128, 64)
    target = np.random.default_rng(0).integers(2**adder.size, size=1024)
    controlled = adder.with_control()
    for routine, sign in ((adder, 1), (adder.adjoint(), -1), (controlled.adjoint(), -control)):
        inputs = {"address": address, "target": target, "control": control * routine.controlled}
        out, _ = run_bits(routine, inputs)
        assert np.all(out["target"] == (target + sign * sums[address]) % 2**adder.size)
        assert np.all(out["address"] == address)
        assert emitted_counts(routine) == routine.counts


@pytest.mark.parametrize("max_error", [3, 20, 150])
def test_truncation_keeps_the_largest_terms_and_about_the_fewest(max_error):
    table, matrix = smooth(8, 14), hadamard(256)
    spectrum = matrix @ table
    order = np.argsort(-np.abs(spectrum), kind="stable")
    partial_sums = np.cumsum(matrix[:, order] * spectrum[order], axis=1) / 256
    fewest = 1 + np.argmax(np.abs(partial_sums - table[:, None]).max(axis=0) <= max_error)
    _, fraction, sums = design_walsh_adder(table, 14, max_error=max_error)
    assert fewest <= terms_of(sums) <= 1.15 * fewest
    np.testing.assert_array_equal(sums / 2**fraction, partial_sums[:, terms_of(sums) - 1])


def test_pairs_cancel():
    def toffolis(*coefficients):
        table = hadamard(4)[:, 1 : 1 + len(coefficients)] @ coefficients
        return design_walsh_adder(table, 12)[0].counts.toffoli

    assert toffolis(37) == toffolis(37, 37) == toffolis(37, -37) == 12 - 2
    assert toffolis(37, 37 + 64) == toffolis(37, 64 - 37) == (12 - 2) + (12 - 2 - 6)
    assert toffolis(37, 8) == (12 - 2) + (12 - 2 - 3)


def test_the_order_of_terms_saves_cnots():
    table = np.random.default_rng(0).integers(2**8, size=256)
    masks = design_walsh_adder(table, 8)[0].additions.masks
    merged, apart = np.bitwise_count(masks[1:] ^ masks[:-1]), 2 * np.bitwise_count(masks)
    assert merged.mean() < 0.3 * apart.mean()


@pytest.mark.parametrize("lanes", [2, 3, 4])
def test_lanes_trade_wires_for_depth(lanes):
    table = smooth(8, 12)
    single, split = (design_walsh_lookup(table, 12, 2, lanes=count) for count in (1, lanes))
    check_gates(split)
    assert np.array_equal(split.values, single.values) and split.width > single.width
    assert split.counts.toffoli == single.counts.toffoli + (lanes - 1) * (single.adder.size - 1)
    overhead = 4 * single.adder.size  # two rounds of merging, and lanes that differ by one pair
    assert scheduled_depth(split) <= split.toffoli_depth < single.toffoli_depth / lanes + overhead


def test_narrow_adders_and_the_hybrid_each_halve_the_cost_of_psb3_at_20_qubits():
    table, error = fixed_point(normalised("PSB3", (6, 7, 7)), 33), entry_error(2**-10, 33)
    paper = design_lookup(table, 33, max_error=error, methods=["walsh_hadamard"])
    narrow, hybrid = (
        design_lookup(table, 33, max_error=error, lookup_qubits=paper.qubits, methods=[method])
        for method in ("walsh_narrow", "walsh_hybrid")
    )
    assert all(np.abs(one.values - table).max() <= error for one in (paper, narrow, hybrid))
    assert 4 * hybrid.counts.toffoli < 2 * narrow.counts.toffoli < paper.counts.toffoli
    assert max(narrow.qubits, hybrid.qubits) <= paper.qubits


def sinc_kinetic(points):
    offsets = np.subtract.outer(*[np.arange(len(points))] * 2)
    matrix = np.where(offsets, (-1.0) ** offsets / np.maximum(offsets**2, 1), np.pi**2 / 6)
    return matrix / (points[1] - points[0]) ** 2


@pytest.mark.slow
def test_truncation_by_levels_bounds_their_true_shifts_and_costs_less():
    x, y, bits, max_error = np.linspace(-4.5, 5, 64), np.linspace(-4.5, 5, 32), 20, 4.0
    well = 50 * np.expm1(-0.1 * x[:, None]) ** 2 + 0.6 * y**2 + np.outer(np.sin(x), y) / 9
    unit = np.ptp(well) / (2**bits - 1)
    table = np.rint((well - well.min()) / unit).astype(int).ravel()
    kinetic = (np.kron(sinc_kinetic(x), np.eye(32)) + np.kron(np.eye(64), sinc_kinetic(y))) / unit
    energies, states = eigh(kinetic + np.diag(table), subset_by_index=(0, 2))
    for method in WALSH_METHODS:
        options = {"max_error": max_error, "lookup_qubits": 60, "methods": [method]}
        by_levels = design_lookup(table, bits, weights=states.T**2, **options)
        moved = eigh(kinetic + np.diag(by_levels.values), subset_by_index=(0, 2))[0]
        assert np.abs(states.T**2 @ (by_levels.values - table)).max() <= max_error
        assert np.abs(moved - energies).max() <= max_error
        assert by_levels.counts.toffoli < design_lookup(table, bits, **options).counts.toffoli


@pytest.mark.parametrize("method", ["walsh_narrow", "walsh_hybrid"])
def test_corrected_coefficients_cancel_shifts_and_save_terms(method, monkeypatch):
    table, x = smooth(12, 20), np.linspace(-1, 1, 64)
    weights = np.array([np.outer(x**k, x**2).ravel() ** 2 for k in range(4)])
    weights *= np.exp(-40 * np.add.outer(x**2, x**2)).ravel()
    weights /= weights.sum(axis=1, keepdims=True)
    options = {"max_error": 1, "weights": weights, "lookup_qubits": 60, "methods": [method]}
    nudged = design_lookup(table, 20, **options)
    assert np.abs(weights @ (nudged.values - table)).max() <= 1
    check_gates(nudged, forms=[False])
    monkeypatch.setattr("rovib_pl.circuits.lookup.bounds._MOST_CANCELLED", 0)
    assert nudged.counts.toffoli < design_lookup(table, 20, **options).counts.toffoli


def test_errors_that_cancel_at_first_order_are_not_free():
    table, weights = smooth(8, 12), np.full((1, 256), 1 / 256)
    lookup = design_lookup(table, 12, max_error=1, weights=weights, methods=["walsh_hadamard"])
    assert np.std(lookup.values - table) < 0.05 * np.std(table)


def test_the_widest_sums_are_exact_and_wider_ones_are_refused():
    table = np.random.default_rng(0).integers(2**58, size=8)
    for method in WALSH_METHODS:
        lookup = design_lookup(table, 58, methods=[method])
        assert np.array_equal(lookup.values, table)
        check_gates(lookup)
    with pytest.raises(InputError, match=r"3 \+ 59"):
        design_lookup(table, 59, methods=["walsh_hadamard"])
    assert np.array_equal(design_lookup(table, 62, max_error=5).values, table)
