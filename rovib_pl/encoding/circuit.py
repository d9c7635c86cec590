"""The circuit of a quantised tree. Its `counts` are the tree's cost."""

from collections.abc import Sequence
from itertools import accumulate, zip_longest

from rovib_pl.circuits.registers import SwapRegisters
from rovib_pl.circuits.routine import Routine
from rovib_pl.encoding.composite import Chain, Part, ancillas_in_turn
from rovib_pl.encoding.lcu import Lcu, Projected, SandwichSum, stage
from rovib_pl.encoding.tree import (
    IDENTITY,
    Encoding,
    Leaf,
    Node,
    Product,
    Sandwich,
    Sum,
    Swap,
    as_sandwich,
)


def block_encoding(encoding: Encoding) -> Routine:
    """The gates of a quantised encoding, with the registers system, ancilla and gradient."""
    return Compiler(encoding.qubits).whole(encoding.root)


class Compiler:
    """Turns nodes into routines, remembering them, so that a changed tree reuses what it can."""

    def __init__(self, qubits: Sequence[int]) -> None:
        self._qubits = tuple(qubits)
        self._starts = tuple(accumulate(qubits, initial=0))
        self._routines: dict[Node, Routine] = {}

    def whole(self, root: Node) -> Routine:
        """`root` on the registers of all modes."""
        modes = tuple(range(len(self._qubits)))
        return Chain(self._starts[-1], (Part(self.routine(root), self._positions(root, modes)),))

    def routine(self, node: Node) -> Routine:
        """`node` on the registers of its own modes."""
        if node not in self._routines:
            self._routines[node] = self._compile(node)
        return self._routines[node]

    def _compile(self, node: Node) -> Routine:
        if isinstance(node, Swap):
            return SwapRegisters(self._qubits[node.modes[0]])
        if isinstance(node, Leaf):
            if node.circuit is None:
                raise ValueError("the tree has no gates yet; quantise it first")
            return node.circuit
        if isinstance(node, Product):
            parts = (self._part(factor, node.modes) for factor in node.factors)
            return Chain(self._size(node.modes), tuple(part for part in parts if part))
        if isinstance(node, Sandwich):
            return self._sandwiches(Sum((node,)))
        if node.self_inverse:
            return self._sandwiches(node)
        rows = [term.factors if isinstance(term, Product) else (term,) for term in node.terms]
        return Lcu(self._size(node.modes), node.preparation, self._stages(rows, node.modes))

    def _sandwiches(self, node: Sum) -> Routine:
        modes, size = node.modes, self._size(node.modes)
        terms = [as_sandwich(term) for term in node.terms]
        rights = [() if t.form == "square" else t.right.factors for t in terms]
        lefts = [
            t.left.factors if t.form == "cross" else r for t, r in zip(terms, rights, strict=True)
        ]
        crossed = any(term.form == "cross" for term in terms)
        outer = self._stages(rights, modes, lefts)
        squared = self._stages([t.right.factors * (t.form == "square") for t in terms], modes)
        tested = tuple(range(size, size + ancillas_in_turn(squared)))
        cores = []
        for term in terms:
            core = self._part(term.core, modes)
            if core and term.form == "square":
                core = Part(Projected(len(tested), core.routine), tested + core.system)
            cores.append(core)
        return SandwichSum(
            size, node.preparation, outer, squared, tuple(cores), crossed, node.joint
        )

    def _stages(
        self,
        rows: Sequence[Sequence[Node]],
        modes: tuple[int, ...],
        other_side: Sequence[Sequence[Node]] | None = None,
    ) -> tuple[Part, ...]:
        """A stage for each position in the rows, indexed by side too where the sides differ."""
        stages = []
        for column in zip_longest(*rows, *(other_side or rows), fillvalue=IDENTITY):
            options = [self._part(node, modes) for node in column]
            first, second = options[: len(rows)], options[len(rows) :]
            if first != second:
                first = [option for pair in zip(first, second, strict=True) for option in pair]
            if any(first):
                stages.append(stage(self._size(modes), first))
        return tuple(stages)

    def _part(self, node: Node, within: tuple[int, ...]) -> Part | None:
        if isinstance(node, Product) and not node.factors:
            return None
        return Part(self.routine(node), self._positions(node, within))

    def _positions(self, node: Node, within: tuple[int, ...]) -> tuple[int, ...]:
        starts = dict(
            zip(within, accumulate((self._qubits[m] for m in within), initial=0), strict=False)
        )
        return tuple(starts[m] + bit for m in node.modes for bit in range(self._qubits[m]))

    def _size(self, modes: Sequence[int]) -> int:
        return sum(self._qubits[mode] for mode in modes)
