"""The narrow form: a routine that was compiled with ideal leaves, as the simulator's gates."""

from rovib_pl.circuits.blocks import ideal
from rovib_pl.circuits.blocks.composite import Choice, Part, place
from rovib_pl.circuits.blocks.ideal import Exchange, Ideal, IdealGates, Reflect, Select, Wires
from rovib_pl.circuits.blocks.lcu import Projected
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.registers import SwapRegisters
from rovib_pl.circuits.primitives.routine import Reversed, Routine


def narrow_gates(routine: Routine) -> IdealGates:
    """A block-encoding's gates, on its ancillas and then its system wires."""
    system, ancilla = routine.registers["system"], routine.registers["ancilla"]
    return _gates(routine, (*range(-system, 0), *range(-system - ancilla, -system)))


def _gates(op: Routine | Gate, wires: Wires) -> IdealGates:
    """`op` on the wires of its registers. The ideal gates need no work wires."""
    if isinstance(op, Gate):
        return {Gate.H: ideal.uniform(wires), Gate.X: (ideal.flag((), wires[0], 0.0),)}[op]
    at = {name: tuple(wires[wire] for wire in op.wires[name]) for name in op.registers}
    match op:
        case Ideal():
            return op.gates(*at.values())
        case Reversed():
            return ideal.inverse(_gates(op.forward, wires))
        case SwapRegisters():
            return (Exchange(*at.values()),)
        case Projected():
            core = _gates(op.core, wires[op.tested :])
            return (Reflect(at["tested"]), Select(at["tested"], (core,)))
        case Choice():
            branches = {part: _part(part, at) if part else () for part in dict.fromkeys(op.options)}
            if len(branches) == 1:
                return branches[op.options[0]]
            return (Select(at["index"], tuple(branches[part] for part in op.options)),)
    return tuple(
        gate
        for step in op.steps()
        for gate in _gates(step.op, tuple(wires[wire] for wire in step.wires if wire < len(wires)))
    )


def _part(part: Part, at: dict[str, Wires]) -> IdealGates:
    step = place(part, {**at, "work": range(part.routine.work)}, at["ancilla"])
    return _gates(step.op, step.wires[: len(step.wires) - part.routine.work])
