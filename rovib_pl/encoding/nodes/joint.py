"""The diagonals of all a sum's terms from one lookup and one inequality test.

Term k > 0 has a flag wire, and the table is v_0 XOR flag_k (v_k XOR v_0) over all k. So the terms
share the products of the system's wires, and a small table costs about one Toffoli a bit.
"""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, Self

import numpy as np

from rovib_pl.circuits.blocks.composite import Composite, Wires
from rovib_pl.circuits.blocks.diagonal import DiagonalEncoding
from rovib_pl.circuits.lookup.base import Lookup
from rovib_pl.circuits.lookup.bilinear import Bilinear
from rovib_pl.circuits.lookup.design import design_lookup, rank
from rovib_pl.circuits.primitives.routine import Routine, Step, undo
from rovib_pl.encoding.compiler import Compiler
from rovib_pl.encoding.nodes.diagonal import Diagonal
from rovib_pl.encoding.nodes.sums import Sum, as_sandwich
from rovib_pl.encoding.padding import register_size
from rovib_pl.encoding.quantise import Quantiser
from rovib_pl.hamiltonian.product import aligned
from rovib_pl.hamiltonian.terms import Hamiltonian, Local, Table

# The joint table doubles with each term, and must be small to beat separate lookups.
_MOST_TERMS = 4
_MOST_STATES = 2**12


@dataclass(frozen=True, eq=False, repr=False)
class JointDiagonals(Composite):
    """The block of the index's own diagonal, as a `Choice` of the diagonals would give it.

    `flags` loads the flags from the index, and `diagonal` reads them and then the system's wires
    in `order`.
    """

    flags: Lookup
    diagonal: DiagonalEncoding
    order: tuple[int, ...]

    @cached_property
    def registers(self) -> dict[str, int]:  # type: ignore[override]
        return {
            "index": self.flags.address_bits,
            "system": len(self.order),
            "ancilla": self.diagonal.registers["ancilla"],
        }

    def _lay_out(self, at: dict[str, Wires]) -> Iterator[Step]:
        load, flags, work = self.flags.onto(at["index"], at["work"])
        address = (*flags, *(at["system"][wire] for wire in self.order))
        diagonal = self.diagonal.with_control() if self.controlled else self.diagonal
        yield load
        yield diagonal.on(control=at["control"], address=address, ancilla=at["ancilla"], work=work)
        yield from undo([load])


def may_join(hamiltonian: Hamiltonian) -> bool:
    """Whether a Hamiltonian has so few terms and states that a joint lookup is worth a try."""
    terms = len(hamiltonian.potential) + len(hamiltonian.kinetic)
    return (
        all(isinstance(term, Local) for term in hamiltonian.kinetic)
        and terms <= _MOST_TERMS
        and math.prod(map(register_size, hamiltonian.sizes)) <= _MOST_STATES
    )


@dataclass(frozen=True, eq=False)
class JointSum(Sum):
    """A sum whose terms' diagonals share the circuit `joint`, wherever that turns out cheaper."""

    joint: JointDiagonals | None = None

    def quantised(self, quantiser: Quantiser, norm: float) -> Self:
        apart, limit = super().quantised(quantiser, norm), quantiser.options().lookup_qubits
        cores = [as_sandwich(term).core for term in apart.terms]
        joint = quantiser.once((*cores, limit), lambda: design_joint(cores, limit))
        return quantiser.replaced(apart, joint=joint)  # type: ignore[no-any-return]

    def compiled(self, compiler: Compiler) -> Routine:
        apart: Any = super().compiled(compiler)
        return apart if compiler.ideal else dataclasses.replace(apart, joint=self.joint)  # type: ignore[no-any-return]


def joined(node: Sum) -> Sum:
    """`node` as a `JointSum`, if it has a few terms, each one table between orthogonal factors."""
    terms = [as_sandwich(term) for term in node.terms]
    can_join = (
        1 < len(terms) <= _MOST_TERMS
        and all(term.form == "conjugate" and isinstance(term.core, Diagonal) for term in terms)
        and all(len(term.core.tables) == 1 for term in terms)  # type: ignore[attr-defined]
        and {mode for term in terms for mode in term.core.modes} == {*node.modes}
    )
    return JointSum(node.terms, node.labels) if can_join else node


def design_joint(cores: Sequence[Any], lookup_qubits: int | None) -> JointDiagonals | None:
    """One circuit for the quantised cores of a `JointSum`, if it fits and is cheaper."""
    lookups = [core.circuit.lookups[0] for core in cores]
    bits = max(lookup.bits for lookup in lookups)
    modes, tables = sorted({mode for core in cores for mode in core.modes}), []
    for core, lookup in zip(cores, lookups, strict=True):
        values = lookup.values.reshape(core.tables[0].values.shape) << (bits - lookup.bits)
        tables.append(aligned(Table(core.modes, values), modes))
    codes = np.broadcast_arrays(*tables)
    # The narrowest table needs no flag, and the modes that most terms read are the inner ones.
    base, *flagged = sorted(range(len(cores)), key=lambda k: tables[k].size)
    axes = sorted(range(len(modes)), key=lambda a: sum(modes[a] in core.modes for core in cores))
    table = codes[base].transpose(axes).ravel()
    for k in flagged:
        change = (codes[k] ^ codes[base]).transpose(axes).ravel()
        table = np.append(table, table.reshape(-1, change.size) ^ change)
    starts = list(accumulate((size.bit_length() - 1 for size in codes[0].shape), initial=0))
    order = tuple(wire for axis in axes for wire in range(starts[axis], starts[axis + 1]))
    shapes = (Bilinear(table, bits, inner) for inner in range(len(order) // 2, len(order) + 1))
    lookup = min(shapes, key=lambda one: rank(one.round_trip_toffolis, one.qubits, lookup_qubits))
    one_hot = [0 if k == base else 1 << flagged.index(k) for k in range(len(cores))]
    flags = design_lookup(one_hot, len(flagged))
    joint = JointDiagonals(flags, DiagonalEncoding((lookup,), cores[0].circuit.style), order)
    apart = sum(core.circuit.with_control().counts.toffoli for core in cores)
    fits = lookup_qubits is None or lookup.qubits <= lookup_qubits
    return joint if fits and joint.counts.toffoli < apart else None
