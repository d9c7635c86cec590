"""The simulators agree with dense matrices, and catch the faults that they are there to catch."""

from dataclasses import dataclass

import numpy as np
import pennylane as qml
import pytest

from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.routine import Routine, Step, gate
from tests.support.simulate import block, run_bits, run_sparse

OPERATORS = {
    Gate.X: qml.X,
    Gate.Z: qml.Z,
    Gate.H: qml.H,
    Gate.S: qml.S,
    Gate.T: qml.T,
    Gate.CNOT: qml.CNOT,
    Gate.CZ: qml.CZ,
    Gate.SWAP: qml.SWAP,
    Gate.TOFFOLI: qml.Toffoli,
}
EVERY_STATE = {"data": np.arange(8)}


@dataclass(frozen=True, eq=False, repr=False)
class Listed(Routine):
    listed: tuple
    registers = {"data": 3}  # noqa: RUF012
    work = 1

    def steps(self):
        return iter(self.listed)


def test_random_gates_against_pennylane():
    rng = np.random.default_rng(0)
    kinds = [list(OPERATORS)[i] for i in rng.integers(len(OPERATORS), size=80)]
    steps = [gate(k, *rng.permutation(3)[: OPERATORS[k].num_wires].tolist()) for k in kinds]
    tape = qml.tape.QuantumScript([OPERATORS[step.op](step.wires) for step in steps])
    expected = qml.matrix(tape, wire_order=range(3))
    np.testing.assert_allclose(block(Listed(tuple(steps)), "data"), expected, atol=1e-12)
    np.testing.assert_allclose(
        block(Listed(tuple(steps)).adjoint(), "data"), expected.conj().T, atol=1e-12
    )


@pytest.mark.parametrize("run", [run_bits, run_sparse])
@pytest.mark.parametrize(
    "steps",
    [
        (gate(Gate.CNOT, 0, 3),),
        (gate(Gate.AND, 0, 1, 2),),
        (gate(Gate.AND, 0, 1, 3), gate(Gate.UNAND, 0, 2, 3)),
        (gate(Gate.CNOT, 1, 1),),
    ],
)
def test_faults_are_caught(run, steps):
    with pytest.raises(AssertionError):
        run(Listed(steps), EVERY_STATE)


@pytest.mark.parametrize("run", [run_bits, run_sparse])
def test_a_measurement_leaves_a_sign_until_it_is_repaired(run):
    measured = (gate(Gate.AND, 0, 1, 3), gate(Gate.H, 3), gate(Gate.MEASURE, 3))
    repaired = (*measured, Step(Gate.CZ, (0, 1), condition=(3,)))
    for steps, totals in [(measured, {4, 8}), (repaired, {8})]:
        runs = (run(Listed(steps), EVERY_STATE, seed=seed) for seed in range(8))
        assert {round(kets.amplitudes.sum().real, 9) for kets in runs} == totals
