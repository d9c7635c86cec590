"""Small templates on default.qubit, through PennyLane's own decomposition machinery."""

import jax
import numpy as np
import pennylane as qml
import pytest

from rovib_pl import templates as t

TABLE = np.array([1, 3, 0, 2])
graph_on_and_off = pytest.mark.parametrize("graph", [False, True])


@graph_on_and_off
@pytest.mark.parametrize("value", [0, 1])
@pytest.mark.parametrize("template", [t.WalshQROM, t.SelectSwapQROM, t.DirtyQROM, t.TableLookup])
def test_a_controlled_lookup_and_its_adjoint_leave_the_right_phases(template, value, graph):
    design = template.design(TABLE)
    wires = qml.registers(design.sizes)
    observed = ["c", *wires["address_wires"]]

    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        for wire in observed:
            qml.Hadamard(wire)
        qml.ctrl(template(design, **wires), "c", [value])
        qml.Z(wires["value_wires"][0]), qml.S(wires["value_wires"][1])
        qml.ctrl(qml.adjoint(template(design, **wires)), "c", [value])
        return qml.density_matrix(observed)

    expected = np.ravel([1j ** (TABLE * (control == value)) for control in (0, 1)]) / np.sqrt(8)
    with qml.decomposition.toggle_graph_ctx(graph):
        np.testing.assert_allclose(circuit(), np.outer(expected, expected.conj()), atol=1e-12)


@graph_on_and_off
def test_a_hadamard_test_reads_an_entry_of_a_block_encoding(graph):
    design = t.DiagonalEncoding.design([1, -0.5, 0.25, 0], bits=3, lookup="select_swap")
    wires = qml.registers(design.sizes)

    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        qml.X(wires["system_wires"][1]), qml.Hadamard("c")
        qml.ctrl(t.DiagonalEncoding(design, **wires), "c", [0])
        return qml.expval(qml.X("c"))

    with qml.decomposition.toggle_graph_ctx(graph):
        assert design.zeta * circuit() == pytest.approx(-0.5)


def test_a_real_measured_uncomputation_runs_shot_by_shot():
    design = t.SelectSwapQROM.design([1, 3, 0, 2, 2, 1, 3, 3])
    wires = qml.registers(design.sizes)

    @t.to_gates
    @qml.qnode(qml.device("default.qubit", seed=0), shots=12)
    def circuit():
        for wire in wires["address_wires"]:
            qml.Hadamard(wire)
        t.SelectSwapQROM(design, **wires)
        qml.adjoint(t.SelectSwapQROM(design, **wires))
        for wire in wires["address_wires"]:
            qml.Hadamard(wire)
        return qml.sample(wires=wires["address_wires"] + wires["value_wires"])

    assert t.count_resources(circuit).gates["MidMeasureMP"] >= 2
    assert not circuit().any()


def test_gates_around_a_template_can_be_differentiated_and_compiled():
    design = t.MultiplexedRY.design([0, np.pi / 4], bits=4)
    wires = qml.registers(design.sizes)

    @qml.qnode(qml.device("default.qubit"))
    def circuit(angle):
        t.PhaseGradient(
            t.PhaseGradient.design(4),
            gradient_wires=wires["gradient_wires"],
            work_wires=wires["work_wires"],
        )
        qml.RY(angle, wires["address_wires"])
        t.MultiplexedRY(design, **wires)
        return qml.expval(qml.Z(wires["target_wires"]))

    slope = np.sin(0.3) / 2 * (np.cos(np.pi / 4) - 1)
    assert jax.jit(jax.grad(circuit))(0.3) == pytest.approx(slope)
