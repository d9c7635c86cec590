"""Moving whole registers."""

from collections.abc import Iterator
from dataclasses import dataclass

from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.routine import Routine, Step, gate


@dataclass(frozen=True, eq=False, repr=False)
class SwapRegisters(Routine):
    """|a>|b> -> |b>|a>. Under a control it takes one Toffoli for each of `size` pairs of wires."""

    size: int

    @property
    def registers(self) -> dict[str, int]:
        return {"first": self.size, "second": self.size}

    def steps(self) -> Iterator[Step]:
        for first, second in zip(self.wires["first"], self.wires["second"], strict=True):
            if self.controlled:
                difference = gate(Gate.CNOT, second, first)
                yield from (difference, gate(Gate.TOFFOLI, 0, first, second), difference)
            else:
                yield gate(Gate.SWAP, first, second)

    def adjoint(self) -> "SwapRegisters":
        return self
