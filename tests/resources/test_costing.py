"""Costings, checked against dense eigensolves and emitted gates."""

import dataclasses
import json
import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from rovib_pl.encoding.methods import PAPER_METHODS
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.terms import ExtrapolatedTables, Table
from rovib_pl.resources.costing import Targets, cost
from rovib_pl.solvers.states import DenseStates
from tests.encoding.toy import dense, toy_hamiltonian
from tests.support.marks import slow_except
from tests.support.simulate import emitted_counts


def targets_of(hamiltonian, count=3, grid_error=0.0):
    energies, states = np.linalg.eigh(dense(hamiltonian))
    states = states.T[:count].reshape(count, *hamiltonian.sizes)
    return Targets(energies[:count] + grid_error, 0.0, DenseStates(energies[:count], 0.0, states))


@pytest.mark.parametrize("method", ("auto", "centred-sum", *PAPER_METHODS))
def test_every_reported_number_is_that_of_the_circuit(method):
    hamiltonian = toy_hamiltonian((4, 3), ("local", "coupling"))
    targets = targets_of(hamiltonian, grid_error=0.002)
    costing = cost(hamiltonian, targets, method=method, tolerance=0.01)
    spectrum = np.linalg.eigvalsh(costing.encoding.matrix())

    assert costing.verified and costing.counted and costing.unmet is None
    np.testing.assert_allclose(costing.energies, spectrum[:3], atol=1e-8)
    assert costing.max_level_error == pytest.approx(max(abs(spectrum[:3] - targets.reference)))
    assert costing.max_level_error + costing.qpe_error <= 0.01
    assert costing.floor == pytest.approx(np.ptp(spectrum) / 2, rel=1e-4)
    assert costing.floor <= costing.zeta

    def phase(energy):
        return np.arccos((energy - costing.shift) / costing.zeta)

    slopes = 2e-6 / abs(phase(targets.reference + 1e-6) - phase(targets.reference - 1e-6))
    assert costing.effective_zeta == pytest.approx(max(slopes), rel=1e-6)
    steps = math.pi * costing.effective_zeta / (2 * costing.qpe_error)
    assert costing.walk_steps == math.ceil(steps)

    emitted = emitted_counts(costing.walk)
    assert costing.toffoli_per_step == emitted.toffoli
    assert 1 <= costing.t_count / (costing.walk_steps * emitted.t) < 1.2
    assert costing.logical_qubits > costing.walk.width + math.log2(costing.walk_steps)
    assert sum(row.toffoli for row in costing.breakdown) == emitted.toffoli
    assert sum(row.zeta for row in costing.breakdown) == pytest.approx(costing.zeta)
    assert min(row.toffoli for row in costing.breakdown) >= 0


@settings(max_examples=5, phases=[Phase.generate])
@given(
    seed=st.integers(0, 1000),
    sizes=st.sampled_from([(4, 4), (3, 5), (2, 3, 2)]),
    tolerance=st.sampled_from([0.3, 1e-2, 1e-4]),
    verified=st.booleans(),
)
def test_true_level_error_never_exceeds_the_reported_one(seed, sizes, tolerance, verified):
    hamiltonian = toy_hamiltonian(sizes, ("local", "square"), seed)
    targets = targets_of(hamiltonian)
    given_targets = targets if verified else Targets(targets.reference, 0.0)
    costing = cost(hamiltonian, given_targets, tolerance=tolerance)
    levels = np.linalg.eigvalsh(costing.encoding.matrix())[:3]
    assert max(abs(levels - targets.reference)) <= costing.max_level_error + 1e-11
    assert costing.verified is verified
    assert costing.max_level_error + costing.qpe_error <= tolerance


@pytest.mark.parametrize("max_qubits", slow_except([None, 90, 70], 90))
def test_auto_is_never_worse_than_a_named_method(max_qubits):
    hamiltonian = toy_hamiltonian((4, 4), ("local",))
    settings = {"tolerance": 0.01, "max_qubits": max_qubits}
    auto = cost(hamiltonian, targets_of(hamiltonian), **settings)
    assert auto.unmet is None and auto.logical_qubits <= (max_qubits or math.inf)
    for method in PAPER_METHODS:
        named = cost(hamiltonian, targets_of(hamiltonian), method=method, **settings)
        assert named.unmet or auto.t_count <= named.t_count


def test_volume_objective_trades_t_gates_for_qubits():
    hamiltonian = toy_hamiltonian((16, 8, 8), ("local",))
    targets = Targets(np.array([8.0]), 0.0)
    fast, small = (cost(hamiltonian, targets, objective=o) for o in ("t_count", "volume"))
    assert small.t_count * small.logical_qubits < fast.t_count * fast.logical_qubits
    assert fast.t_count <= small.t_count


def test_a_saved_precision_rebuilds_the_same_circuit():
    hamiltonian = toy_hamiltonian((4, 3))
    first = cost(hamiltonian, targets_of(hamiltonian), tolerance=0.01)
    saved = json.loads(json.dumps(first.precision))
    again = cost(hamiltonian, targets_of(hamiltonian), tolerance=0.01, precision=saved)
    assert again.walk == first.walk
    assert again.t_count == first.t_count
    damages = [{"bits": [5] * 99}, {"bits": None}, {"form": "other"}, {"surprise": 1}]
    for damage in (*damages, {"lookup_qubits": "x"}, {"truncation": math.nan}):
        with pytest.raises(InputError, match="afresh"):
            cost(hamiltonian, targets_of(hamiltonian), precision=saved | damage)


