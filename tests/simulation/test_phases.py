"""Phase estimation on a device: levels, spreads and the saving at the edge of the spectrum."""

import functools

import numpy as np
import pennylane as qml
import pytest

from rovib_pl.circuits.algorithms.phase_estimation import PhaseEstimation
from rovib_pl.encoding.methods import Recipe
from rovib_pl.encoding.norm import slope
from rovib_pl.errors import InputError
from rovib_pl.resources.costing import Targets, cost
from rovib_pl.resources.qpe import walk_steps
from rovib_pl.simulation import narrow_walk, phase_estimation, product_states, trial_state
from rovib_pl.solvers.solve import solve
from tests.simulation.cases import AUTO, on_grid, rounded_walk, toy_walk
from tests.support.simulate import block, run_sparse

CO_LEVELS = [1081.775, 3225.083, 5341.828]


@functools.cache
def carbon_monoxide():
    molecule, grid, hamiltonian = on_grid("co")
    solved = solve(hamiltonian, 3)
    costing = cost(hamiltonian, Targets(solved.energies, 0.0, solved))
    return costing, narrow_walk(costing), product_states(molecule, grid, 3, kind="harmonic")


def eigenpair(walk, level):
    energies, states = np.linalg.eigh(walk.encoding.matrix())
    return energies[level], trial_state(walk, states[:, level], bits=30)


def error_of(readings, energy):
    return np.sqrt(readings.weights @ (readings.energies - energy) ** 2)


@pytest.mark.parametrize("level", range(3))
def test_carbon_monoxide_levels_with_the_charged_steps(level):
    costing, walk, trials = carbon_monoxide()
    readings = phase_estimation(walk, trials[level], costing.walk_steps, shots=20_000)
    assert readings.level == pytest.approx(CO_LEVELS[level], abs=0.2)
    # The steps are charged for the highest level; lower ones lie nearer the edge.
    expected = costing.qpe_error * slope(walk.encoding, CO_LEVELS[level]) / costing.effective_zeta
    assert readings.deviation == pytest.approx(expected, rel=0.06)
    overlap = (eigenpair(walk, level)[1].amplitudes @ readings.trial.amplitudes) ** 2
    assert readings.overlap == pytest.approx(overlap, abs=0.01)
    assert readings.repeats == pytest.approx(1 / overlap, rel=0.02)


def test_the_shifted_encoding_resolves_better_by_the_factor_charged():
    hamiltonian, found, charged = on_grid("co")[2], [], []
    for recipe in (Recipe("direct"), AUTO):
        walk = rounded_walk(hamiltonian, recipe)
        energy, state = eigenpair(walk, 1)
        found.append(error_of(phase_estimation(walk, state, 2000, shots=None), energy))
        charged.append(float(slope(walk.encoding, energy)))
        assert found[-1] == pytest.approx(np.pi * charged[-1] / (2 * 2000), rel=0.01)
    assert charged[0] > 2 * charged[1]
    assert found[0] / found[1] == pytest.approx(charged[0] / charged[1], rel=0.01)


@pytest.mark.parametrize("steps", [1, 4, 6])
@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
def test_readings_are_those_of_the_gate_level_circuit(steps, device):
    walk = toy_walk((2,), ("local",), bits=3)
    out, amplitudes = run_sparse(PhaseEstimation(walk.circuit, steps), {"system": 1})
    size = 2 ** steps.bit_length()
    cosines = abs(np.cos(np.pi * out["phase"] / size))
    readings = phase_estimation(walk, [0, 1], steps, shots=None, device=device)
    for energy, weight in zip(readings.energies, readings.weights, strict=True):
        same = np.isclose(cosines, abs(energy - walk.shift) / walk.zeta)
        assert weight == pytest.approx(np.sum(abs(amplitudes[same]) ** 2), abs=1e-11)
    assert readings.weights.sum() == pytest.approx(1)


def test_the_sine_window_beats_the_uniform_one():
    walk = carbon_monoxide()[1]
    energy, state = eigenpair(walk, 2)
    steps = walk_steps(slope(walk.encoding, energy), 20.0)
    sine, uniform = (
        phase_estimation(walk, state, steps, variant=variant, shots=None)
        for variant in ("sine", "uniform")
    )
    assert uniform.level == pytest.approx(energy, abs=5)
    assert 19 < error_of(sine, energy) < 20.1 < error_of(uniform, energy) / 5


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
def test_iterative_readings_follow_the_uniform_windows(device):
    _, walk, trials = carbon_monoxide()
    exact = phase_estimation(walk, trials[2], 31, variant="uniform", shots=None)
    drawn = phase_estimation(walk, trials[2], 20, variant="iterative", shots=4000, device=device)
    assert (drawn.steps, drawn.wires) == (31, len(walk.wires) + 1)
    weights = dict(zip(drawn.energies, drawn.weights, strict=True))
    found = [weights.get(energy, 0) for energy in exact.energies]
    np.testing.assert_allclose(found, exact.weights, atol=0.025)


