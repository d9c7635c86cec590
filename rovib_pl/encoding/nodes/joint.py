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
from rovib_pl.circuits.lookup.padded import Digit, digits_of
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.phases import conjunction
from rovib_pl.circuits.primitives.routine import Routine, Step, gate, undo
from rovib_pl.encoding.compiler import Compiler
from rovib_pl.encoding.nodes.diagonal import Diagonal
from rovib_pl.encoding.nodes.sums import Sum, as_sandwich
from rovib_pl.encoding.padding import pad_table, register_size
from rovib_pl.encoding.quantise import Quantiser
from rovib_pl.hamiltonian.product import Chain, aligned
from rovib_pl.hamiltonian.terms import Hamiltonian, Local, Table

# The joint table doubles with each term, and must be small to beat separate lookups.
_MOST_TERMS = 4
_MOST_STATES = 2**12


@dataclass(frozen=True, eq=False, repr=False)
class JointDiagonals(Composite):
    """The block of the index's own diagonal, as a `Choice` of the diagonals would give it.

    `flags` loads the flags from the index, and `diagonal` reads them and then the system's wires
    in `order`. Each of `bounds` names some system wires and the number that they stay below on real
    points. On a padded point the block is +1, so the lookup need not hold those.
    """

    flags: Lookup
    diagonal: DiagonalEncoding
    order: tuple[int, ...]
    bounds: tuple[Digit, ...] = ()

    @cached_property
    def registers(self) -> dict[str, int]:  # type: ignore[override]
        return {
            "index": self.flags.address_bits,
            "system": len(self.order),
            "ancilla": self.diagonal.registers["ancilla"],
        }

    def _lay_out(self, at: dict[str, Wires]) -> Iterator[Step]:
        load, flags, work = self.flags.onto(at["index"], at["work"])
        opening, passed, system = [load], list[int](), list(at["system"])
        for wires, bound in self.bounds:
            below = design_lookup(np.arange(1 << len(wires)) < bound, 1)
            test, flag, work = below.onto([system[wire] for wire in wires], work)
            opening.append(test)
            passed += flag
        control = at["control"]
        if passed:
            is_real, ands = conjunction([*control, *passed], work)
            opening, work, control = opening + ands, work[len(ands) :], (is_real,)
            for wire in (wire for digit in self.bounds for wire in digit.wires):
                # The lookup is right only at real points, so a padded one reads another's entry.
                opening.append(gate(Gate.AND, is_real, system[wire], work[0]))
                system[wire], work = work[0], work[1:]
        address = (*flags, *(system[wire] for wire in self.order))
        diagonal = self.diagonal.with_control() if control else self.diagonal
        yield from opening
        yield diagonal.on(control=control, address=address, ancilla=at["ancilla"], work=work)
        yield from undo(opening)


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
    """A sum whose terms' diagonals share the circuit `joint`, wherever that turns out cheaper.

    If the modes' `sizes` are given, that circuit may put padded states at the top of every term.
    """

    sizes: tuple[int, ...] | None = None
    joint: JointDiagonals | None = None

    def chains(self, sizes: Sequence[int]) -> list[Chain]:
        return self._as_applied.chains(sizes)

    def quantised(self, quantiser: Quantiser, norm: float) -> Self:
        apart, limit = super().quantised(quantiser, norm), quantiser.options().lookup_qubits
        cores = [as_sandwich(term).core for term in apart.terms]
        joint = quantiser.once((*cores, limit), lambda: design_joint(cores, self.sizes, limit))
        return quantiser.replaced(apart, joint=joint)  # type: ignore[no-any-return]

    def compiled(self, compiler: Compiler) -> Routine:
        if compiler.ideal:
            return compiler.routine(self._as_applied)
        return dataclasses.replace(super().compiled(compiler), joint=self.joint)  # type: ignore[call-arg]

    @cached_property
    def _as_applied(self) -> Sum:
        """A plain sum with the values that the gates give, on padded points too."""
        if not (self.joint and self.joint.bounds and self.sizes):
            return Sum(self.terms, self.labels, self.preparation)
        real = np.ones([self.sizes[mode] for mode in self.modes])
        is_real, terms = pad_table(Table(self.modes, real), 0.0).values, []
        for term in map(as_sandwich, self.terms):
            core: Any = term.core
            values = np.where(is_real, aligned(core.tables[0], self.modes), core.high)
            core = dataclasses.replace(core, tables=(Table(self.modes, values),))
            terms.append(dataclasses.replace(term, core=core))
        return Sum(tuple(terms), self.labels, self.preparation)


def joined(node: Sum, sizes: tuple[int, ...] | None) -> Sum:
    """`node` as a `JointSum`, if it has a few terms, each one table between orthogonal factors."""
    terms = [as_sandwich(term) for term in node.terms]
    can_join = (
        1 < len(terms) <= _MOST_TERMS
        and all(term.form == "conjugate" and isinstance(term.core, Diagonal) for term in terms)
        and all(len(term.core.tables) == 1 for term in terms)  # type: ignore[attr-defined]
        and {mode for term in terms for mode in term.core.modes} == {*node.modes}
    )
    return JointSum(node.terms, node.labels, sizes=sizes) if can_join else node


def design_joint(
    cores: Sequence[Any], sizes: Sequence[int] | None, lookup_qubits: int | None
) -> JointDiagonals | None:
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
    one_hot = [0 if k == base else 1 << flagged.index(k) for k in range(len(cores))]
    flags, style = design_lookup(one_hot, len(flagged)), cores[0].circuit.style

    def joint(in_range: np.ndarray | None, bounds: tuple[Digit, ...]) -> JointDiagonals:
        inners = range(len(order) // 2, len(order) + 1)
        shapes = (Bilinear(table, bits, inner, in_range=in_range) for inner in inners)
        lookup = min(
            shapes, key=lambda one: rank(one.round_trip_toffolis, one.qubits, lookup_qubits)
        )
        return JointDiagonals(flags, DiagonalEncoding((lookup,), style), order, bounds)

    options = [joint(None, ())]
    if sizes:
        real = pad_table(Table(tuple(modes), np.ones([sizes[mode] for mode in modes])), 0.0).values
        if bounds := tuple(digit for digit in digits_of(real) if digit.is_padded):
            in_range = np.tile(real.transpose(axes).ravel() > 0, 1 << len(flagged))
            options.append(joint(in_range, bounds))
    apart = sum(core.circuit.with_control().counts.toffoli for core in cores)
    limit = math.inf if lookup_qubits is None else lookup_qubits
    fitting = (one for one in options if one.diagonal.lookups[0].qubits <= limit)
    best = min(fitting, key=_toffolis, default=None)
    return best if best and _toffolis(best) < apart else None


def _toffolis(joint: JointDiagonals) -> int:
    return joint.counts.toffoli
