from itertools import product

import numpy as np
import pytest

from rovib_pl.circuits.blocks.preparation import design_preparation, design_state
from rovib_pl.errors import InputError
from tests.support.simulate import block, emitted_counts


def assert_prepares(routine):
    for form in (routine, routine.with_control()):
        np.testing.assert_allclose(
            block(form, "index", columns=[0])[:, 0], routine.amplitudes, atol=1e-10
        )
        assert form.counts == emitted_counts(form)
    idle = block(routine.with_control(), "index", control=0)
    np.testing.assert_allclose(idle, np.eye(len(idle)), atol=1e-10)


@pytest.mark.parametrize("bits", [3, 4, 7])
@pytest.mark.parametrize(
    "weights",
    [[1], [1, 3], [0, 1], [5, 1, 2], [1, 1e-30, 0, 2, 3], [0, 0, 3, 1, 0, 7, 1], range(11)],
)
def test_the_gates_give_the_amplitudes_and_keep_the_support(weights, bits):
    routine = design_preparation(weights, bits)
    assert_prepares(routine)
    assert list(np.flatnonzero(routine.amplitudes)) == list(np.flatnonzero(weights))
    assert routine.amplitudes.min() >= 0


def test_no_angles_need_a_smaller_norm():
    weights = np.array([0.55, 0.02, 0.13, 0.3])
    angles = 2 * np.pi * np.arange(1, 8) / 32
    best = min(
        (weights / (np.repeat([a, 1 - a], 2) * [b, 1 - b, c, 1 - c])).max()
        for a, b, c in product(np.cos(angles) ** 2, repeat=3)
    )
    assert (weights / design_preparation(weights, 5).amplitudes ** 2).max() == pytest.approx(best)


def test_many_probabilities():
    weights = np.random.default_rng(0).random(3000)
    amplitudes = design_preparation(weights, 20).amplitudes[:3000]
    assert np.linalg.norm(amplitudes - np.sqrt(weights / weights.sum())) < 2 * np.pi * 12 / 2**20


def test_a_uniform_state_is_free():
    assert design_preparation(np.ones(16), 10).counts.t == 0


@pytest.mark.parametrize("state", [[-1, 0], [1, -2, -3], [0, 0, -1, -1, 2, 0, 0, -4]])
def test_signed_states(state):
    routine = design_state(state, 7)
    assert_prepares(routine)
    error = routine.amplitudes[: len(state)] - state / np.linalg.norm(state)
    assert np.linalg.norm(error) <= len(routine.layers) * np.pi / 2**7


@pytest.mark.parametrize(
    ("weights", "bits"),
    [([], 5), ([0, 0], 5), ([1, -1], 5), ([1, np.nan], 5), ([1, 1], 2), (["a"], 5)],
)
def test_bad_input(weights, bits):
    with pytest.raises(InputError):
        design_preparation(weights, bits)
