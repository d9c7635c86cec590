"""The bridge from a routine to PennyLane, on a toy whose action is known."""

import subprocess
import sys

import numpy as np
import pennylane as qml
import pennylane.estimator as qre
import pytest

from rovib_pl.errors import InputError
from rovib_pl.templates import GATE_SET, Resources, count_resources, to_gates
from tests.templates.recorded import specs_of
from tests.templates.toys import phase

CONTROLS = ["c0", "c1", "c2", "c3", "c4", "c5", "c6"]
ACTION = qml.DiagonalQubitUnitary(np.array([1, 1, 1, 1j]), ["a", "b"])
WRAPPERS = {
    "plain": lambda op: op,
    "adjoint": qml.adjoint,
    "on one": lambda op: qml.ctrl(op, "c0"),
    "on zero": lambda op: qml.ctrl(op, "c0", [0]),
    "on two": lambda op: qml.ctrl(op, CONTROLS[:2], [0, 1]),
    "controlled adjoint": lambda op: qml.ctrl(qml.adjoint(op), "c0"),
    "adjoint controlled": lambda op: qml.adjoint(qml.ctrl(op, "c0", [0])),
    "controlled power": lambda op: qml.ctrl(qml.pow(op, 3), "c0"),
}
each_wrapper = pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
graph_on_and_off = pytest.mark.parametrize("graph", [False, True])


def final_state(make, wires, device="default.qubit"):
    """The state of all wires after `make()`, from a random state of `wires`."""
    start = np.array([1, 1j]) @ np.random.default_rng(0).normal(size=(2, 2 ** len(wires)))

    @qml.qnode(qml.device(device, wires=[*wires, *phase().wires[2:]]))
    def circuit():
        qml.StatePrep(start, wires, normalize=True)
        make()
        return qml.state()

    return circuit()


@graph_on_and_off
@each_wrapper
@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
def test_an_analytic_state_is_exact_despite_measured_uncomputation(wrap, graph, device):
    wires = ["c0", "c1", "a", "b"]
    expected = final_state(lambda: wrap(qml.apply(ACTION)), wires)
    with qml.decomposition.toggle_graph_ctx(graph):
        got = final_state(lambda: wrap(phase()), wires, device=device)
    np.testing.assert_allclose(got, expected, atol=1e-12)


@pytest.mark.parametrize("count", [3, 5, 7])
def test_many_controls_are_right_whether_or_not_clean_wires_run_out(count):
    controls, values = CONTROLS[:count], [0, *[1] * (count - 1)]
    wires = [*controls, "a", "b"]
    expected = final_state(lambda: qml.ctrl(qml.apply(ACTION), controls, values), wires)
    with qml.decomposition.toggle_graph_ctx(True):
        got = final_state(lambda: qml.ctrl(phase(), controls, values), wires)
    np.testing.assert_allclose(got, expected, atol=1e-12)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_k_controls_cost_2k_minus_3_toffolis_more_than_one(count):
    one = count_resources(qml.ctrl(phase(), "c0"))
    assert (
        count_resources(qml.ctrl(phase(), CONTROLS[:count])).toffoli == one.toffoli + 2 * count - 3
    )


@pytest.mark.parametrize("method, shots", [("one-shot", 30), ("tree-traversal", None)])
def test_the_measured_gates_run_and_repair_their_phases(method, shots):
    @to_gates
    @qml.qnode(qml.device("default.qubit", seed=1), mcm_method=method, shots=shots)
    def circuit():
        qml.Hadamard("a"), qml.Hadamard("b")
        phase(3)
        qml.adjoint(ACTION)
        qml.Hadamard("a"), qml.Hadamard("b")
        return qml.probs(["a", "b", "w0", "w1", "w2"])

    assert Resources.from_specs(qml.specs(circuit)()).gates["MidMeasureMP"] == 3
    assert circuit()[0] == pytest.approx(1)


