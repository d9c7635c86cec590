"""The lookup templates at real size, and their documented costs."""

import numpy as np
import pennylane as qml
import pytest

from rovib_pl.circuits.lookup.compare import compare_lookups
from rovib_pl.errors import InputError
from rovib_pl.templates import DirtyQROM, SelectSwapQROM, TableLookup, WalshQROM, count_resources
from tests.support.simulate import run_bits
from tests.templates.catalogue import recorded, wires_for

LOOKUPS = [WalshQROM, SelectSwapQROM, DirtyQROM, TableLookup]
AXIS = np.linspace(-1, 1, 64)
WELL = AXIS[:, None] ** 2 + AXIS[:, None] * AXIS / 2 + AXIS**2 - 3  # 12 address bits


def random_table(address_bits, bits):
    return np.random.default_rng(0).integers(1, 2**bits, size=2**address_bits)


@pytest.mark.parametrize("template", LOOKUPS)
@pytest.mark.slow
def test_pennylanes_gates_load_and_clear_every_address_of_a_large_table(template):
    design = template.design(WELL, tolerance=0.1)
    inputs = {"address": np.arange(WELL.size)}
    if template is DirtyQROM:
        inputs["borrowed"] = np.random.default_rng(0).integers(2**62, size=WELL.size)
    out, _ = run_bits(recorded(design), inputs)
    assert abs(design.offset + design.step * out["value"] - WELL.ravel()).max() <= 0.1
    back, phases = run_bits(recorded(design, lambda op: [qml.adjoint(op)]), out)
    np.testing.assert_allclose(phases, 1)
    for name, got in back.items():
        assert np.all(got == inputs.get(name, 0))


@pytest.mark.parametrize("address_bits, peers", [(12, 479), (16, 1967), (20, 7919)])
def test_select_swap_is_no_dearer_than_its_peers(address_bits, peers):
    assert SelectSwapQROM.design(random_table(address_bits, 15)).resources.toffoli <= peers


def test_the_documented_toffoli_counts_hold():
    table = random_table(10, 6)
    clean, dirty = SelectSwapQROM.design(table), DirtyQROM.design(table, max_borrowed=30)
    block = 1 + clean.sizes["garbage_wires"] // 6
    assert clean.resources.toffoli == 1024 // block - 2 + 6 * (block - 1)
    block = dirty.sizes["borrowed_wires"] // 6
    assert (block, dirty.resources.toffoli) == (4, 2 * (1024 // 4 - 2) + 4 * 6 * (4 - 1))
    op = SelectSwapQROM(clean, **wires_for(clean))
    assert count_resources(qml.ctrl(op, "c")).toffoli == clean.resources.toffoli + 1
    assert count_resources(qml.adjoint(op)).toffoli <= 2 * 1024**0.5


def test_a_walsh_lookup_pays_for_terms_and_not_for_entries():
    address = np.arange(2**12)
    table = 8 + 3 * (-1) ** (address & 1) + 4 * (-1) ** (address >> 11)  # two terms and a constant
    design = WalshQROM.design(table)
    np.testing.assert_array_equal(design.loaded, table)
    accumulator = design.sizes["value_wires"] + design.sizes.get("garbage_wires", 0)
    assert design.resources.toffoli <= 2 * (accumulator - 2)


def test_truncation_saves_toffolis_and_lanes_save_depth():
    exact, truncated = (WalshQROM.design(WELL, tolerance=error) for error in (0.002, 0.05))
    assert truncated.resources.toffoli < exact.resources.toffoli
    wide = WalshQROM.design(WELL, tolerance=0.002, lanes=4)
    np.testing.assert_array_equal(wide.values, exact.values)
    assert wide.routine.toffoli_depth < exact.routine.toffoli_depth / 2


@pytest.mark.parametrize("template", [SelectSwapQROM, TableLookup])
@pytest.mark.parametrize("limit", [27, 28, 40, 41, 42, 70])
def test_a_qubit_limit_covers_every_wire(template, limit):
    design = template.design(random_table(10, 6), max_qubits=limit)
    assert design.resources.wires == sum(design.sizes.values()) <= limit


def test_a_limit_that_cannot_be_met_gives_the_least_that_can():
    with pytest.raises(InputError, match="needs max_qubits of 27 or more; got 20"):
        SelectSwapQROM.design(random_table(10, 6), max_qubits=20)


def test_the_templates_cost_what_the_qrom_command_compares():
    compared = compare_lookups(WELL, 0.01)
    for method, figures in compared.items():
        design = TableLookup.design(WELL, tolerance=0.01, method=method)
        assert (design.resources.toffoli, design.resources.cnot) == (figures.toffoli, figures.cnots)
    best = TableLookup.design(WELL, tolerance=0.01).routine.round_trip_toffolis
    assert best == min(one.toffoli + one.uncompute_toffoli for one in compared.values())


@pytest.mark.parametrize("template", LOOKUPS)
def test_integers_are_loaded_as_they_are_and_other_numbers_are_scaled(template):
    design = template.design([5, 7, 6], bits=5)
    assert (design.values.tolist(), design.sizes["value_wires"]) == ([5, 7, 6, 0], 5)
    assert template.design([5.0, 7.0, 6.0]).values.tolist() == [5, 7, 6, 0]
    assert template.design([-5, 7, 6]).loaded.tolist() == [-5, 7, 6]
    assert template.design(np.array([-100, 100], np.int8), bits=4).loaded.tolist() == [-100, 100]
    assert template.design([2**55 + 1, 3]).values.tolist() == [2**55 + 1, 3]
    scaled = template.design([0.1, 0.35, 0.8], bits=3)
    assert scaled.sizes["value_wires"] == 3 and scaled.error <= 0.7 / 7 / 2 + 1e-12


@pytest.mark.parametrize("template", LOOKUPS)
@pytest.mark.parametrize(
    "table, options, message",
    [
        ([0.5, 1.5], {"tolerance": 0.1, "bits": 4}, "needs 1 of tolerance and bits; got 2"),
        ([1, 9], {"bits": 3}, "3 bits hold 0 to 7"),
        ([1, 9], {"bits": 2.5}, "got 2.5"),
        ([1, 9], {"tolerance": -1}, "got -1"),
        ([1, 9], {"tolerance": np.nan}, "got nan"),
        ([], {}, "got 0"),
        (["a"], {}, "only numbers"),
        ([[1, 2], [3]], {}, "rows of one length"),
        ([1j], {"tolerance": 0.1}, "must be real"),
    ],
)
def test_bad_tables_are_refused(template, table, options, message):
    with pytest.raises(InputError, match=message):
        template.design(table, **options)
