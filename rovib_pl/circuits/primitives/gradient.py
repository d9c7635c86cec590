"""The phase-gradient state, and the phases that adding into it kicks back.

On b wires the state is sum_k exp(-2 pi i k / 2**b)|k>, so adding m leaves it as it was, times
exp(2 pi i m / 2**b). Its first wires are a smaller state of the same kind.

Adding into the top three wires would give eighths of a turn, which T, S and Z give directly. So
only the lower wires take part in an addition, and its last carry gets a T gate.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from rovib_pl.circuits.primitives.arithmetic import add_constant, add_register
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.phases import eighth_turns, fan_out, global_phase
from rovib_pl.circuits.primitives.routine import Routine, Step, gate, undo

EXACT_BITS = 3  # Z, S and T give a phase's first three bits without the state
_OVERFLOW = -1  # stands for the wire that an addition's last carry would flip


@dataclass(frozen=True, eq=False, repr=False)
class GradientState(Routine):
    """|0> -> the phase-gradient state of `bits` wires, for bits - 3 rotations and one T gate."""

    bits: int

    @property
    def registers(self) -> dict[str, int]:
        return {"gradient": self.bits}

    @property
    def work(self) -> int:
        return int(self.controlled)

    def steps(self) -> Iterator[Step]:
        for place, wire in enumerate(self.wires["gradient"]):
            if not self.controlled:
                yield from (gate(Gate.H, wire), *_gradient_phase(place, wire))
                continue
            to_x = [gate(kind, wire) for kind in (Gate.S, Gate.H, Gate.T)]  # H conjugated into X
            yield from (*to_x, gate(Gate.CNOT, 0, wire), *undo(to_x))
            both = gate(Gate.AND, 0, wire, *self.wires["work"])
            yield from (both, *_gradient_phase(place, both.wires[-1]), *undo([both]))


def _gradient_phase(place: int, wire: int) -> list[Step]:
    if place < EXACT_BITS:
        return eighth_turns(-(4 >> place), wire)
    return [Step(Gate.PHASE, (wire,), -math.pi / 2**place)]


def kick_register(
    value: Sequence[int],
    bits: int,
    gradient: Sequence[int],
    work: Sequence[int],
    sign: int | None = None,
) -> Iterator[Step]:
    """The phase exp(2 pi i value / 2**bits), conjugated if the wire `sign` is set.

    It takes bits - 3 ANDs and work wires, and at most two T gates.
    """
    low = gradient[EXACT_BITS:bits]
    cut = max(len(value) - len(low), 0)
    top = [(wire, (8 << (len(value) - 1 - i)) >> bits) for i, wire in enumerate(value[:cut])]
    addition = add_register(value[cut:], [_OVERFLOW, *low], work) if low else []
    return _kick(addition, low, top, sign, 0)


def kick_constant(
    constant: int,
    bits: int,
    gradient: Sequence[int],
    work: Sequence[int],
    sign: int | None = None,
    control: int | None = None,
) -> Iterator[Step]:
    """As `kick_register`, for a classical odd value: one AND fewer, unless there is a control.

    With neither a sign nor a control, the phase is global, and `work` must not be empty.
    """
    low = gradient[EXACT_BITS:bits]
    eighths = (8 * constant) >> bits
    addition = add_constant(constant % (1 << len(low)), [_OVERFLOW, *low], work, control)
    if control is not None:
        top = [(control, eighths & weight) for weight in (4, 2, 1) if eighths & weight]
        yield from _kick(addition, low, top, sign, 0)
        return
    yield from global_phase(eighths, work[0] if sign is None else sign)
    yield from _kick(addition, low, [], sign, -2 * eighths)


def _kick(
    addition: Iterable[Step],
    low: Sequence[int],
    top: Iterable[tuple[int, int]],
    sign: int | None,
    on_sign: int,
) -> Iterator[Step]:
    """An addition into `low`, with 1, 2 or 4 eighths of a turn on each wire of `top`."""
    complement = [] if sign is None else fan_out(sign, low)  # turns the addition into a subtraction
    yield from complement
    for step in addition:
        if step.wires[-1] == _OVERFLOW:
            yield from _signed_turn(step.wires[0], 1, sign)
            on_sign -= 1
        else:
            yield step
    yield from complement
    for wire, eighths in top:
        yield from _signed_turn(wire, eighths, sign)
        on_sign -= eighths == 1
    if sign is not None:
        yield from eighth_turns(on_sign, sign)


def _signed_turn(wire: int, eighths: int, sign: int | None) -> list[Step]:
    """A phase on |1> that `sign` conjugates. A single eighth leaves a spare T on `sign`."""
    turn = eighth_turns(eighths, wire)
    if sign is None or eighths == 4:
        return turn
    if eighths == 2:
        return [*turn, gate(Gate.CZ, sign, wire)]
    return [gate(Gate.CNOT, sign, wire), *turn, gate(Gate.CNOT, sign, wire)]
