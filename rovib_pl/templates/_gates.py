"""The elementary gates as PennyLane operations."""

from collections.abc import Hashable, Iterator, Sequence
from functools import cache

import pennylane as qml
from pennylane.decomposition import CompressedResourceOp, adjoint_resource_rep, resource_rep
from pennylane.operation import Operator
from pennylane.ops import Adjoint, Conditional, MeasurementValue, MidMeasure

from rovib_pl.circuits.primitives.gates import INVERSE, Counts, Gate
from rovib_pl.circuits.primitives.routine import Routine, lower

# The other three gates are the adjoints of these, as PennyLane spells them.
OPERATIONS: dict[Gate, type[Operator]] = {
    Gate.X: qml.PauliX,
    Gate.Z: qml.PauliZ,
    Gate.H: qml.Hadamard,
    Gate.S: qml.S,
    Gate.T: qml.T,
    Gate.CNOT: qml.CNOT,
    Gate.CZ: qml.CZ,
    Gate.SWAP: qml.SWAP,
    Gate.TOFFOLI: qml.Toffoli,
    Gate.AND: qml.TemporaryAND,
    Gate.PHASE: qml.PhaseShift,
    Gate.MEASURE: MidMeasure,
}


def declared(counts: Counts) -> dict[CompressedResourceOp, int]:
    """A tally as a decomposition rule declares it."""
    return {_representation(kind): number for kind, number in counts.items()}


def emit(routine: Routine, wires: Sequence[Hashable]) -> Iterator[Operator]:
    """Every gate of `routine` on these wires. Each is queued if PennyLane is recording."""
    labels = list(wires)
    latest: dict[int, MidMeasure] = {}

    def make(kind: Gate, at: tuple[int, ...], angle: float) -> Operator:
        on = [labels[wire] for wire in at]
        if kind is Gate.PHASE:
            return qml.PhaseShift(angle, on)
        if kind in OPERATIONS:
            return OPERATIONS[kind](on)
        return Adjoint(OPERATIONS[INVERSE[kind]](on))

    # Making an operation is slow, and most recur. A queue, though, holds each object only once.
    gate_of = make if qml.QueuingManager.recording() else cache(make)
    for kind, at, angle, condition in lower(routine):
        assert isinstance(kind, Gate)
        if kind is Gate.MEASURE:
            [op] = qml.measure([labels[at[0]]], reset=True).measurements
            latest[at[0]] = op
        else:
            op = gate_of(kind, at, angle)
        if condition:
            # One flat function: a chain of ^ on measurement values takes cubic time.
            op = Conditional(MeasurementValue([latest[wire] for wire in condition], _parity), op)
        yield op


def _parity(*outcomes: int) -> int:
    return sum(outcomes) % 2


def _representation(kind: Gate) -> CompressedResourceOp:
    if kind in OPERATIONS:
        return resource_rep(OPERATIONS[kind])
    return adjoint_resource_rep(OPERATIONS[INVERSE[kind]])
