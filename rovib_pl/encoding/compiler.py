"""The one compiler, which turns a tree into a routine with gate-level or with ideal leaves."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Protocol

from rovib_pl.circuits.blocks.composite import Chain, Part
from rovib_pl.circuits.primitives.routine import Routine


class Compilable(Protocol):
    """What the compiler asks of a node."""

    @property
    def modes(self) -> tuple[int, ...]: ...

    def compiled(self, compiler: "Compiler") -> Routine: ...


class Compiler:
    """Turns nodes into routines, remembering them, so that a changed tree reuses what it can.

    Mode i has `qubits[i]` wires. If `ideal`, the routines have the same skeleton, but each leaf and
    each preparation is an `Ideal` routine, which a state-vector simulator applies directly.
    """

    def __init__(self, qubits: Sequence[int], ideal: bool = False) -> None:
        self.qubits, self.ideal = tuple(qubits), ideal
        self._routines: dict[Compilable, Routine] = {}
        self._known: dict[Routine, Routine] = {}

    def whole(self, root: Compilable) -> Routine:
        """`root` on the registers of all modes."""
        return Chain(sum(self.qubits), (self.part(root, range(len(self.qubits))),))

    def routine(self, node: Compilable) -> Routine:
        """`node` on the registers of its own modes."""
        if node not in self._routines:
            self._routines[node] = node.compiled(self)
        return self._routines[node]

    def known(self, routine: Routine) -> Routine:
        """An equal routine that was made before, and so has been counted, or else this one."""
        return self._known.setdefault(routine, routine)

    def part(self, node: Compilable, within: Sequence[int]) -> Part:
        """`node` placed in a system register that holds the modes `within`."""
        ends = accumulate((self.qubits[mode] for mode in within), initial=0)
        starts = dict(zip(within, ends, strict=False))
        wires = (starts[mode] + bit for mode in node.modes for bit in range(self.qubits[mode]))
        return Part(self.routine(node), tuple(wires))

    def size(self, node: Compilable) -> int:
        """The number of system wires that `node` acts on."""
        return sum(self.qubits[mode] for mode in node.modes)
