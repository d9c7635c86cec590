"""Block-encodings of many products of one-mode factors, for about the root of their number.

The terms are grouped in rows. A row is a sum of terms, and it is either added as it is or squared.
One index is drawn for a row and another for a term in it, by alias sampling (Babbush et al., Phys.
Rev. X 8, 041015 (2018), section III D). A lookup then loads the term's sign and a code for each
slot, and the slots apply its factors.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rovib_pl.circuits.blocks.composite import Composite, Wires, size_of
from rovib_pl.circuits.blocks.preparation import Preparation
from rovib_pl.circuits.blocks.slots import Slot
from rovib_pl.circuits.blocks.staged_lookups import Stage, plan_stages
from rovib_pl.circuits.lookup.base import Lookup
from rovib_pl.circuits.lookup.tables import MAX_BITS
from rovib_pl.circuits.primitives.arithmetic import Comparison
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.phases import on_each, sign_on_ones
from rovib_pl.circuits.primitives.placing import on_front, under
from rovib_pl.circuits.primitives.reflection import Reflection
from rovib_pl.circuits.primitives.routine import Routine, Step, gate, undo


@dataclass(frozen=True, eq=False, repr=False)
class SelectTerm(Composite):
    """Apply the term at `address`: its sign, and one factor from each slot in turn.

    The words of `terms` hold the slots' codes, after the sign in the first. Each is loaded for as
    long as its slots need it. Slot k has ancilla k, and a slot that is None is skipped.
    """

    size: int
    terms: tuple[Lookup, ...]
    slots: tuple[Slot | None, ...]

    @cached_property
    def registers(self) -> dict[str, int]:  # type: ignore[override]
        return {
            "address": self.terms[0].address_bits,
            "system": self.size,
            "ancilla": len(self.slots),
            "gradient": max((size_of("gradient", slot) for slot in self.slots if slot), default=0),
        }

    def _lay_out(self, at: dict[str, Wires]) -> Iterator[Step]:
        slots = ((slot, flag) for slot, flag in zip(self.slots, at["ancilla"], strict=True) if slot)
        for place, lookup in enumerate(self.terms):
            load, codes, work = lookup.onto(at["address"], at["work"])
            yield load
            if not place:
                yield from sign_on_ones((*at["control"], codes[0]), ())
                codes = codes[1:]
            while codes:
                slot, flag = next(slots)
                own = {**at, "code": codes, "ancilla": (flag,), "work": work}
                yield on_front(under(self, slot), own)
                codes = codes[slot.registers["code"] :]
            yield from undo([load])


@dataclass(frozen=True, eq=False, repr=False)
class RowSum(Composite):
    """The sum of a row's terms, each with its probability, as a block.

    A row is 2**n addresses that start at a multiple of 2**n, with n from `least_bits` to
    `entry_bits`. The register `start` holds the leading bits of that address, and `mask` has a 1
    for each bit of the entry, above the least, that the row uses. The ancillas are a uniform entry,
    a uniform threshold and the slots'. `alias` loads a bound and another entry, which is taken if
    the threshold is not below the bound.
    """

    start_bits: int
    entry_bits: int
    least_bits: int
    threshold_bits: int
    alias: Lookup
    select: SelectTerm

    @cached_property
    def registers(self) -> dict[str, int]:  # type: ignore[override]
        inner = self.select.registers
        return {
            "start": self.start_bits,
            "mask": self.entry_bits - self.least_bits,
            "system": inner["system"],
            "ancilla": self.entry_bits + self.threshold_bits + inner["ancilla"],
            "gradient": inner["gradient"],
        }

    def _lay_out(self, at: dict[str, Wires]) -> Iterator[Step]:
        drawn, flags = _cut(at["ancilla"], self.entry_bits + self.threshold_bits)
        entry, threshold = _cut(drawn, self.entry_bits)
        masked, direct = _cut(entry, len(at["mask"]))
        address = (*at["start"], *direct)[
            len(at["start"]) + len(direct) - self.alias.address_bits :
        ]
        load, word, work = self.alias.onto(address, at["work"])
        (bound, other), (flag, work) = _cut(word, self.threshold_bits), _cut(work, 1)
        test = Comparison(len(bound)).on(left=threshold, right=bound, carries=work[: len(bound)])
        opening = on_each(Gate.H, drawn)
        for wires in zip(at["mask"][::-1], masked[::-1], at["start"][::-1], strict=False):
            opening.append(gate(Gate.TOFFOLI, *wires))
        opening += [load, test, gate(Gate.CNOT, work[0], *flag), *undo([test]), gate(Gate.X, *flag)]
        for wire, target in zip(other[::-1], address[::-1], strict=False):
            opening += [gate(Gate.CNOT, target, wire), gate(Gate.TOFFOLI, *flag, wire, target)]
        inner = {**at, "address": address, "ancilla": flags, "work": work}
        yield from (*opening, on_front(under(self, self.select), inner), *undo(opening))


@dataclass(frozen=True, eq=False, repr=False)
class SeriesEncoding(Composite):
    """The self-inverse block sum_r p_r X_r, where X_r is row r's sum B, or 2 B'B - 1 if squared.

    `preparation` gives the p_r, and `rows` loads whether a row is squared, its start and its mask.
    Without that lookup no row is squared, and all have one length.
    `first` applies any row. For the squared rows alone, a reflection and the inverse of `second`
    follow. That has the same gates on those rows, but leaves out the tables of the others.
    """

    preparation: Preparation | None
    rows: Lookup | None
    first: RowSum
    second: RowSum | None

    @cached_property
    def registers(self) -> dict[str, int]:  # type: ignore[override]
        inner, outer = self.first.registers, self.preparation.registers if self.preparation else {}
        return {
            "system": inner["system"],
            "ancilla": outer.get("index", 0) + inner["ancilla"],
            "gradient": max(outer.get("gradient", 0), inner["gradient"]),
        }

    def _lay_out(self, at: dict[str, Wires]) -> Iterator[Step]:
        index, ancilla = _cut(at["ancilla"], len(at["ancilla"]) - self.first.registers["ancilla"])
        opening, work, word = [], at["work"], list[int]()
        if self.preparation:
            opening.append(on_front(self.preparation, {**at, "index": index}))
        if self.rows:
            load, value, work = self.rows.onto(index, work)
            opening.append(load)
            word += value
        start, mask = _cut(word[1:] if self.rows else index, self.first.start_bits)
        squared = word[:1]
        if self.second and self.controlled:
            opening.append(gate(Gate.AND, 0, *squared, work[0]))
            squared, work = [work[0]], work[1:]
        inner = {**at, "start": start, "mask": mask, "ancilla": ancilla, "work": work}
        yield from (*opening, on_front(under(self, self.first), inner))
        if self.second:
            back: tuple[Routine, ...] = (
                Reflection(len(ancilla), controlled=True),
                self.second.with_control().adjoint(),
            )
            yield from (on_front(part, {**inner, "control": squared}) for part in back)
        yield from undo(opening)


def _cut(wires: Wires, count: int) -> tuple[Wires, Wires]:
    return wires[:count], wires[count:]


class TermRow(NamedTuple):
    """Terms with `codes[term, slot]`, and whole `weights` whose moduli sum to a power of two."""

    weights: np.ndarray
    codes: np.ndarray
    squared: bool


def design_series(
    size: int,
    preparation: Preparation | None,
    rows: Sequence[TermRow],
    slots: Sequence[Slot],
    lookup_qubits: int | None = None,
) -> SeriesEncoding:
    """The circuit for `rows` on `size` system wires, in `lookup_qubits` work wires if it can be.

    The squared rows must come first, and several rows need a `preparation`.
    """
    squares, lookup = sum(row.squared for row in rows), None
    bits = np.array([max(len(row.weights) - 1, 1).bit_length() for row in rows])
    if not squares:  # rows of one length need no lookup to say where they are
        bits[:] = bits.max()
    starts, end = np.zeros(len(rows), np.int64), 0
    for number in sorted(range(len(rows)), key=lambda k: (not rows[k].squared, -bits[k])):
        length = 1 << int(bits[number])
        starts[number] = -(-end // length) * length
        end = int(starts[number]) + length
    least, most = int(bits.min()), int(bits.max())
    start_bits = (end - 1).bit_length() - least
    weight_bits = [int(np.abs(row.weights).sum()).bit_length() - 1 for row in rows]
    threshold_bits = max(int(np.max(weight_bits - bits)), 1)
    if squares:
        words = (np.arange(len(rows)) < squares) << start_bits | starts >> least
        words = words << (most - least) | (1 << (bits - least)) - 1
        # These wires are held throughout, so they must not crowd out the large lookups.
        stage = Stage(words, 1 + start_bits + most - least, 7 * (lookup_qubits or 0) // 8)
        (lookup,) = plan_stages(stage, [], lookup_qubits).lookups()
        lookup_qubits = lookup_qubits and lookup_qubits - lookup.bits - lookup.garbage

    def row_sum(count: int) -> RowSum:
        tables = _tables(rows[:count], starts[:count], bits[:count], threshold_bits)
        alias, select = _design_lookups(size, *tables, slots, lookup_qubits)
        return RowSum(start_bits, most, least, threshold_bits, alias, select)

    first = row_sum(len(rows))
    second = first if squares == len(rows) else row_sum(squares) if squares else None
    return SeriesEncoding(preparation, lookup, first, second)


def _tables(
    rows: Sequence[TermRow], starts: np.ndarray, bits: np.ndarray, threshold_bits: int
) -> tuple[Stage, np.ndarray]:
    """At each address, the alias word and the term: its sign and then its codes."""
    end, entry_bits = int(np.max(starts + (1 << bits))), int(bits.max())
    words, terms = np.zeros(end, np.int64), np.zeros((end, 1 + rows[0].codes.shape[1]), np.int64)
    for row, start, length in zip(rows, starts.tolist(), (1 << bits).tolist(), strict=True):
        weights = np.abs(row.weights)
        weights = weights * ((length << threshold_bits) // weights.sum())
        bounds, others = alias_table(np.pad(weights, (0, length - len(weights))))
        others |= start % (1 << entry_bits)  # a short row's start reaches into the entry's bits
        words[start : start + length] = bounds << entry_bits | others
        own = np.column_stack([row.weights < 0, row.codes])
        terms[start : start + length] = np.pad(own, ((0, length - len(own)), (0, 0)), mode="edge")
    return Stage(words, threshold_bits + entry_bits, threshold_bits), terms


def _design_lookups(
    size: int, alias: Stage, terms: np.ndarray, slots: Sequence[Slot], lookup_qubits: int | None
) -> tuple[Lookup, SelectTerm]:
    """The codes are loaded in few long words, or in many short ones if that leaves useful wires."""
    signs, *codes = terms.T
    used = tuple(slot if own.any() else None for slot, own in zip(slots, codes, strict=True))

    def stages(longest: int) -> list[Stage]:
        made = [Stage(signs, 1)]
        for slot, own in zip(used, codes, strict=True):
            if slot:
                width = slot.registers["code"]
                fits = made[-1].bits + width <= longest or made[-1].words is signs
                words, bits, beside = made.pop() if fits else Stage(0 * signs, 0)
                made.append(Stage(words << width | own, bits + width, max(beside, slot.work)))
        return made

    # Two more wires are held: the outcome of the comparison, and a control.
    limit = None if lookup_qubits is None else lookup_qubits - 2
    plans = (plan_stages(alias, stages(longest), limit) for longest in (MAX_BITS, 20, 0))
    first, *others = min(plans, key=lambda plan: plan[:2]).lookups()
    return first, SelectTerm(size, tuple(others), used)


def alias_table(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Walker's alias table for whole weights whose mean is whole.

    Entry k stands for itself in `bounds[k]` of `mean` cases, and for `others[k]` in the rest. The
    entries are paired in order, so that neighbours tend to have the same other entry.
    """
    left, mean = weights.tolist(), int(weights.sum()) // len(weights)
    bounds, others = np.zeros(len(left), np.int64), np.arange(len(left))
    light = np.flatnonzero(weights < mean)[::-1].tolist()
    for heavy in np.flatnonzero(weights > mean).tolist():
        while left[heavy] > mean:
            entry = light.pop()
            bounds[entry], others[entry] = left[entry], heavy
            left[heavy] -= mean - left[entry]
        if left[heavy] < mean:
            light.append(heavy)
    return bounds, others
