"""The gates that PennyLane holds after `to_gates`, read back for the wide-circuit simulators."""

from dataclasses import dataclass

import pennylane as qml

from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.routine import Routine, Step
from rovib_pl.templates import Resources, to_gates

GATES = {
    "PauliX": Gate.X,
    "PauliZ": Gate.Z,
    "Hadamard": Gate.H,
    "S": Gate.S,
    "Adjoint(S)": Gate.S_DAGGER,
    "T": Gate.T,
    "Adjoint(T)": Gate.T_DAGGER,
    "CNOT": Gate.CNOT,
    "CZ": Gate.CZ,
    "SWAP": Gate.SWAP,
    "Toffoli": Gate.TOFFOLI,
    "TemporaryAND": Gate.AND,
    "Adjoint(TemporaryAND)": Gate.UNAND,
    "PhaseShift": Gate.PHASE,
    "MidMeasureMP": Gate.MEASURE,
}


@dataclass(frozen=True, eq=False, repr=False)
class Recorded(Routine):
    sizes: dict
    gates: list

    @property
    def registers(self):
        return {name: size for name, size in self.sizes.items() if name != "work"}

    @property
    def work(self):
        return self.sizes["work"]

    def steps(self):
        return iter(self.gates)


def lowered(*ops):
    [tape], _ = to_gates(qml.tape.QuantumScript(ops))
    return tape


def specs_of(make):
    """The documented route to counts: `to_gates`, then `qml.specs`."""

    @to_gates
    @qml.qnode(qml.device("null.qubit"))
    def circuit():
        make()
        return qml.state()

    return Resources.from_specs(qml.specs(circuit, compute_depth=False)())


def record(wires, *ops):
    """The lowered `ops` on the named registers `wires`, whose names lose their "_wires"."""
    registers = {name.removesuffix("_wires"): list(labels) for name, labels in wires.items()}
    registers["work"] = registers.pop("work")
    order = [label for labels in registers.values() for label in labels]
    place = {label: position for position, label in enumerate(order)}
    gates, latest = [], {}
    for op in lowered(*ops).operations:
        condition = ()
        if isinstance(op, qml.ops.Conditional):
            measurements = op.meas_val.measurements
            assert all(latest[one.wires[0]] is one for one in measurements)
            condition, op = tuple(place[one.wires[0]] for one in measurements), op.base
        if isinstance(op, qml.ops.MidMeasure):
            assert op.reset
            latest[op.wires[0]] = op
        if op.name != "Identity":
            at = tuple(place[label] for label in op.wires)
            gates.append(Step(GATES[op.name], at, *op.parameters, condition=condition))
    return Recorded({name: len(labels) for name, labels in registers.items()}, gates)
