"""A design's confidence, trial states and totals, against its gates and against shots."""

import dataclasses
import functools
import math

import numpy as np
import pytest

import rovib_pl
from rovib_pl.design.confidence import confidences
from rovib_pl.design.implications import Machine, classical, many_levels
from rovib_pl.design.trial_states import trial_circuits
from rovib_pl.errors import InputError
from rovib_pl.simulation import TrialState, narrow_walk, phase_estimation, simulate
from rovib_pl.solvers.states import DenseStates
from rovib_pl.templates import HamiltonianEncoding, WalkPhaseEstimation
from tests.support.simulate import block, emitted_counts


def fermi_surface(q):
    """A stretch at twice the wavenumber of a bend, so that a cubic term mixes them evenly."""
    bend, stretch = q[:, 0], q[:, 1]
    return 400 * bend**2 + 800 * stretch**2 + 40 * bend**2 * stretch + 2 * bend**4


@functools.cache
def fermi_design(method="auto"):
    metric = np.diag([800.0, 1600.0])
    model = rovib_pl.Model("fermi", ("b", "s"), (None, None), metric, np.zeros(2), fermi_surface)
    return rovib_pl.estimate(model, levels=4, tolerance=10.0, sizes=(8, 6), method=method)


@functools.cache
def carbon_monoxide(confidence=None):
    return rovib_pl.estimate("co", levels=3, tolerance=20.0, confidence=confidence)


def trials_of(design, states):
    return trial_circuits(design.costing, states, design.reference, design.settings.tolerance)


@pytest.mark.parametrize("confidence", [None, 0.7, 0.95, 0.99])
def test_shots_on_default_qubit_land_as_often_as_is_stated(confidence):
    shots = 200_000
    simulation = simulate(carbon_monoxide(confidence), shots=shots)
    runs, design = simulation.costed_runs, simulation.design.to_json()
    assert simulation.algorithm == design["window"] and len(runs) == 3
    for run, stated in zip(runs, design["level_confidences"], strict=True):
        scatter = math.sqrt(stated * (1 - stated) / shots)
        assert run.share_within_tolerance == pytest.approx(stated, abs=4 * scatter + 2e-3)
        assert run.overlap == pytest.approx(run.stated_overlap, abs=3e-3)
    assert design["confidence"] == min(design["level_confidences"])
    assert design["many_levels"]["confidence"] == math.prod(design["level_confidences"])
    if confidence:
        assert confidence <= design["confidence"] < confidence + 0.4 * (1 - confidence)


def test_the_t_count_at_a_confidence_is_that_of_its_circuit():
    costing, default = carbon_monoxide(0.95).costing, carbon_monoxide().costing
    circuit = WalkPhaseEstimation.design(
        HamiltonianEncoding.design(costing), costing.walk_steps, 0.95
    )
    assert costing.t_count == circuit.resources.t
    assert costing.logical_qubits == circuit.routine.width
    assert 1.5 < costing.walk_steps / default.walk_steps < 1.75


@pytest.mark.parametrize("confidence", [None, 0.95])
def test_without_known_levels_the_confidence_is_the_least_of_any_such_levels(confidence):
    design = carbon_monoxide(confidence)
    costing, settings = design.costing, design.settings
    least = confidences(dataclasses.replace(costing, verified=False), design.reference, settings)
    found = []
    for moved in np.linspace(0, 60, 400):
        encoded = dataclasses.replace(costing, energies=costing.energies + moved)
        true = encoded.energies + costing.max_level_error
        reference = dataclasses.replace(design.reference, energies=true, convergence=0.0)
        found.append(confidences(encoded, reference, settings)[-1])
    assert least[-1] == pytest.approx(min(found), abs=0.015)
    assert least[-1] >= (confidence or 0)


@pytest.mark.parametrize("method", ["auto", "fbr-dvr"])
def test_a_fermi_resonance_gets_matrix_product_states_with_the_stated_overlaps(method):
    design = fermi_design(method)
    stated = design.to_json()["trial_state"]["levels"]
    assert [level["bond"] for level in stated] == [1, 1, 2, 2]
    vectors = np.linalg.eigh(design.costing.encoding.matrix())[1].T
    for trial, level, vector in zip(
        trials_of(design, design.states), stated, vectors, strict=False
    ):
        prepared = block(trial.circuit, "system", columns=[0])[:, 0]
        assert abs(vector @ prepared) ** 2 == pytest.approx(level["overlap"], abs=1e-3)
        assert level["overlap"] > 0.95 and level["t_count"] == emitted_counts(trial.circuit).t


