"""The Slepian window and trial-state circuits, from their gates."""

import numpy as np
import pytest

from rovib_pl.circuits.algorithms.matrix_product import matrix_product_state
from rovib_pl.circuits.algorithms.phase_estimation import PhaseEstimation
from rovib_pl.circuits.algorithms.rotations import Isometry
from rovib_pl.circuits.algorithms.walk import Walk
from rovib_pl.circuits.algorithms.windows import SlepianWindow, window_for
from rovib_pl.design.confidence import share_between
from rovib_pl.errors import InputError
from rovib_pl.resources.qpe import checked_confidence, qpe_cost, steps_per_ratio, walk_steps
from tests.circuits.test_phase_estimation import sum_of_diagonals
from tests.support.simulate import block, emitted_counts, run_sparse


def readings(window, theta):
    """The probability of each reading, by a Fourier transform of the whole window."""
    waves = window.amplitudes * np.exp(2j * np.outer([theta, -theta], np.arange(window.size)))
    return np.mean(abs(np.fft.fft(waves, window.readings)) ** 2, axis=0) / window.readings


def folded_angles(window):
    return np.arccos(abs(np.cos(np.pi * np.arange(window.readings) / window.readings)))


@pytest.mark.parametrize("shape", [(2, 1), (16, 1), (4, 2), (8, 3), (16, 4)])
@pytest.mark.parametrize("controlled", [False, True])
def test_an_isometry_has_its_columns(shape, controlled):
    columns = np.linalg.qr(np.random.default_rng(1).normal(size=shape))[0]
    circuit = Isometry(columns, controlled=controlled)
    found = block(circuit, "system", columns=range(shape[1]))
    np.testing.assert_allclose(found, columns, atol=1e-12)
    assert circuit.counts == emitted_counts(circuit)


@pytest.mark.parametrize("bonds", [(1, 1, 1, 1), (1, 3, 2, 1), (1, 2, 5, 1), (1, 1, 2, 1)])
@pytest.mark.parametrize("controlled", [False, True])
def test_a_matrix_product_state_is_prepared_in_the_order_of_the_modes(bonds, controlled):
    rng = np.random.default_rng(2)
    cores = [rng.normal(size=(bonds[k], n, bonds[k + 1])) for k, n in enumerate((3, 4, 2))]
    state = np.pad(np.einsum("aib,bjc,ckd->jki", *cores), ((0, 0), (0, 0), (0, 1))).ravel()
    circuit = matrix_product_state(cores, (2, 0, 1))
    np.testing.assert_allclose(circuit.amplitudes, state / np.linalg.norm(state), atol=1e-12)
    gates = circuit.with_control() if controlled else circuit
    found = block(gates, "system", columns=[0])[:, 0]
    np.testing.assert_allclose(found, circuit.amplitudes, atol=1e-12)
    assert gates.counts == emitted_counts(gates)


@pytest.mark.parametrize(("size", "controlled"), [(2, False), (3, True), (13, False), (601, True)])
def test_the_window_has_its_amplitudes(size, controlled):
    window = SlepianWindow(size, 0.95, controlled=controlled)
    state = block(window, "phase", columns=[0])[:, 0]
    np.testing.assert_allclose(state, np.pad(window.amplitudes, (0, len(state) - size)), atol=1e-12)
    assert window.counts == emitted_counts(window)


@pytest.mark.parametrize(("length", "controlled"), [(2, True), (5, False)])
def test_gates_give_the_readings_of_the_padded_window(length, controlled):
    encoding, cosines = sum_of_diagonals()
    circuit = PhaseEstimation(Walk(encoding), length, 0.9, controlled=controlled)
    out, amplitudes = run_sparse(circuit, {"system": 1, "control": int(controlled)})
    found = np.bincount(out["phase"], abs(amplitudes) ** 2, circuit.window.readings)
    np.testing.assert_allclose(found, readings(circuit.window, np.arccos(cosines[1])), atol=1e-11)
    assert circuit.counts == emitted_counts(circuit)


@pytest.mark.parametrize("confidence", [None, 0.95])
@pytest.mark.parametrize(
    "angles", [(0.4, 0.398, 0.403), (0.001, 0, 0.004), (1.569, 1.565, np.pi / 2), (1, 1.1, 1.05)]
)
def test_the_share_of_readings_is_that_of_the_whole_distribution(confidence, angles):
    window, (theta, low, high) = window_for(700, confidence), angles
    inside = (low <= folded_angles(window)) & (folded_angles(window) <= high)
    expected = readings(window, theta)[inside].sum()
    assert share_between(window, *angles) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("confidence", [0.01, 0.5, 0.7, 0.95, 0.99, 0.9999])
@pytest.mark.parametrize("ratio", [12, 100, 399, 2700])
def test_the_charged_steps_give_the_confidence_wherever_the_level_lies(confidence, ratio):
    window = SlepianWindow(walk_steps(ratio, 1.0, confidence) + 1, confidence)
    shares = [
        share_between(window, theta, theta - 1 / ratio, theta + 1 / ratio)
        for theta in 0.7 + np.linspace(0, np.pi / window.readings, 12)
    ]
    assert min(shares) >= confidence
    if ratio > 100 and confidence >= 0.5:  # and hardly a step is wasted
        assert 1 - min(shares) > 0.8 * (1 - confidence)


def test_95_per_cent_takes_the_steps_of_the_prolate_bound():
    # The prolate function holds 95% at c = 2.56, which is 1.63 times pi / 2. The sine needs 1.82.
    assert 1.63 < steps_per_ratio(0.95) / steps_per_ratio() < 1.655


def test_a_long_estimation_is_counted_at_once_and_pads_its_register_for_free():
    encoding, steps = sum_of_diagonals()[0], walk_steps(1e12, 1.0, 0.99)
    (counts, qubits), (plain, plain_qubits) = (qpe_cost(encoding, steps, p) for p in (0.99, None))
    assert 0 < counts.t - plain.t < 30_000 and qubits <= plain_qubits


@pytest.mark.parametrize("value", [0, 1, 95, -0.5, float("nan"), "0.9", True, 1 - 1e-9])
def test_an_impossible_confidence_is_refused(value):
    with pytest.raises(InputError, match="confidence"):
        checked_confidence(value)
