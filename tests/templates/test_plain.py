"""Templates made from plain data and wires, as PennyLane's own are."""

import inspect
import pickle
from functools import cache
from unittest import mock

import jax
import numpy as np
import pennylane as qml
import pennylane.estimator as qre
import pytest

from rovib_pl import templates as t
from rovib_pl.errors import InputError
from tests.support.simulate import block, run_bits
from tests.templates.catalogue import CASES, DATA, design_of, discovered, wires_for
from tests.templates.recorded import lowered, record, specs_of

LOOKUPS = [t.WalshQROM, t.SelectSwapQROM, t.DirtyQROM, t.TableLookup]
TABLE = np.random.default_rng(0).integers(8, size=64)
each_template = pytest.mark.parametrize("template", discovered(), ids=lambda kind: kind.__name__)


@cache
def arguments_of(template):
    """The data and options from which the catalogue designs this template."""
    with mock.patch.object(template, "design", autospec=True, side_effect=template.design) as spy:
        CASES[template].make(DATA["3 entries"])
    args, options = spy.call_args
    return ((), {}) if template is t.PhaseGradient else (args, options)


def plain(template, *left_out):
    args, options = arguments_of(template)
    wires = wires_for(design_of(template, "3 entries"))
    if template is t.PhaseGradient:
        left_out = ("work_wires",) if left_out else ()
    return template(*args, **{k: v for k, v in wires.items() if k not in left_out}, **options)


def gates_of(op):
    """The gates of an operation that was given no work wires, with one register for its own."""
    added = [wire for wire in lowered(op).wires if wire not in op.wires]
    return record({"all": op.wires, "work": added}, op)


@each_template
def test_data_and_all_wires_give_the_gates_of_the_design(template):
    design, op = design_of(template, "3 entries"), plain(template)
    wires = wires_for(design)
    assert record(wires, op).gates == record(wires, template(design, **wires)).gates
    assert all(list(getattr(op, name)) == labels for name, labels in wires.items())


@each_template
def test_left_out_wires_are_supplied_and_counted(template):
    op = plain(template, "work_wires", "gradient_wires", "garbage_wires")
    counted = t.count_resources(op)
    assert counted == specs_of(lambda: qml.apply(op))
    estimate = qre.estimate(op)
    assert estimate.gate_counts.get("Toffoli", 0) == counted.toffoli
    assert estimate.total_wires == counted.wires
    if op.has_matrix and len(op.wires) < 8:  # simulators use it in place of the gates
        starts = slice(None, None, 2 ** len(op.registers.get("value_wires", ())))
        inverse = qml.ctrl(qml.adjoint(op, lazy=False), "c")
        got = block(gates_of(op), "all", columns=np.arange(2 ** len(op.wires))[starts])
        np.testing.assert_allclose(got, qml.matrix(op)[:, starts], atol=1e-10)
        np.testing.assert_allclose(
            qml.matrix(inverse)[len(got) :, len(got) :], op.matrix().conj().T
        )


@each_template
def test_designs_and_operations_can_be_pickled(template):
    design, op = design_of(template, "3 entries"), plain(template, "work_wires", "gradient_wires")
    copy, op_copy = pickle.loads(pickle.dumps((design, op)))
    assert (copy.resources, op_copy) == (design.resources, op)
    if hasattr(design, "matrix"):
        wider = design.adjoint().embed(design.system_qubits + 1, range(design.system_qubits))
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(wider)).matrix(), wider.matrix())


@each_template
def test_help_explains_every_argument(template):
    names = list(inspect.signature(template).parameters)
    assert "work_wires" in names
    assert [name for name in names if f"\n    {name}: " not in template.__doc__] == []


@pytest.mark.parametrize("template", LOOKUPS)
@pytest.mark.parametrize("work", [None, range(9, 60)])
def test_a_lookup_leaves_its_work_wires_clean(template, work):
    op = template(TABLE, range(6), range(6, 9), work)
    spare = [wire for wire in lowered(op).wires if wire not in range(9)]
    gates = record({"address": range(6), "value": range(6, 9), "work": spare}, op)
    out, phases = run_bits(gates, {"address": np.arange(64)})  # which checks the work wires
    np.testing.assert_array_equal(out["value"], TABLE)
    np.testing.assert_allclose(phases, 1)


@pytest.mark.parametrize("template", LOOKUPS)
@pytest.mark.parametrize("work", [None, range(6, 40)])
def test_rows_of_bits_act_as_in_pennylanes_qrom(template, work):
    def state(lookup, rows):
        @qml.qnode(qml.device("default.qubit"))
        def circuit():
            qml.Hadamard(0), qml.Hadamard(1), qml.Hadamard(2)
            lookup(rows, control_wires=[0, 1, 2], target_wires=[3, 4], work_wires=work)
            return qml.density_matrix(range(5))

        return circuit()

    rows = [[0, 1], [0, 0], [0, 1]]  # with a spare control wire, and a target wire that stays 0
    expected = state(lambda rows, work_wires, **wires: qml.QROM(rows, **wires, work_wires=[]), rows)
    np.testing.assert_allclose(state(template, rows), expected, atol=1e-12)
    assert template(["01", "00", "01"], [0, 1], [3, 4]) == template(rows, [0, 1], [3, 4])


def test_rows_of_bits_are_not_misread_in_silence():
    rows = [[0, 1], [1, 1]]
    with pytest.warns(UserWarning, match="as a table of 4 single bits"):
        assert t.WalshQROM.design(rows).loaded.tolist() == rows
    with pytest.raises(InputError, match="rows of 2 bits need as many target_wires; got 3"):
        t.WalshQROM(rows, [0], [1, 2, 3])


