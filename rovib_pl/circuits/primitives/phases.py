"""Phases that Clifford and T gates give exactly."""

from collections.abc import Iterator, Sequence

from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.routine import Step, gate, undo

_EIGHTHS = (
    (),
    (Gate.T,),
    (Gate.S,),
    (Gate.S, Gate.T),
    (Gate.Z,),
    (Gate.Z, Gate.T),
    (Gate.S_DAGGER,),
    (Gate.T_DAGGER,),
)


def eighth_turns(eighths: int, wire: int) -> list[Step]:
    """The phase exp(i pi eighths / 4) on |1>."""
    return [gate(kind, wire) for kind in _EIGHTHS[eighths % 8]]


def global_phase(eighths: int, wire: int) -> list[Step]:
    """The phase exp(i pi eighths / 4) on every state, from Cliffords on any one wire."""
    odd = [gate(Gate.H, wire), gate(Gate.S, wire)] * 3 * (eighths % 2)
    half = eighth_turns(eighths - eighths % 2, wire)
    return odd + ([*half, gate(Gate.X, wire)] * 2 if half else [])


def conjunction(wires: Sequence[int], work: Sequence[int]) -> tuple[int, list[Step]]:
    """A wire that holds the AND of `wires`, and the len(wires) - 1 ANDs that put it there."""
    held = [wires[0], *work[: len(wires) - 1]]
    return held[-1], [gate(Gate.AND, held[i - 1], wires[i], held[i]) for i in range(1, len(wires))]


def sign_on_ones(wires: Sequence[int], work: Sequence[int]) -> Iterator[Step]:
    """The sign -1 where all of `wires` are set, for len(wires) - 2 ANDs and work wires."""
    if len(wires) == 1:
        yield gate(Gate.Z, wires[0])
        return
    others, ands = conjunction(wires[:-1], work)
    yield from (*ands, gate(Gate.CZ, others, wires[-1]), *undo(ands))


def on_each(kind: Gate, wires: Sequence[int]) -> list[Step]:
    """A one-wire gate on each of `wires`."""
    return [gate(kind, wire) for wire in wires]


def fan_out(control: int, wires: Sequence[int]) -> list[Step]:
    """Complement `wires` if `control` is set."""
    return [gate(Gate.CNOT, control, wire) for wire in wires]
