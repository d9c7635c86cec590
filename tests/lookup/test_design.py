import dataclasses
import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rovib_pl.circuits.lookup.compare import compare_lookups
from rovib_pl.circuits.lookup.design import METHODS, design_lookup, rank
from rovib_pl.errors import InputError
from tests.lookup.checks import awkward_tables, check_gates, smooth


@settings(max_examples=80)
@given(
    address_bits=st.integers(0, 11),
    bits=st.integers(1, 16),
    kind=st.integers(0, 7),
    max_error=st.sampled_from([0, 0.7, 1, 6, 300]),
    lookup_qubits=st.none() | st.integers(1, 90),
    weighted=st.booleans(),
)
def test_the_choice_is_never_worse_than_any_one_method(
    address_bits, bits, kind, max_error, lookup_qubits, weighted
):
    ramp = np.arange(2**address_bits) * ((2**bits - 1) >> address_bits)
    table = [*awkward_tables(address_bits, bits), ramp][kind]
    weights = np.random.default_rng(0).dirichlet(np.ones(len(table)), 3) if weighted else None
    options = {"max_error": max_error, "weights": weights, "lookup_qubits": lookup_qubits}
    chosen = design_lookup(table, bits, **options)
    best = rank(chosen.round_trip_toffolis, chosen.qubits, lookup_qubits)[:2]
    for method in METHODS:
        single = design_lookup(table, bits, methods=[method], **options)
        assert best <= rank(single.round_trip_toffolis, single.qubits, lookup_qubits)[:2], method
        errors = single.values - table
        assert np.abs(weights @ errors if weighted else errors).max() <= max_error


def test_more_qubits_never_cost_more_and_too_few_give_the_narrowest():
    table = awkward_tables(9, 13)[0]
    lookups = {limit: design_lookup(table, 13, lookup_qubits=limit) for limit in range(21, 120, 7)}
    costs = [lookup.round_trip_toffolis for lookup in lookups.values()]
    assert all(lookup.qubits <= limit for limit, lookup in lookups.items())
    assert costs == sorted(costs, reverse=True) and costs[-1] == 113
    assert design_lookup(table, 13, lookup_qubits=5).qubits == 13 + 8


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("entries", [1, 2, 3, 5, 11])
def test_missing_entries_are_zero(entries, method):
    lookup = design_lookup([3.0 * k + 1 for k in range(entries)], 5, methods=[method])
    assert lookup.address_bits == (entries - 1).bit_length()
    assert np.array_equal(np.trim_zeros(lookup.values), 3 * np.arange(entries) + 1)
    check_gates(lookup)


@pytest.mark.parametrize("method", METHODS)
def test_lookups_are_equal_by_their_whole_content(method):
    table = smooth(11, 12)
    other = table.copy()
    other[1000] += 1
    first, same, second = (design_lookup(t, 12, methods=[method]) for t in (table, table, other))
    assert first == same and hash(first) == hash(same)
    assert first != second and hash(first) != hash(second)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([], {}, "got 0"),
        ([1.5], {}, "integers"),
        ([np.nan], {}, "NaN"),
        ([np.inf], {}, "0 to 7"),
        ([-1], {}, "0 to 7"),
        ([8], {}, "0 to 7"),
        ([1], {"bits": 0}, "1 to 62 bits"),
        ([1], {"max_error": np.nan}, "finite"),
        ([1], {"methods": ["selectswap"]}, "select_swap"),
        ([1, 2], {"weights": np.ones((1, 3))}, r"\(levels, 2\)"),
        (np.broadcast_to(0, 2**28 + 1), {}, r"2\*\*28"),
    ],
)
def test_bad_input_is_named(values, options, message):
    with pytest.raises(InputError, match=message):
        design_lookup(values, **{"bits": 3, **options})


def test_small_tables_do_not_import_numba():
    code = (
        "import sys, numpy; from rovib_pl.circuits.lookup.compare import compare_lookups; "
        "compare_lookups(numpy.arange(4096) ** 0.5, 0.01); sys.exit('numba' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("table", "tolerance"),
    [
        (np.cos(np.linspace(0, 5, 1000)) * 4e4 - 1e7, 0.5),
        (np.random.default_rng(0).normal(size=(7, 9)), 1e-9),
        (np.arange(300) ** 2 - 50, 0),
        (np.arange(300) ** 2 - 50, 1.5),
        (np.arange(8) / 3 * 1e-200, 1e-203),
        ([0.1, 0.9], 1e300),
        ([2.5], 0.1),
        (np.full(40, -3.3), 0),
    ],
)
def test_the_comparison_meets_the_tolerance_in_the_tables_units(table, tolerance):
    costs = compare_lookups(table, tolerance)
    assert tuple(costs) == METHODS
    for cost in costs.values():
        assert 0 <= cost.max_error <= tolerance
        assert cost.depth <= cost.toffoli and cost.volume == cost.toffoli * cost.qubits
        json.dumps(dataclasses.asdict(cost))


def test_the_comparison_spends_the_tolerance_and_heeds_the_qubit_limit():
    table = smooth(12, 30) / 1e5
    free, limited = compare_lookups(table, 1.0), compare_lookups(table, 1.0, max_qubits=60)
    assert free["select_swap"].bits == np.ceil(np.log2(np.ptp(table) / 2 + 1))
    assert all(cost.max_error > 0.45 and cost.fits for cost in free.values())
    assert free["walsh_narrow"].qubits <= free["walsh_hadamard"].qubits
    assert limited["select_swap"].toffoli > free["select_swap"].toffoli
    assert all(cost.fits == (cost.qubits <= 60) for cost in limited.values())
    assert limited["walsh_hybrid"].fits and not limited["walsh_hadamard"].fits


@pytest.mark.parametrize(
    ("table", "tolerance", "message"),
    [
        ([1.0, np.nan], 1, "entry 1"),
        ([1j], 1, "real"),
        ([], 1, "got 0"),
        ([1.0], -1, "negative"),
        ([0.1, 0.7], 0, "at least"),
        ([0.1, 0.7], 1e-30, "at least"),
    ],
)
def test_the_comparison_names_bad_input(table, tolerance, message):
    with pytest.raises(InputError, match=message):
        compare_lookups(table, tolerance)


def test_integers_that_a_float_cannot_hold_are_refused():
    with pytest.raises(InputError, match="2\\^53"):
        compare_lookups(2**60 + np.arange(4), 0.0)