@pytest.mark.slow
def test_phase_estimation_finds_a_level_as_often_as_its_overlap_says():
    design = fermi_design()
    # With no wire to spare for a bond, the resonance must make do with a product state.
    cramped = dataclasses.replace(design.costing, logical_qubits=design.costing.system_qubits)
    trial = trial_circuits(cramped, design.states, design.reference, 1.0)[2]
    assert trial.circuit.width == cramped.logical_qubits and 0.4 < trial.overlap < 0.7
    state = TrialState(trial.circuit.amplitudes, trial.circuit)
    readings = phase_estimation(narrow_walk(design), state, 2047, shots=None)
    lower, upper = design.costing.energies[2:]
    near = abs(readings.energies - lower) < (upper - lower) / 2
    level = np.linalg.eigh(design.costing.encoding.matrix())[1][:, 2]
    share = readings.weights[near].sum()
    assert share == pytest.approx((level @ state.amplitudes) ** 2, abs=2e-3)
    # The stated overlap is with the unrounded state, which rounding mixes with its close partner.
    mixing = design.costing.budget.errors["rounding"] / (upper - lower)
    assert share == pytest.approx(trial.overlap, abs=2e-3 + 2 * mixing)


def test_any_state_of_a_degenerate_level_will_do():
    design = fermi_design()
    first, second = np.zeros((2, 8, 6))
    first[0, 1] = second[1, 0] = 1
    mixed = np.array([0.8 * first + 0.6 * second, 0.6 * first - 0.8 * second])
    for split, bond in ((0.0, 1), (5.0, 2)):
        energies = np.array([100, 100 + split])
        reference = dataclasses.replace(design.reference, energies=energies)
        trials = trial_circuits(design.costing, DenseStates(energies, 0.0, mixed), reference, 1.0)
        assert [(t.circuit.bond, round(t.overlap, 9)) for t in trials] == [(bond, 1)] * 2


def test_totals_include_the_trial_states_and_the_repeats():
    measured, given = fermi_design().to_json(), fermi_design().to_json(overlap=0.25)
    trial, t_count = measured["trial_state"], measured["t_count"]
    assert trial["overlap_source"] == "measured" and trial["overlap"] < 1
    one = (t_count + trial["t_count"]) / trial["overlap"]
    every = sum((t_count + level["t_count"]) / level["overlap"] for level in trial["levels"])
    assert measured["total_t_count"] == pytest.approx(one, abs=1)
    assert measured["many_levels"]["total_t_count"] == pytest.approx(every, abs=4)
    assert given["trial_state"]["overlap"] == 0.25 and given["t_count"] == t_count
    assert given["total_t_count"] == 4 * (t_count + trial["t_count"])


def test_without_states_a_product_is_counted_and_no_overlap_is_claimed():
    design = fermi_design()
    unknown, product = trials_of(design, None)[0], trials_of(design, design.states)[0]
    assert unknown.overlap is None and unknown.t_count == product.t_count


def test_many_levels_follow_their_formulas():
    figures = many_levels(10**20, levels=9, states=10**30, machine=Machine(1e6, overlap=0.3))
    assert figures["repeated_qpe_t_count"] == 9 * 4 * 10**20
    assert figures["landscape_scanning_t_count"] == 3 * 10**35
    assert figures["repeated_qpe_run_time_s"] == pytest.approx(36e14)


def test_classical_counts_are_exact_integers():
    figures = classical((10,) * 30, levels=2, zeta=math.exp(11.5), tolerance=1.0)
    assert figures == {
        "states": 10**30,
        "memory_bytes": 8 * 10**30,
        "operations": 2 * 271 * 10**30 * 2 * 12,
    }


@pytest.mark.parametrize("machine", [(0.0, 1.0), (math.nan, 1.0), (1e6, 0.0), (1e6, 1.5)])
def test_an_impossible_machine_is_refused(machine):
    with pytest.raises(InputError):
        Machine(*machine)
