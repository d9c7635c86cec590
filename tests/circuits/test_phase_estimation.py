import numpy as np
import pytest

from rovib_pl.circuits.algorithms.phase_estimation import (
    InverseFourier,
    PhaseEstimation,
)
from rovib_pl.circuits.algorithms.walk import Walk
from rovib_pl.circuits.algorithms.windows import SineWindow
from rovib_pl.circuits.blocks.composite import Chain, Part
from rovib_pl.circuits.blocks.diagonal import DiagonalEncoding
from rovib_pl.circuits.blocks.lcu import Lcu, stage
from rovib_pl.circuits.blocks.preparation import design_preparation
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.primitives.routine import count_steps
from rovib_pl.errors import InputError
from rovib_pl.resources.qpe import qpe_cost, walk_steps
from tests.support.simulate import block, emitted_counts, run_sparse


def diagonal(values):
    return DiagonalEncoding((design_lookup(np.array(values), 2),))


def sum_of_diagonals():
    """A self-inverse block-encoding that needs a gradient state, and its block's diagonal."""
    parts = diagonal([1, 3]), diagonal([2, 3])
    preparation = design_preparation([0.85, 0.15], 4)
    encoding = Lcu(1, preparation, (stage(1, [Part(part, (0,)) for part in parts]),))
    assert encoding.registers["gradient"] == 4
    return encoding, preparation.amplitudes**2 @ [part.diagonal for part in parts]


def window(size):
    return np.sqrt(2 / (size + 1)) * np.sin(np.pi * np.arange(1, size + 1) / (size + 1))


def readings(theta, length):
    """The closed-form probability of each reading, for the walk's phases +-theta."""
    size = 2 ** length.bit_length()
    waves = window(length + 1) * np.exp(2j * np.outer([theta, -theta], np.arange(length + 1)))
    return np.mean(abs(np.fft.fft(waves, size)) ** 2, axis=0) / size


@pytest.mark.parametrize("size", [2, 3, 4, 5, 8, 9, 13, 16, 100])
@pytest.mark.parametrize("controlled", [False, True])
def test_window_has_exactly_the_sine_amplitudes(size, controlled):
    state = block(SineWindow(size, controlled=controlled), "phase", columns=[0])[:, 0]
    np.testing.assert_allclose(state, np.pad(window(size), (0, len(state) - size)), atol=1e-12)


@pytest.mark.parametrize("size", [1, 2, 5])
@pytest.mark.parametrize("controlled", [False, True])
def test_inverse_fourier_transform(size, controlled):
    matrix = block(InverseFourier(size, controlled=controlled), "phase")
    np.testing.assert_allclose(matrix, np.fft.fft(np.eye(2**size), norm="ortho"), atol=1e-12)


@pytest.mark.parametrize(("length", "controlled"), [(1, False), (4, True), (5, False), (7, False)])
def test_gates_give_the_closed_form_readings(length, controlled):
    encoding, cosines = sum_of_diagonals()
    circuit = PhaseEstimation(Walk(encoding), length, controlled=controlled)
    inputs = {"system": [0, 1], "label": [0, 1], "control": int(controlled)}
    out, amplitudes = run_sparse(circuit, inputs)
    for label, cosine in enumerate(cosines):
        weights = abs(amplitudes) ** 2 * (out["label"] == label)
        found = np.bincount(out["phase"], weights, 2 ** length.bit_length())
        np.testing.assert_allclose(found, readings(np.arccos(cosine), length), atol=1e-11)


def test_control_off_does_nothing():
    circuit = PhaseEstimation(Walk(sum_of_diagonals()[0]), 2, controlled=True)
    np.testing.assert_allclose(block(circuit, "phase", "system", control=0), np.eye(8), atol=1e-12)


@pytest.mark.parametrize("length", [1, 2, 3, 6, 11, 16])
@pytest.mark.parametrize("controlled", [False, True])
def test_declared_counts_are_the_emitted_ones(length, controlled):
    circuit = PhaseEstimation(Walk(sum_of_diagonals()[0]), length, controlled=controlled)
    assert circuit.counts == emitted_counts(circuit)
    assert circuit.adjoint().counts == emitted_counts(circuit.adjoint())


@pytest.mark.parametrize("zeta_over_error", [100, 162.3, 163, 1000, 1303, 25_000])
@pytest.mark.parametrize("cosine", [-0.97, -0.6, -0.2])
def test_the_charged_steps_give_the_promised_deviation(zeta_over_error, cosine):
    length = walk_steps(np.sqrt(1 - cosine**2), 1 / zeta_over_error)
    chances = readings(np.arccos(cosine), length)
    measured = -abs(np.cos(np.pi * np.arange(len(chances)) / len(chances)))
    deviation = np.sqrt(chances @ (measured - cosine) ** 2) * zeta_over_error
    # The cosine's curvature adds a part of order 1 / length, which shows only at the very edge.
    curvature = cosine**2 / (1 - cosine**2) / (4 * length) if cosine < -0.9 else 0
    assert 0.85 < deviation <= 1 + curvature


def test_a_long_estimation_costs_its_steps_and_little_more():
    encoding, _ = sum_of_diagonals()
    steps, walk = 10**12 + 7, Walk(encoding)
    counts, qubits = qpe_cost(encoding, steps)
    assert 0 < counts.t - steps * walk.counts.t < 10**5
    assert counts == count_steps(PhaseEstimation(walk, steps).steps())
    assert qubits == 40 + 1 + 3 + 43  # the window's work wires outnumber this tiny walk's


def test_the_phase_register_is_all_that_a_wide_walk_adds():
    wide = DiagonalEncoding((design_lookup(np.random.default_rng(0).integers(2**20, size=8), 20),))
    encoding = Chain(3, (Part(wide, (0, 1, 2)),))
    assert qpe_cost(encoding, 50_000)[1] == Walk(encoding).width + 16


def test_no_steps_is_refused():
    with pytest.raises(InputError, match="at least one step"):
        qpe_cost(sum_of_diagonals()[0], 0)
