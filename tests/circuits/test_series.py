"""The parts of the many-mode encodings, from their gates."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ortho_group

from rovib_pl.circuits.algorithms.phase_estimation import Power
from rovib_pl.circuits.blocks.series import alias_table
from rovib_pl.circuits.blocks.slots import Factor, design_slot
from rovib_pl.circuits.blocks.staged_lookups import Stage, TidyLookup, plan_stages
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.routine import Routine, Step, gate
from tests.support.simulate import block, emitted_counts, run_bits

REGISTERS = ((0, 1, 2), (3,), (4, 5))
SIZES = (5, 2, 3)


@settings(max_examples=40)
@given(st.lists(st.integers(0, 40), min_size=1, max_size=30), st.integers(0, 29))
def test_an_alias_table_gives_each_entry_exactly_its_weight(weights, topped_up):
    weights = np.array(weights)
    weights[topped_up % len(weights)] += -weights.sum() % len(weights)
    mean = weights.sum() // len(weights)
    bounds, others = alias_table(weights)
    assert bounds.max() < max(mean, 1)
    assert np.array_equal(bounds + np.bincount(others, mean - bounds, len(weights)), weights)


class RoundTrip(Routine):
    """Load a lookup, copy its value and uncompute it."""

    def __init__(self, lookup):
        vars(self).update(lookup=lookup, controlled=False)

    @property
    def registers(self):
        return {"address": self.lookup.address_bits, "copy": self.lookup.bits}

    @property
    def work(self):
        return self.lookup.qubits

    def steps(self):
        load, value, _ = self.lookup.onto(self.wires["address"], self.wires["work"])
        yield load
        yield from (gate(Gate.CNOT, *pair) for pair in zip(value, self.wires["copy"], strict=True))
        yield Step(self.lookup.adjoint(), load.wires)


def test_staged_lookups_trade_toffolis_for_wires_and_load_their_words():
    rng = np.random.default_rng(0)
    stages = [Stage(rng.integers(2**bits, size=330), bits, 20) for bits in (9, 14)]
    toffolis, tidied = [], False
    for limit in (None, 80, 50):
        lookups, held = plan_stages(stages[0], stages[1:], limit).lookups(), 0
        for lookup, stage in zip(lookups, stages, strict=True):
            held += lookup.bits + lookup.garbage
            assert held + max(lookup.work, stage.beside) <= (limit or np.inf)
            out = run_bits(RoundTrip(lookup), {"address": np.arange(330)})
            assert np.array_equal(out.registers["copy"], stage.words)
            np.testing.assert_allclose(out.amplitudes, 1)
            for form in (lookup, lookup.adjoint()):
                assert form.counts == emitted_counts(form)
            tidied |= isinstance(lookup, TidyLookup)
        toffolis.append(sum(lookup.round_trip_toffolis for lookup in lookups))
    assert tidied and toffolis[0] < toffolis[1] < toffolis[2]
    assert toffolis[0] < 330  # for both, where one unary iteration would take that many


def random_factors(modes, bases):
    rng = np.random.default_rng(bases)
    return [
        Factor(
            mode,
            rng.uniform(-1, 1, 1 << len(REGISTERS[mode])),
            *(ortho_group.rvs(SIZES[mode], random_state=rng) for _ in range(bases)),
        )
        for mode in modes
    ]


def on_system(factor):
    before, after = REGISTERS[factor.mode][0], 5 - REGISTERS[factor.mode][-1]
    return np.kron(np.kron(np.eye(1 << before), factor.matrix), np.eye(1 << after))


@pytest.mark.parametrize("bases", [0, 1, 2], ids=["diagonal", "symmetric", "general"])
@pytest.mark.parametrize("modes", [(0, 0), (0, 2, 1, 2)], ids=["one mode", "shared"])
def test_a_slot_applies_the_factor_that_its_code_picks(modes, bases):
    slot, factors, codes = design_slot(random_factors(modes, bases), REGISTERS, 5, 4)
    columns, controlled = [0, 21, 38, 63], slot.with_control()
    for code, matrix in [(0, np.eye(64)), *zip(codes, map(on_system, factors), strict=True)]:
        for form, expected in ((slot, matrix), (controlled.adjoint(), matrix.T)):
            found = block(form, "system", columns=columns, code=code)
            np.testing.assert_allclose(found, expected[:, columns], atol=1e-12)
    off = block(controlled, "system", "ancilla", columns=columns, code=codes[-1], control=0)
    np.testing.assert_allclose(off, np.eye(128)[:, columns], atol=1e-12)
    assert controlled.counts == emitted_counts(controlled)
    if bases < 2:
        twice = block(Power(slot, 2), "system", "ancilla", columns=columns, code=codes[0])
        np.testing.assert_allclose(twice, np.eye(128)[:, columns], atol=1e-12)


@pytest.mark.parametrize("bases", [0, 1, 2])
def test_a_slots_factors_approach_those_asked_for(bases):
    wanted = random_factors((0, 1, 2, 0, 2), bases)
    for factor, rounded in zip(wanted, design_slot(wanted, REGISTERS, 20, 20).factors, strict=True):
        np.testing.assert_allclose(rounded.matrix, factor.matrix, atol=3e-5)


def test_like_modes_share_a_slots_tables():
    registers, values = [(2 * k, 2 * k + 1) for k in range(7)], np.array([-1, -0.3, 0.3, 1])
    alike = design_slot([Factor(k, values) for k in range(7)], registers, 12, 3).routine
    unlike = design_slot([Factor(k, values / (1 + k)) for k in range(7)], registers, 12, 3).routine
    assert {port.kind for port in alike.ports} == {1}
    assert alike.counts.toffoli < unlike.counts.toffoli