def test_iterative_estimation_finds_a_level():
    costing, walk, trials = carbon_monoxide()
    readings = phase_estimation(walk, trials[1], costing.walk_steps, variant="iterative", shots=100)
    assert readings.level == pytest.approx(CO_LEVELS[1], abs=0.7)


@pytest.mark.parametrize("variant", ["sine", "iterative"])
def test_the_seed_fixes_the_shots(variant):
    _, walk, trials = carbon_monoxide()
    runs = [
        phase_estimation(
            walk, trials[2], 63, variant=variant, shots=200, seed=seed
        ).weights.tolist()
        for seed in (1, 1, 2)
    ]
    assert runs[0] == runs[1] != runs[2]


def test_a_level_above_the_shift_is_read_above_it():
    walk = carbon_monoxide()[1]
    energy, state = eigenpair(walk, -1)
    readings = phase_estimation(walk, state, 1000, shots=None)
    assert energy > walk.shift
    assert readings.level == pytest.approx(energy, abs=1)
    assert np.all(np.diff(readings.energies) > 0)


def test_pennylanes_own_phase_estimation_runs_on_a_step():
    walk = carbon_monoxide()[1]
    energy, state = eigenpair(walk, 2)
    phase = [f"phase {k}" for k in range(8)]

    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        qml.StatePrep(state.amplitudes, walk.system_wires)
        qml.QuantumPhaseEstimation(walk.step(), estimation_wires=phase)
        return qml.probs(phase)

    found = walk.energy(2 * np.pi * np.argmax(circuit()) / 256)
    assert found == pytest.approx(energy, abs=np.pi * slope(walk.encoding, energy) / 256)


@pytest.mark.parametrize(
    "vector", [np.outer([1, -2], [3, 1, -1, 2]), np.exp(1j * np.arange(8) ** 2), np.arange(8) - 2]
)
def test_trial_amplitudes_are_those_of_its_gates(vector):
    trial = trial_state(toy_walk((2, 4), ("local",)), vector, bits=6)
    gates = block(trial.circuit, "system", columns=[0])[:, 0]
    np.testing.assert_allclose(trial.amplitudes, gates, atol=1e-12)
    assert abs(np.vdot(gates, vector.ravel())) > 0.99 * np.linalg.norm(vector)


def test_product_states_overlap_waters_levels_and_are_cheap_to_prepare():
    molecule, grid, hamiltonian = on_grid("water", 8)
    walk, states = rounded_walk(hamiltonian), solve(hamiltonian, 2).dense()
    overlaps = {
        kind: np.sum(product_states(molecule, grid, 2, kind=kind) * states, axis=(1, 2, 3)) ** 2
        for kind in ("harmonic", "potential-optimised")
    }
    assert np.all((overlaps["harmonic"] > 0.85) & (overlaps["potential-optimised"] > 0.97))
    assert np.all(overlaps["potential-optimised"] > overlaps["harmonic"])
    product = trial_state(walk, product_states(molecule, grid, 1)[0])
    assert 0 < 2 * product.t_count < trial_state(walk, states[0]).t_count


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"steps": 0}, "steps must be a whole number"),
        ({"steps": 2**35}, r"needs 42 wires and 4\.9e\+14 bytes"),
        ({"variant": "kaiser"}, "choose from sine"),
        ({"shots": 0}, "shots must be"),
        ({"shots": None, "variant": "iterative"}, "shots must be"),
        ({"seed": -1}, "seed must be"),
        ({"device": "default.mixed"}, "choose from default.qubit"),
    ],
)
def test_bad_requests_are_refused(options, message):
    _, walk, trials = carbon_monoxide()
    with pytest.raises(InputError, match=message):
        phase_estimation(walk, trials[0], **{"steps": 10, **options})


def test_a_wide_walk_with_many_steps_is_sent_to_the_moments():
    walk = rounded_walk(on_grid("water", 8)[2])
    with pytest.raises(InputError, match=r"too slow to simulate.*moments"):
        phase_estimation(walk, np.ones(512), 50_000, variant="iterative")
