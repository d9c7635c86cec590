"""The narrow form's gates as PennyLane's own operations, for devices that lack our kernels."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from rovib_pl.circuits.blocks.ideal import (
    Exchange,
    Flag,
    IdealGate,
    IdealGates,
    Offset,
    Orthogonal,
    Reflect,
    Select,
    Wires,
)

Labels = Sequence[Hashable]


def builtins(gates: IdealGates, labels: Labels) -> Iterator[Operator]:
    """The operations of `gates`, whose wire -1 is the last of `labels`."""
    for gate in gates:
        yield from _operations(gate, labels)


def _operations(gate: IdealGate, labels: Labels) -> Iterator[Operator]:
    def named(wires: Wires) -> list[Hashable]:
        return [labels[wire] for wire in wires]

    match gate:
        case Orthogonal():
            yield qml.QubitUnitary(np.asarray(gate.matrix, complex), named(gate.wires))
        case Flag():
            angles = 2 * np.arctan2(gate.sin, gate.cos)
            address = tuple(axis for axis in range(-angles.ndim, 0) if angles.shape[axis] == 2)
            yield qml.Z(labels[gate.wire])
            if address:
                turn = qml.SelectPauliRot(angles.ravel(), named(address), labels[gate.wire], "Y")
                yield from _unpacked(turn)
            else:
                yield qml.RY(float(angles), labels[gate.wire])
        case Reflect() if gate.wires:
            *others, last = named(gate.wires)
            flips = [qml.X(last), qml.Z(last)] * 2  # X Z X Z = -1
            yield from (flips[0], _where(others, 0, flips[1]), flips[0], *flips)
        case Exchange():
            yield from map(qml.SWAP, zip(named(gate.first), named(gate.second), strict=True))
        case Offset():
            for slot, offset in enumerate(gate.offsets):
                moves = _move(named(gate.target), offset, gate.kind)
                yield from (_where(named(gate.slot), slot, move) for move in moves)
        case Select():
            for value, branch in enumerate(gate.branches):
                yield from (_where(named(gate.index), value, op) for op in builtins(branch, labels))


def _unpacked(op: Operator) -> Iterator[Operator]:
    """The gates inside `op`, since default.qubit would build a product's whole matrix."""
    if isinstance(op, qml.SelectPauliRot | qml.ops.CompositeOp):
        for part in op.decomposition():
            yield from _unpacked(part)
    else:
        yield op


def _move(target: Labels, offset: int, kind: str) -> Iterator[Operator]:
    """Flips for each set bit of `offset`, with their carries if it is added."""
    for place in range(len(target)):
        if offset >> len(target) - 1 - place & 1:
            for wire in range(0 if kind == "shift" else place, place + 1):
                lower = target[wire + 1 : place + 1]
                yield _where(lower, (1 << len(lower)) - 1, qml.X(target[wire]))


def _where(wires: Labels, value: int, op: Operator) -> Operator:
    """`op` where `wires` hold `value`."""
    if not wires:
        return op
    return qml.ctrl(op, wires, [value >> place & 1 for place in reversed(range(len(wires)))])
