"""The circuit of a quantised tree. Its `counts` are the tree's cost."""

from collections.abc import Sequence
from itertools import accumulate, zip_longest

from rovib_pl.circuits.blocks.composite import Chain, Choice, Part, ancillas_in_turn
from rovib_pl.circuits.blocks.lcu import Lcu, LcuChoice, Projected, SandwichSum, indexed, stage
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.primitives.registers import SwapRegisters
from rovib_pl.circuits.primitives.routine import Routine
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
        return Lcu(self._size(node.modes), node.preparation, self._stages(_rows(node), node.modes))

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
                ways = [stage(self._size(modes), first)]
                if len(first) == len(rows):
                    ways += self._as_one_sum(column[: len(rows)], modes)
                stages.append(min(ways, key=_toffolis) if ways[1:] else ways[0])
        return tuple(stages)

    def _as_one_sum(self, column: Sequence[Node], modes: tuple[int, ...]) -> list[Part]:
        """The choice among several sums with their stages in common, if that is all it holds."""
        present = [node for node in dict.fromkeys(column) if node is not IDENTITY]
        sums = [node for node in present if isinstance(node, Sum) and not node.self_inverse]
        if len(sums) < max(len(present), 2):
            return []
        widths = [(len(node.terms) - 1).bit_length() for node in sums]
        most, number_bits = max(widths), (len(sums) - 1).bit_length()
        preparations = tuple(
            Part(node.preparation, tuple(range(most - width, most))) if node.preparation else None
            for node, width in zip(sums, widths, strict=True)
        )
        # An index that is never prepared repeats the last term, which adds no option.
        rows = [own[min(k, len(own) - 1)] for own in map(_rows, sums) for k in range(2**most)]
        codes = [
            0 if node is IDENTITY else 1 << number_bits | present.index(node) for node in column
        ]
        size, lookup = self._size(modes), design_lookup(codes, 1 + number_bits)
        choice = LcuChoice(size, lookup, Choice(most, preparations), self._stages(rows, modes))
        return [indexed(size, choice)]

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


def _rows(node: Sum) -> list[tuple[Node, ...]]:
    """The factors of each term."""
    return [term.factors if isinstance(term, Product) else (term,) for term in node.terms]


def _toffolis(part: Part) -> int:
    return part.routine.counts.toffoli
