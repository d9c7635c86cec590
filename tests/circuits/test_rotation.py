import numpy as np
import pytest
from scipy.linalg import block_diag

from rovib_pl.circuits.blocks.rotation import DiagonalPhase, MultiplexedRotation
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.gradient import GradientState
from rovib_pl.circuits.primitives.reflection import Reflection
from rovib_pl.circuits.primitives.registers import SwapRegisters
from rovib_pl.errors import InputError
from tests.circuits.proof import prove
from tests.support.simulate import run_sparse


def rotations(angles):
    return block_diag(*([[np.cos(a), -np.sin(a)], [np.sin(a), np.cos(a)]] for a in angles))


@pytest.mark.parametrize("bits", range(1, 8))
@pytest.mark.parametrize("entries", [2, 8])
def test_tables_of_angles(bits, entries):
    turns = np.random.default_rng(bits).integers(2**bits, size=entries)
    angles = 2 * np.pi * turns / 2**bits
    prove(MultiplexedRotation.design(turns, bits), ["address", "target"], rotations(angles))
    prove(DiagonalPhase.design(turns, bits), ["address"], np.diag(np.exp(1j * angles)))


@pytest.mark.parametrize("turn", [*range(32), 33, 63])
def test_constant_angles_need_no_lookup(turn):
    bits = 5 + turn // 32
    angle = 2 * np.pi * turn / 2**bits
    rotation = MultiplexedRotation.design([turn], bits)
    prove(rotation, ["target"], rotations([angle]))
    prove(DiagonalPhase.design([turn] * 2, bits), ["address"], np.exp(1j * angle) * np.eye(2))
    assert rotation.counts.toffoli == (bits - 4 if turn % 2 else 0)
    assert turn % 4 or rotation.counts.t == 0


@pytest.mark.parametrize("method", ["select_swap", "bilinear"])
def test_small_angles_over_each_lookup(method):
    turns = np.random.default_rng(0).integers(4, size=32)
    routine = MultiplexedRotation.design(turns, 6, methods=[method])
    prove(routine, ["address", "target"], rotations(2 * np.pi * turns / 64))


def test_cost_of_a_rotation():
    routine = MultiplexedRotation.design([1, 2000, 3001, 4095], 12)
    assert (routine.counts.toffoli, routine.counts.t) == (1 + 12 - 3, 4 * 10 + 2)
    assert routine.with_control().counts.toffoli == routine.counts.toffoli + 2
    assert MultiplexedRotation.design([16, 32000, 48016, 65520], 16) == routine


def test_gradient_state():
    state = np.exp(-2j * np.pi * np.arange(32) / 32) / np.sqrt(32)
    routine = GradientState(5)
    assert routine.counts[Gate.PHASE] == 2
    for form, inputs in [(routine, {}), (routine.with_control(), {"control": 1})]:
        registers, amplitudes = run_sparse(form, inputs)
        np.testing.assert_allclose(amplitudes, state[registers["gradient"]], atol=1e-12)
        assert len(amplitudes) == 32
    registers, amplitudes = run_sparse(routine.with_control(), {"gradient": 21})
    assert list(registers["gradient"]) == [21] and amplitudes == pytest.approx([1])


@pytest.mark.parametrize("size", range(6))
def test_reflection(size):
    prove(Reflection(size), ["ancilla"], np.diag([1] + [-1] * (2**size - 1)))
    assert Reflection(size).counts.toffoli == max(size - 2, 0)


def test_swap():
    exchange = np.eye(16).reshape(4, 4, 16).swapaxes(0, 1).reshape(16, 16)
    prove(SwapRegisters(2), ["first", "second"], exchange)


@pytest.mark.parametrize("max_error", [0, 1.5])
def test_a_walsh_series_is_added_in_place(max_error):
    turns = np.rint(9 * np.sin(np.arange(8) / 3 - 1))
    options = {"max_error": max_error, "methods": ["walsh_hadamard"]}
    rotation = MultiplexedRotation.design(turns, 5, **options)
    phase = DiagonalPhase.design(turns, 5, **options)
    prove(rotation, ["address", "target"], rotations(rotation.angles))
    prove(phase, ["address"], np.diag(np.exp(1j * phase.angles)))
    error = np.angle(np.exp(1j * (phase.angles - 2 * np.pi * turns / 32))) * 32 / (2 * np.pi)
    assert np.abs(error).max() <= max_error + 1e-12
    assert rotation.counts.toffoli == rotation.adder.counts.toffoli


@pytest.mark.parametrize(("turns", "bits"), [([np.inf], 5), ([0.5, 1], 5), ([1], -1), ([1], 70)])
def test_bad_input(turns, bits):
    with pytest.raises(InputError):
        DiagonalPhase.design(turns, bits)