def test_more_work_wires_buy_fewer_toffolis():
    table = np.random.default_rng(0).integers(1, 8, size=1024)
    costs = []
    for count in (9, 12, 20, 40, 120):
        op = t.SelectSwapQROM(table, range(10), range(10, 13), range(13, 13 + count))
        costs.append(t.count_resources(op))
        assert costs[-1].wires <= 13 + count
    toffolis = [cost.toffoli for cost in costs]
    assert toffolis == sorted(toffolis, reverse=True) and 4 * toffolis[-1] < toffolis[0]
    with pytest.raises(InputError, match="needs at least 9 work_wires; got 8"):
        t.SelectSwapQROM(table, range(10), range(10, 13), range(13, 21))


def test_junk_may_stay_on_the_work_wires_until_the_adjoint():
    op = t.WalshQROM(TABLE, range(6), range(6, 9), range(9, 60), clean=False)
    assert t.count_resources(op).toffoli == t.WalshQROM.design(TABLE).resources.toffoli
    assert op.garbage_wires[0] == 9
    with pytest.raises(InputError, match=r"clean=False needs at least \d+ work_wires"):
        t.WalshQROM(TABLE, range(6), range(6, 9), clean=False)


def test_a_real_table_fills_the_target_wires():
    op = t.TableLookup([0.1, 0.35, 0.8], [0, 1], [2, 3, 4])
    assert op.step == pytest.approx(0.1) and op.error <= 0.05 + 1e-12
    with pytest.raises(InputError, match="needs at least 4 target_wires; got 3"):
        t.TableLookup([1, 9], [0], [1, 2, 3])


def test_a_transform_needs_only_its_own_wires():
    @qml.qnode(qml.device("default.qubit", wires=3))
    def circuit():
        t.DVRTransform("hermite", wires=range(3))
        return qml.state()

    weights = np.polynomial.hermite.hermgauss(8)[1] / np.sqrt(np.pi)
    np.testing.assert_allclose(circuit(), np.sqrt(weights), atol=1e-3)


@pytest.mark.parametrize("graph", [False, True])
def test_added_wires_survive_adjoints_and_several_controls(graph):
    def encode():
        t.DiagonalEncoding([1, 0.5], wires=[0], ancilla_wires=[1, 2, 3])  # which sets the bits

    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        qml.X(0), qml.Hadamard("c")
        qml.ctrl(qml.adjoint(encode), ["c", "d"], [1, 0])()
        return qml.expval(qml.X("c"))

    with qml.decomposition.toggle_graph_ctx(graph):
        assert circuit() == pytest.approx(0.5)


def test_traced_data_are_refused_with_the_reason():
    with pytest.raises(InputError, match="JAX cannot trace them"):
        jax.jit(lambda values: t.DiagonalEncoding(values, wires=[0]).zeta)(np.ones(2))


def test_operations_compose_on_their_own_wires():
    with qml.queuing.AnnotatedQueue() as queue:
        first = t.DiagonalEncoding([1, 0.5], ["x"], bits=3)
        second = t.SparseEncoding([[0, 1], [0, 0]], ["y"], bits=3)
        total = t.SumEncoding([first, qml.adjoint(second)], wires=["y", "x"])
    assert queue.queue == [total]
    expected = np.kron(np.eye(2), np.diag([1, 0.5])) + np.kron([[0, 0], [1, 0]], np.eye(2))
    np.testing.assert_allclose(total.form.design.matrix(), expected, atol=1e-3)
    placed = t.DiagonalEncoding([1, 0.5], ["x"], ["a", "b", "c"], range(9), bits=3)
    assert t.QubitizationWalk(placed).ancilla_wires == placed.ancilla_wires
    with pytest.raises(InputError, match="acts on wire 'y'"):
        t.SumEncoding([first, second], wires=["x"])


@pytest.mark.parametrize(
    "hamiltonian",
    [
        qml.Hamiltonian([0.5, -0.3, 0.2], [qml.X("b") @ qml.Z("a"), qml.Y("a"), qml.I("b")]),
        -2 * qml.Y("a") @ qml.Y("b"),
        qml.dot([1, -1], [qml.Y("a") @ qml.X("b"), qml.I("a")]),
    ],
)
def test_a_pennylane_hamiltonian_is_encoded_by_its_own_terms(hamiltonian):
    op = t.PauliEncoding(hamiltonian, wires=["a", "b"], bits=5)
    exact = qml.matrix(hamiltonian, wire_order=["a", "b"])
    for wrapped, switch, scale in [(op, 0, op.zeta), (qml.ctrl(op, "c"), 1, op.zeta)]:
        spare = [wire for wire in lowered(wrapped).wires if wire not in ["c", *op.wires]]
        registers = {"c": ["c"], "system": ["a", "b"], "ancilla": op.ancilla_wires, "work": spare}
        got = scale * block(record(registers, wrapped), "system", c=switch)
        np.testing.assert_allclose(got, op.form.design.matrix(), atol=1e-10)
        assert np.linalg.norm(got - exact, 2) <= op.error + 1e-10 < 0.2


def test_a_hamiltonian_may_be_too_wide_for_a_matrix_but_must_be_hermitian():
    chain = qml.sum(*(qml.Z(k) @ qml.Z(k + 1) for k in range(64)))
    assert t.count_resources(t.PauliEncoding(chain)).toffoli == 64 - 2
    with pytest.raises(InputError, match="must be Hermitian"):
        t.PauliEncoding(1j * qml.X(0))
