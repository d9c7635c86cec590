"""Placing one routine inside another."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from rovib_pl.circuits.primitives.routine import Routine, Step

R = TypeVar("R", bound=Routine)


def under(whole: Routine, part: R) -> R:
    """`part`, with a control if `whole` has one."""
    return part.with_control() if whole.controlled else part


def on_front(routine: Routine, wires: Mapping[str, Sequence[int]]) -> Step:
    """`routine` on the first wires of the registers that share a name with its own."""
    return routine.on(**{name: wires[name][: len(own)] for name, own in routine.wires.items()})
