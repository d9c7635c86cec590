"""Qualtran, a peer library, reaches our Toffoli count through `qml.to_bloq`."""

import numpy as np
import pennylane as qml
import pytest

from rovib_pl import templates as t

counting = pytest.importorskip(
    "qualtran.resource_counting", reason="Qualtran is optional: install the extra `peers`"
)
TABLE = np.random.default_rng(0).integers(8, size=32)


def toffolis(bloq):
    cost = counting.get_cost_value(bloq, counting.QECGatesCost()).total_t_and_ccz_count()
    return cost["n_ccz"] + cost["n_t"] / 4


@pytest.mark.parametrize("template", [t.WalshQROM, t.SelectSwapQROM, t.DirtyQROM, t.TableLookup])
def test_qualtran_counts_the_same_toffolis(template):
    design = template.design(TABLE)
    bloq = qml.to_bloq(template(design, **qml.registers(design.sizes)))
    assert toffolis(bloq) == design.resources.toffoli > 0


@pytest.mark.parametrize("call_graph", ["estimator", "decomposition"])
@pytest.mark.parametrize(
    "wrap",
    [
        qml.adjoint,
        lambda op: qml.ctrl(op, "c", [0]),
        lambda op: qml.ctrl(qml.adjoint(op), ["c", "d"], [1, 0]),
        lambda op: qml.adjoint(qml.ctrl(op, ["c", "d"])),
    ],
)
def test_adjoints_and_controls_are_ours_and_not_gate_by_gate(wrap, call_graph):
    design = t.SelectSwapQROM.design(TABLE)

    def circuit():
        return wrap(t.SelectSwapQROM(design, **qml.registers(design.sizes)))

    expected = t.count_resources(circuit).toffoli
    assert toffolis(qml.to_bloq(circuit(), call_graph=call_graph)) == expected
    assert toffolis(qml.to_bloq(circuit, call_graph=call_graph)) == expected


def test_qualtran_can_wire_up_a_controlled_template():
    from qualtran import BloqBuilder, CtrlSpec

    op = t.SelectSwapQROM(TABLE, range(5), range(5, 8), range(8, 20))
    _, add = qml.to_bloq(op).get_ctrl_system(CtrlSpec())
    builder = BloqBuilder()
    wires = np.array([builder.add_register(f"q{k}", 1) for k in range(1 + len(op.wires))])
    [control], [others] = add(builder, [wires[0]], {"qubits": wires[1:]})
    whole = builder.finalize(**{f"q{k}": wire for k, wire in enumerate([control, *others])})
    assert toffolis(whole) == t.count_resources(qml.ctrl(op, "c")).toffoli
