"""The checks that every template must pass. A new one fails here until it has a case."""

from pathlib import Path

import numpy as np
import pennylane as qml
import pennylane.estimator as qre
import pytest

from rovib_pl import templates
from rovib_pl.errors import InputError
from rovib_pl.templates import GATE_SET, Resources, count_resources
from tests.support.marks import slow_except
from tests.templates.catalogue import CASES, DATA, design_of, discovered, wires_for
from tests.templates.recorded import lowered, specs_of

DOCS = Path(__file__).parents[2] / "docs" / "templates.md"
ESTIMATOR_NAMES = {"X": "PauliX", "Z": "PauliZ"}
pytestmark = pytest.mark.parametrize("template", discovered(), ids=lambda kind: kind.__name__)


def placed(template, data="3 entries"):
    design = design_of(template, data)
    return template(design, **wires_for(design))


@pytest.mark.parametrize("data", slow_except(DATA, "1 entry", "3 entries"))
def test_the_emitted_gates_have_the_stated_action_and_counts(template, data):
    design = design_of(template, data)
    CASES[template].check(design, DATA[data])
    assert Resources.from_specs(lowered(placed(template, data)).specs) == design.resources


def test_pennylane_finds_it_valid(template):
    op = placed(template, "2 entries")
    # PennyLane's capture needs an older JAX, and its check of wire maps runs out of letters.
    qml.ops.functions.assert_valid(op, skip_capture=True, skip_wire_mapping=len(op.wires) > 26)
    renamed = op.map_wires({wire: f"new {wire}" for wire in op.wires})
    assert set(lowered(renamed).wires) == {f"new {wire}" for wire in op.wires}


@pytest.mark.parametrize(
    "wrap",
    [
        pytest.param(lambda op: op, marks=pytest.mark.slow),
        pytest.param(qml.adjoint, marks=pytest.mark.slow),
        lambda op: qml.ctrl(qml.adjoint(op), "c", [0]),
    ],
    ids=["plain", "adjoint", "controlled adjoint"],
)
def test_every_route_to_a_count_agrees(template, wrap):
    def circuit():
        wrap(placed(template))

    emitted = specs_of(circuit)
    assert count_resources(circuit) == emitted
    with qml.decomposition.toggle_graph_ctx(True):
        [tape], _ = qml.decompose(qml.tape.make_qscript(circuit)(), gate_set=GATE_SET)
    assert Resources.from_specs(tape.specs).gates == emitted.gates
    estimate = qre.estimate(circuit, gate_set=GATE_SET)()
    estimated = {ESTIMATOR_NAMES.get(name, name): n for name, n in estimate.gate_counts.items()}
    assert estimated == {name: n for name, n in emitted.gates.items() if name != "MidMeasureMP"}
    assert estimate.total_wires == emitted.wires
    assert qre.estimate(circuit)().gate_counts.get("Toffoli", 0) == emitted.toffoli


def test_specs_shows_it_as_one_gate_until_it_is_lowered(template):
    @qml.qnode(qml.device("null.qubit"))
    def circuit():
        placed(template)
        return qml.state()

    assert qml.specs(circuit)()["resources"].gate_types == {template.__name__: 1}


@pytest.mark.slow
def test_large_tables_that_differ_in_the_middle_are_told_apart(template):
    make, _, size = CASES[template]
    first = np.cos(np.arange(size) / size) if size else DATA["2 entries"]
    second = np.where(np.arange(size) == size // 2, -first, first) if size else DATA["5 entries"]
    designs = [make(values) for values in (first, first.copy(), second)]
    one, same, other = (template(d, **qml.registers(d.sizes)) for d in designs)
    assert one == same and hash(one) == hash(same)
    assert one != other and hash(one) != hash(other)
    nested = [qml.QuantumPhaseEstimation(op, estimation_wires=["e"]) for op in (one, other)]
    assert hash(nested[0]) != hash(nested[1])


def test_wrong_wires_are_refused_with_both_numbers(template):
    design = design_of(template, "5 entries")
    wires, total = wires_for(design), sum(design.sizes.values())
    for name, size in design.sizes.items():
        with pytest.raises(InputError, match=rf"needs (at least )?{size} {name}; got {size - 1}\b"):
            template(design, **{**wires, name: wires[name][1:]})
        longer = {**wires, name: [*wires[name], "spare"]}
        if name in ("work_wires", "gradient_wires"):
            assert template(design, **longer) == template(design, **wires)
        else:
            with pytest.raises(InputError, match=rf"needs {size} {name}; got {size + 1}\b"):
                template(design, **longer)
    shared = next(iter(wires.values()))[0]
    with pytest.raises(InputError, match=f"needs {total} different wires; got {total - 1}"):
        template(design, **{**wires, "work_wires": [shared, *wires["work_wires"][1:]]})
    with pytest.raises(InputError, match="takes its registers by name"):
        template(design, *wires.values())
    with pytest.raises(InputError, match="has no other_wires; its registers are"):
        template(design, other_wires=range(total))


def test_nan_is_refused(template):
    if template in (templates.PhaseGradient, templates.HamiltonianEncoding):  # they take no table
        with pytest.raises(InputError, match=r"got (nan|float)"):
            template.design(np.nan)
    elif template is templates.DVROracle:
        with pytest.raises(InputError, match="got 1 NaN"):
            template.design("hermite", 2, nodes=[0, np.nan], bits=4)
    else:
        with pytest.raises(InputError, match=r"must be finite; got \d+ NaN"):
            CASES[template].make(np.array([0.5, np.nan, 1.0]))


def test_it_is_exported_and_in_the_catalogue(template):
    assert template.__name__ in templates.__all__
    assert f"| `{template.__name__}` |" in DOCS.read_text()
