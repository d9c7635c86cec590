"""Where a walk step's norm and Toffolis go."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from rovib_pl.circuits.algorithms.walk import Walk
from rovib_pl.circuits.blocks.lcu import SandwichSum
from rovib_pl.encoding.circuit import Compiler
from rovib_pl.encoding.tree import Encoding, Node, Sum, as_sandwich


@dataclass(frozen=True)
class Row:
    """One line of a breakdown. The rows add up to zeta and to the Toffolis of a step."""

    term: str
    zeta: float
    toffoli: int


def breakdown(encoding: Encoding, walk: Walk) -> tuple[Row, ...]:
    """A row for each kind of term, then rows for the gates that terms share."""
    zeta: dict[str, float] = defaultdict(float)
    toffoli: dict[str, int] = defaultdict(int)
    for row in _rows(encoding.root, Compiler(encoding.qubits)):
        zeta[row.term] += row.zeta
        toffoli[row.term] += row.toffoli
    toffoli["reflection"] = walk.reflection.counts.toffoli
    toffoli["index preparation and selection"] = walk.counts.toffoli - sum(toffoli.values())
    return tuple(Row(term, zeta[term], count) for term, count in toffoli.items())


def _rows(node: Node, compiler: Compiler) -> Iterator[Row]:
    routine = compiler.routine(node)
    if not isinstance(node, Sum) or not isinstance(routine, SandwichSum):
        yield Row("whole Hamiltonian", float(node.norm), routine.counts.toffoli)
        return
    if not node.labels:  # the exchange form: two terms with one core
        for row in _rows(as_sandwich(node.terms[0]).core, compiler):
            yield Row(row.term, len(node.terms) * row.zeta, row.toffoli)
        return
    counted = set()  # terms with equal cores have one circuit between them
    for label, term, core in zip(node.labels, node.terms, routine.cores, strict=True):
        is_own = not routine.joint and core not in counted
        counted.add(core)
        yield Row(label, float(term.norm), core.routine.counts.toffoli if core and is_own else 0)
    if routine.joint:
        yield Row("one lookup for all terms", 0.0, routine.joint.counts.toffoli)
    shared = sum(part.routine.counts.toffoli for part in (*routine.outer, *routine.squared))
    if shared:
        yield Row("changes of basis and momenta", 0.0, 2 * shared)
