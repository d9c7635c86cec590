"""The qubitization walk of a self-inverse block-encoding."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from rovib_pl.circuits.blocks.composite import Composite, Wires, size_of
from rovib_pl.circuits.primitives.reflection import Reflection
from rovib_pl.circuits.primitives.routine import Routine, Step


@dataclass(frozen=True, eq=False, repr=False)
class Walk(Composite):
    """One qubitization step: a self-inverse block-encoding, then a reflection about ancilla |0>.

    An eigenvalue cos(phase) of the block becomes the eigenvalues exp(+-i phase).
    """

    encoding: Routine

    @property
    def registers(self) -> dict[str, int]:
        return self.encoding.registers

    @cached_property
    def reflection(self) -> Routine:
        return Reflection(size_of("ancilla", self.encoding))

    def _lay_out(self, at: dict[str, Wires]) -> Iterator[Step]:
        for routine in (self.encoding, self.reflection):
            routine = routine.with_control() if self.controlled else routine
            yield routine.on(**{name: at[name] for name in ("control", "work", *routine.registers)})
