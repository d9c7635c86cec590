"""The reflection about |0>, which turns a self-inverse block-encoding into a walk."""

from collections.abc import Iterator
from dataclasses import dataclass

from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.phases import global_phase, on_each, sign_on_ones
from rovib_pl.circuits.primitives.routine import Routine, Step, gate


@dataclass(frozen=True, eq=False, repr=False)
class Reflection(Routine):
    """2|0><0| - 1 on `size` wires, for size - 2 ANDs and one more under a control."""

    size: int

    @property
    def registers(self) -> dict[str, int]:
        return {"ancilla": self.size}

    @property
    def work(self) -> int:
        return max(self.size + self.controlled - 2, 0)

    def steps(self) -> Iterator[Step]:
        if not self.size:
            return
        ancilla = self.wires["ancilla"]
        yield from on_each(Gate.X, ancilla)
        yield from sign_on_ones(self.wires["control"] + ancilla, self.wires["work"])
        yield from on_each(Gate.X, ancilla)
        yield from [gate(Gate.Z, 0)] if self.controlled else global_phase(4, ancilla[0])

    def adjoint(self) -> "Reflection":
        return self