@each_wrapper
def test_specs_the_counter_the_graph_and_the_estimator_agree(wrap):
    counted = count_resources(lambda: wrap(phase(5)))
    assert counted == specs_of(lambda: wrap(phase(5)))

    with qml.decomposition.toggle_graph_ctx(True):
        [tape], _ = qml.decompose(qml.tape.QuantumScript([wrap(phase(5))]), gate_set=GATE_SET)
    by_graph = Resources.from_specs(tape.specs)
    assert (by_graph.toffoli, by_graph.t) == (counted.toffoli, counted.t)

    for estimate in (qre.estimate(wrap(phase(5))), qre.estimate(lambda: wrap(phase(5)))()):
        assert estimate.gate_counts["Toffoli"] == counted.toffoli
        assert estimate.total_wires == counted.wires


def test_one_control_is_cheap_with_the_graph_off():
    for value in (0, 1):
        op = qml.ctrl(phase(5), "c0", [value])
        [tape], _ = qml.decompose(qml.tape.QuantumScript([op]), gate_set=GATE_SET)
        assert Resources.from_specs(tape.specs).toffoli == 2 * (5 + 1)


def test_a_condition_on_a_hundred_measurements_stays_one_gate():
    resources = specs_of(lambda: phase(100))
    assert (resources.gates["MidMeasureMP"], resources.gates["CZ"]) == (100, 1)


def mixed_circuit():
    qml.BasisState(np.array([1, 0, 1]), CONTROLS[:3])
    qml.BasisState(np.array([0, 0, 1]), CONTROLS[:3])
    qml.QROM([[0, 1], [1, 1], [1, 0], [0, 0]], CONTROLS[:2], ["a", "b"], CONTROLS[2:3])
    qml.SemiAdder(CONTROLS[:2], ["a", "b"], ["w0"])
    qml.Barrier()
    qml.QuantumPhaseEstimation(phase(), estimation_wires=CONTROLS[:3])
    qml.ctrl(qml.change_op_basis(qml.Hadamard("a"), phase()), "c0")
    qml.GQSP(phase(), np.ones((3, 3)), control="c0")
    qml.Select([phase(), qml.adjoint(phase())], "c0")
    qml.pow(qml.QFT(CONTROLS[:2]), 3)
    qml.pow(qml.RX(0.1, "a"), 10**12)
    qml.pow(phase(), -2)
    qml.cond(qml.measure("c0"), phase)()


@graph_on_and_off
def test_a_circuit_that_mixes_in_pennylanes_templates_is_counted_exactly(graph):
    with qml.decomposition.toggle_graph_ctx(graph):
        assert count_resources(mixed_circuit) == specs_of(mixed_circuit)


def test_lowering_keeps_the_action_of_a_mixed_circuit():
    @to_gates
    @qml.qnode(qml.device("default.qubit"), mcm_method="tree-traversal")
    def circuit():
        qml.X("a"), qml.X("b")
        qml.QuantumPhaseEstimation(phase(1), estimation_wires=CONTROLS[:2])
        return qml.probs(CONTROLS[:2])

    np.testing.assert_allclose(circuit(), [0, 1, 0, 0], atol=1e-12)  # a quarter turn


def test_huge_powers_are_multiplied_out():
    step = count_resources(qml.ctrl(phase(), "c0")).toffoli
    estimation = qml.QuantumPhaseEstimation(phase(), estimation_wires=range(40))
    assert count_resources(estimation).toffoli == (2**40 - 1) * step
    assert qre.estimate(estimation).gate_counts["Toffoli"] == (2**40 - 1) * step
    for exponent in (10**12, 1e12):
        assert count_resources(qml.ctrl(qml.pow(phase(), exponent), "c0")).toffoli == 10**12 * step
    with pytest.raises(InputError, match="use count_resources"):
        specs_of(lambda: qml.pow(phase(), 10**12))


def test_what_cannot_be_counted_is_named():
    with pytest.raises(InputError, match="BlockEncode has no decomposition"):
        count_resources(qml.BlockEncode(np.eye(2) / 2, [0, 1]))
    with pytest.raises(InputError, match="got list"):
        count_resources([phase()])
    with pytest.raises(InputError, match="apply to_gates"):
        Resources.from_specs(qml.tape.QuantumScript([phase()]).specs)


def test_importing_leaves_global_settings_alone():
    script = (
        "import rovib_pl.templates, pennylane as qml, jax;"
        "assert not (qml.decomposition.enabled_graph() or qml.capture.enabled());"
        "assert not jax.config.jax_enable_x64"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