def test_limits_that_cannot_be_met_still_give_the_closest_design():
    hamiltonian = toy_hamiltonian((4, 3), ("local",))
    narrow = cost(hamiltonian, targets_of(hamiltonian), tolerance=0.01, max_qubits=10)
    assert f"needs {narrow.logical_qubits} qubits" in narrow.unmet
    coarse = cost(hamiltonian, targets_of(hamiltonian, grid_error=0.5), tolerance=0.01)
    assert "tolerance" in coarse.unmet
    assert coarse.max_level_error == pytest.approx(0.5, abs=0.01)


@pytest.mark.slow
def test_a_far_zero_of_energy_changes_nothing():
    hamiltonian = toy_hamiltonian((4, 4), ("local",))
    (table,) = hamiltonian.potential
    deep = dataclasses.replace(hamiltonian, potential=(Table(table.modes, table.values - 2e7),))
    for method in ("auto", "centred-sum", *PAPER_METHODS):
        near, far = (
            cost(h, targets_of(h), method=method, tolerance=0.01) for h in (hamiltonian, deep)
        )
        assert far.t_count == pytest.approx(near.t_count, rel=0.02)
        np.testing.assert_allclose(far.energies + 2e7, near.energies, atol=0.005)


def test_tables_that_are_not_built_are_marked_and_cost_at_least_as_much_as_built_ones():
    hamiltonian = toy_hamiltonian((8, 8, 8), ("local",))
    sketched = dataclasses.replace(
        hamiltonian, potential=(ExtrapolatedTables(1, 9, 1.0, 3.0, 9.0),)
    )
    built, scaled = (cost(h, Targets(np.array([8.0]), 0.0)) for h in (hamiltonian, sketched))
    assert built.counted and not scaled.counted and not scaled.verified
    assert scaled.zeta == pytest.approx(built.zeta, rel=0.05)
    assert 0.95 <= scaled.t_count / built.t_count < 1.3
    with pytest.raises(InputError, match="too large to build"):
        emitted_counts(scaled.walk)


def test_error_sources_add_in_magnitude_unless_the_design_is_tuned():
    hamiltonian = toy_hamiltonian((4, 3), ("local", "coupling"))
    tuned = targets_of(hamiltonian, grid_error=0.001)
    sources = {"grid": 0.003, "ceiling": 0.002}  # of opposite signs, so the levels are off by less
    apart = dataclasses.replace(tuned, uncertainty=0.0005, errors=sources)
    costing = cost(hamiltonian, apart, tolerance=0.01)
    levels = np.linalg.eigvalsh(costing.encoding.matrix())[:3]
    rounding = max(abs(levels - tuned.states.energies))
    wanted = {**sources, "reference": 0.0005, "rounding": rounding}
    assert costing.budget.errors == pytest.approx(wanted, abs=1e-9)
    assert costing.max_level_error == pytest.approx(0.0055 + rounding)
    assert costing.qpe_error == pytest.approx(0.0045 - rounding)
    assert cost(hamiltonian, tuned, tolerance=0.01).t_count < 0.7 * costing.t_count


def test_inexact_states_estimate_the_rounding_but_verify_nothing():
    hamiltonian = toy_hamiltonian((4, 4), ("local",))
    exact = targets_of(hamiltonian).states
    noisy = exact.vectors.reshape(3, -1) + 0.01 * np.random.default_rng(0).normal(size=(3, 16))
    states = DenseStates(exact.energies + 0.2, 0.2, np.linalg.qr(noisy.T)[0].T.reshape(3, 4, 4))
    costing = cost(hamiltonian, Targets(states.energies, 0.0, states, {}, False), tolerance=0.01)
    true = max(abs(np.linalg.eigvalsh(costing.encoding.matrix())[:3] - exact.energies))
    assert not costing.verified and costing.floor is None and costing.unmet is None
    assert true - 1e-5 <= costing.budget.errors["rounding"] <= 2 * true


def test_a_refit_keeps_the_bits_and_narrows_the_lookups():
    hamiltonian = toy_hamiltonian((8, 8), ("local",))
    request = {"targets": targets_of(hamiltonian), "tolerance": 0.01}
    wide = cost(hamiltonian, **request)
    limit = wide.logical_qubits - 10
    narrow = cost(hamiltonian, **request, max_qubits=limit, precision=wide.precision, refit=True)
    assert narrow.precision["bits"] == wide.precision["bits"]
    assert narrow.unmet is None and narrow.logical_qubits <= limit
    assert narrow.energies == pytest.approx(wide.energies, abs=1e-6)


def test_bits_are_added_for_as_long_as_the_tolerance_is_missed():
    hamiltonian = toy_hamiltonian((4, 3), ("local",))
    targets = targets_of(hamiltonian)
    request = {"tolerance": 1e-3, "precision": cost(hamiltonian, targets, tolerance=0.1).precision}
    assert "tolerance" in cost(hamiltonian, targets, **request).unmet
    assert cost(hamiltonian, targets, **request, refit=True).unmet is None
