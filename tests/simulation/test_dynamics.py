"""Time evolution against the matrix exponential, and its count against its gates."""

import numpy as np
import pennylane as qml
import pytest
from scipy.linalg import expm

from rovib_pl.encoding.methods import RECIPES
from rovib_pl.errors import InputError
from rovib_pl.simulation import Evolution, autocorrelation, product_states
from rovib_pl.simulation._signal import SignalProcessing
from tests.simulation.cases import on_grid, random_states, rounded_walk, scaled_matrix, toy_walk
from tests.support.simulate import block, emitted_counts

RADIANS = 2 * np.pi / 33356.4095198  # for 1 cm^-1 in 1 fs


def propagator(walk, time):
    return expm(-1j * RADIANS * time * walk.encoding.matrix())


@pytest.mark.parametrize(
    ("time", "error"), [(0, 1e-3), (1, 0.5), (-7, 1e-9), (20, 1e-2), (60, 1e-8)]
)
def test_carbon_monoxide_evolves_within_the_error(time, error):
    walk, (state,) = rounded_walk(on_grid("co")[2]), random_states(1, 4)
    found = Evolution(walk, time, error).run(state)
    assert np.linalg.norm(found - propagator(walk, time) @ state) <= error


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
def test_registers_of_basis_functions_evolve_the_same_grid_state(device):
    hamiltonian = on_grid("co", 6)[2]
    walk, state = rounded_walk(hamiltonian, RECIPES["fbr-dvr"][0], 30), np.arange(6) / np.sqrt(55)
    matrix = np.diag(hamiltonian.potential[0].values) + hamiltonian.kinetic[0].matrix.values
    found = Evolution(walk, 1.0, 1e-5).run(state, device=device)
    assert np.linalg.norm(found - expm(-1j * RADIANS * matrix) @ state) <= 1e-5


def test_the_operations_work_inside_a_qnode():
    walk = toy_walk((4,), ("local",))
    evolution = Evolution(walk, 2000.0, 1e-6)

    @qml.qnode(qml.device("default.qubit", wires=evolution.wires))
    def circuit():
        qml.X(walk.system_wires[-1])
        evolution.operations()
        return qml.state()

    np.testing.assert_allclose(circuit()[:8:2], propagator(walk, 2000.0)[:, 1], atol=1e-6)


def test_the_counted_gates_give_the_evolution():
    walk = toy_walk((2,), ("local",), bits=3)
    evolution = Evolution(walk, 1.5 / (RADIANS * walk.zeta), 1e-3)
    circuit = SignalProcessing(walk.circuit, 1.5, 1e-3)
    wanted = expm(-1.5j * scaled_matrix(walk))
    assert np.linalg.norm(block(circuit, "system") - wanted, 2) <= 1e-3
    assert circuit.counts == emitted_counts(circuit)
    assert (evolution.t_count, evolution.logical_qubits) == (circuit.counts.t, circuit.width)


def test_a_microsecond_is_counted_but_not_simulated():
    walk = rounded_walk(on_grid("co")[2])
    evolution = Evolution(walk, 1e9)
    assert 1 < evolution.steps / (2 * RADIANS * 1e9 * walk.zeta) < 1.0001
    assert 1 < evolution.t_count / (evolution.steps * walk.circuit.counts.t) < 1.3
    with pytest.raises(InputError, match="run a shorter one"):
        evolution.operations()


def test_a_packets_autocorrelation_and_spectrum():
    molecule, grid, hamiltonian = on_grid("co", 8)
    walk = rounded_walk(hamiltonian)
    packet = product_states(molecule, grid, 3, kind="harmonic").T @ [0.8, 0.48, 0.36]
    energies, states = np.linalg.eigh(walk.encoding.matrix())
    weights = (packet @ states) ** 2
    signal = autocorrelation(walk, packet, 2.0, 60, error=1e-4)
    wanted = np.exp(-1j * RADIANS * np.outer(signal.times, energies)) @ weights
    assert np.max(abs(signal.values - wanted)) <= 1e-4
    np.testing.assert_allclose(signal.spectrum(energies[:3]), weights[:3], atol=2e-3)
    for energy in energies[:3]:
        around = energy + np.arange(-500.0, 500.0)
        assert around[np.argmax(signal.spectrum(around))] == pytest.approx(energy, abs=3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda walk: Evolution(walk, np.nan), "the time must be"),
        (lambda walk: Evolution(walk, 1.0, 0.0), "the error must lie"),
        (lambda walk: autocorrelation(walk, np.ones(4), -1.0, 5), "interval must be positive"),
        (lambda walk: autocorrelation(walk, np.ones(4), 1.0, 0), "samples must be"),
        (lambda walk: autocorrelation(walk, np.ones(4), 1.0, 100, error=1e-9), "between 1e-07"),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(toy_walk((4,), ("local",)))
