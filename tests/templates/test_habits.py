"""What PennyLane's users do with any operation: powers, QSVT, export, and counting."""

import ast
import pickle
from pathlib import Path

import numpy as np
import pennylane as qml
import pennylane.estimator as qre
import pytest

import rovib_pl
from rovib_pl import templates as t
from rovib_pl.errors import InputError
from rovib_pl.simulation import exact_walk
from tests.templates.recorded import lowered
from tests.templates.toys import phase

UNSTABLE = {"resource_keys", "resource_params", "hash", "gate_types", "gate_sizes", "num_allocs"}
graph_on_and_off = pytest.mark.parametrize("graph", [False, True])


@pytest.fixture(scope="module")
def walk():
    """Water's walk in the simulator's form, whose dense matrix would not fit in memory."""
    water = rovib_pl.builtin("water")
    return exact_walk(water, rovib_pl.start_grid(water, count=1, sizes=16))


@graph_on_and_off
@pytest.mark.parametrize("power", [-1, -3, -2.0])
def test_a_negative_power_undoes_the_operation(power, graph):
    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        qml.Hadamard("a"), qml.Hadamard("b")
        qml.pow(phase(), power)
        return qml.density_matrix(["a", "b"])

    with qml.decomposition.toggle_graph_ctx(graph):
        assert circuit()[3, 0] == pytest.approx(1j**power / 4)


def test_an_eager_adjoint_has_a_negative_power():
    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        lookup = t.WalshQROM([1, 2, 3, 0], [0, 1], [2, 3], range(4, 14))
        qml.pow(qml.adjoint(lookup, lazy=False), -1)
        return qml.probs([2, 3])

    assert circuit() == pytest.approx([0, 1, 0, 0])


def test_a_negative_power_is_counted_as_the_adjoints():
    lookup = t.SelectSwapQROM(np.arange(64) ** 2 % 61, range(6), range(6, 12), range(12, 17))
    expected = 3 * t.count_resources(qml.adjoint(lookup)).toffoli
    assert t.count_resources(qml.pow(lookup, -3)).toffoli == expected
    assert qre.estimate(qml.pow(lookup, -3)).gate_counts["Toffoli"] == expected


@graph_on_and_off
def test_the_simulators_step_has_an_inverse_power(walk, graph):
    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        walk.step(), qml.pow(walk.step(), -1)
        return qml.probs(walk.wires)

    with qml.decomposition.toggle_graph_ctx(graph):
        assert circuit()[0] == pytest.approx(1)


@graph_on_and_off
def test_qsvt_gives_a_chebyshev_polynomial_of_water_without_a_matrix(walk, graph):
    def amplitude(make):
        @qml.qnode(qml.device("default.qubit", wires=["c", *walk.wires]))
        def circuit():
            qml.X("c"), make()
            return qml.state()

        return circuit()[2 ** len(walk.wires)]

    def qsvt():
        angles = qml.transform_angles(np.zeros(4), "QSP", "QSVT")
        projectors = [qml.PCPhase(a, 2 ** len(walk.system_wires), walk.wires) for a in angles]
        return qml.QSVT(walk.block_encoding(), projectors)

    assert len(walk.wires) > 13
    with qml.decomposition.toggle_graph_ctx(graph):
        expected = amplitude(lambda: qml.pow(walk.step(), 3))
        assert amplitude(qsvt) == pytest.approx(expected)
        assert amplitude(lambda: qml.ctrl(qsvt(), "c")) == pytest.approx(expected)


def test_qsvt_runs_on_a_templates_gates_and_is_left_alone_elsewhere():
    op = t.DiagonalEncoding([1, 0.5], wires=[0], ancilla_wires=[1, 2, 3], bits=3)
    angles = qml.transform_angles(np.zeros(3), "QSP", "QSVT")
    projectors = [qml.PCPhase(angle, 1, op.ancilla_wires) for angle in angles]

    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        qml.X(0), qml.QSVT(op, projectors)
        return qml.probs(op.ancilla_wires)

    assert circuit()[0] == pytest.approx((2 * 0.5**2 - 1) ** 2)
    assert t.count_resources(circuit).toffoli >= 2 * t.count_resources(op).toffoli
    assert qml.QSVT(qml.Hadamard(1), projectors).has_matrix


@graph_on_and_off
def test_openqasm_gets_a_circuit_without_measurements(graph):
    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        qml.Hadamard("a"), qml.Hadamard("b")
        phase(), qml.TemporaryAND(["a", "b", "c"], control_values=[0, 1])
        return qml.density_matrix(["a", "b", "c"])

    unitary = t.to_gates(circuit, measured=False)
    with qml.decomposition.toggle_graph_ctx(graph):
        text = qml.to_openqasm(unitary, measure_all=False)()
    assert text.count("ccx") == 2 + 2 + 1 and "if(" not in text
    assert all(line.count("q[") == 1 for line in text.splitlines() if line.startswith("id "))
    np.testing.assert_allclose(unitary(), circuit(), atol=1e-12)


def test_the_simulators_form_is_not_counted_as_if_it_were_the_circuit(walk):
    for op in (walk.step(), qml.ctrl(qml.pow(walk.step(), 4), "c")):
        for count in (t.count_resources, qre.estimate):
            with pytest.raises(InputError, match="simulator's form"):
                count(op)
    co = rovib_pl.builtin("co")
    with pytest.warns(UserWarning, match="simulator's form"):
        lowered(exact_walk(co, rovib_pl.start_grid(co, count=1, sizes=2)).step())


@pytest.mark.parametrize("transform", [t.to_gates, lambda qnode: qnode])
def test_specs_of_a_devices_own_gates_are_refused(transform):
    @qml.qnode(qml.device("null.qubit"))
    def circuit():
        phase()
        return qml.probs("a")

    with pytest.raises(InputError, match='level="device"'):
        t.Resources.from_specs(qml.specs(transform(circuit), level="device")())


def test_the_gate_set_can_be_pickled_and_not_changed():
    assert pickle.loads(pickle.dumps(t.GATE_SET)) == t.GATE_SET
    with pytest.raises(TypeError):
        t.GATE_SET["T"] = 0


def test_pennylanes_unstable_names_are_used_in_one_file():
    def names(node):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("pennylane"):
            return {"a private name" for alias in node.names if alias.name.startswith("_")}
        defined = isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        found = {getattr(node, "attr", None), getattr(node, "name", None), defined and node.id}
        return found & UNSTABLE

    users = {
        path.name
        for room in ("templates", "simulation", "cli")
        for path in (Path(rovib_pl.__file__).parent / room).glob("*.py")
        if any(map(names, ast.walk(ast.parse(path.read_text()))))
    }
    assert users == {"_compat.py"}
