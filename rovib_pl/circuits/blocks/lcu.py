"""Circuits for sums of block-encodings.

The terms are given stage by stage. A stage is a `Choice`, whose index comes after the system's
wires in the positions of its `Part`: see `stage`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from rovib_pl.circuits.blocks.composite import (
    Choice,
    Composite,
    Part,
    Wires,
    ancillas_in_turn,
    in_turn,
    place,
    size_of,
    widest,
)
from rovib_pl.circuits.lookup.base import Lookup
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.registers import SwapRegisters
from rovib_pl.circuits.primitives.routine import Routine, Step, gate, undo


def stage(size: int, options: Sequence[Part | None]) -> Part:
    """One option for each index, on a system of `size` wires that the index wires follow."""
    return indexed(size, Choice(size, tuple(options)))


def indexed(size: int, choice: Routine) -> Part:
    """A routine whose registers start with its index, as a stage."""
    return Part(choice, (*range(size, size + choice.registers["index"]), *range(size)))


@dataclass(frozen=True, eq=False, repr=False)
class _Prepared(Composite):
    """What both sums have: a preparation of the index, which leads the ancilla register."""

    size: int
    preparation: Routine | None

    @property
    def index_size(self) -> int:
        return size_of("index", self.preparation) if self.preparation else 0

    def _registers(self, ancillas: int, parts: Sequence[Part]) -> dict[str, int]:
        own = size_of("gradient", self.preparation) if self.preparation else 0
        gradient = max(own, widest("gradient", parts))
        return {"system": self.size, "ancilla": self.index_size + ancillas, "gradient": gradient}

    def _prepare(self, at: dict[str, Wires]) -> list[Step]:
        if self.preparation is None:
            return []
        part = Part(self.preparation, tuple(range(self.index_size)))
        return [place(part, {**at, "system": at["ancilla"]}, ())]


@dataclass(frozen=True, eq=False, repr=False)
class Lcu(_Prepared):
    """The sum over k of probability k times the product of every stage's option k.

    With one stage of self-inverse options, it is self-inverse.
    """

    stages: tuple[Part, ...]

    @cached_property
    def registers(self) -> dict[str, int]:  # type: ignore[override]
        return self._registers(ancillas_in_turn(self.stages), self.stages)

    def _lay_out(self, at: dict[str, Wires]) -> Iterator[Step]:
        index, ancilla = at["ancilla"][: self.index_size], at["ancilla"][self.index_size :]
        prepare = self._prepare(at)
        yield from prepare
        inner = {**at, "system": (*at["system"], *index)}
        yield from in_turn(self.stages, inner, ancilla, at["control"])
        yield from undo(prepare)


@dataclass(frozen=True, eq=False, repr=False)
class LcuChoice(Composite):
    """A choice among sums that have their stages in common, so that equal factors come once.

    `codes` loads a bit that says whether the index has a sum, and then that sum's number. The
    number picks one of `preparations`, and leads the prepared wires in the stages' own index.
    """

    size: int
    codes: Lookup
    preparations: Choice
    stages: tuple[Part, ...]

    @cached_property
    def registers(self) -> dict[str, int]:  # type: ignore[override]
        return {
            "index": self.codes.address_bits,
            "system": self.size,
            "ancilla": self.preparations.size + ancillas_in_turn(self.stages),
            "gradient": max(
                widest("gradient", self.stages), size_of("gradient", self.preparations)
            ),
        }

    def _lay_out(self, at: dict[str, Wires]) -> Iterator[Step]:
        codes = self.codes.with_control() if self.controlled else self.codes
        load, (active, *number), work = codes.onto(at["index"], at["work"], at["control"])
        count = self.preparations.size
        term, ancilla = at["ancilla"][:count], at["ancilla"][count:]
        whole = Part(self.preparations, tuple(range(len(number) + count)))
        opening = [load, place(whole, {**at, "system": (*number, *term), "work": work}, ())]
        inner = {**at, "system": (*at["system"], *number, *term), "work": work}
        yield from (*opening, *in_turn(self.stages, inner, ancilla, (active,)), *undo(opening))


@dataclass(frozen=True, eq=False, repr=False)
class SandwichSum(_Prepared):
    """A self-inverse sum W' M W, where W is the `outer` and `squared` stages and M holds `cores`.

    If `crossed`, one more index bit says which side of each term W applies. M flips that bit and
    swaps W's ancillas for fresh ones, so that W' applies the other side. The ancillas of `squared`
    follow the system's wires in the positions of `cores`, which test them: see `Projected`.
    A `joint` circuit stands in for the choice among the cores.
    """

    outer: tuple[Part, ...]
    squared: tuple[Part, ...]
    cores: tuple[Part | None, ...]
    crossed: bool
    joint: Routine | None = None

    @cached_property
    def middle(self) -> Part:
        """The stage that holds the cores."""
        if self.joint:
            return indexed(self.size, self.joint)
        return stage(self.size + ancillas_in_turn(self.squared), self.cores)

    @cached_property
    def registers(self) -> dict[str, int]:  # type: ignore[override]
        parts = (*self.outer, *self.squared, self.middle)
        ancillas = self.crossed + ancillas_in_turn(self.outer) + ancillas_in_turn(parts)
        return self._registers(ancillas, parts)

    def _lay_out(self, at: dict[str, Wires]) -> Iterator[Step]:
        pool = ancillas_in_turn(self.outer)
        sizes = (self.index_size, self.crossed, pool, pool, ancillas_in_turn(self.squared))
        pieces, rest = [], at["ancilla"]
        for size in sizes:
            pieces.append(rest[:size])
            rest = rest[size:]
        index, side, used, fresh, tested = pieces
        inner = {**at, "system": (*at["system"], *index, *side)}
        opening = [
            *self._prepare(at),
            *(gate(Gate.H, wire) for wire in side),
            *in_turn(self.outer, inner, used),
            *in_turn(self.squared, inner, tested),
        ]
        control = at["control"]
        yield from opening
        yield place(self.middle, {**at, "system": (*at["system"], *tested, *index)}, rest, control)
        yield from (gate(Gate.CNOT if control else Gate.X, *control, wire) for wire in side)
        if pool:
            swap = SwapRegisters(pool, controlled=self.controlled)
            yield swap.on(control=control, first=used, second=fresh, work=at["work"])
        yield from undo(opening)


@dataclass(frozen=True, eq=False, repr=False)
class Projected(Composite):
    """`core` where the `tested` wires are all zero, and -1 elsewhere.

    Between a block-encoding of R on those wires and its inverse, a core of block 2 g - 1 gives
    2 R' g R - 1.
    """

    tested: int
    core: Routine

    @cached_property
    def registers(self) -> dict[str, int]:  # type: ignore[override]
        return {"tested": self.tested, **self.core.registers}

    def _lay_out(self, at: dict[str, Wires]) -> Iterator[Step]:
        flag, *others = (*at["control"], *at["tested"])
        test = [gate(Gate.X, wire) for wire in at["tested"]]
        for wire, conjunction in zip(others, at["work"], strict=False):
            test.append(gate(Gate.AND, flag, wire, conjunction))
            flag = conjunction
        yield from test
        registers = {name: at[name] for name in self.core.registers}
        yield self.core.with_control().on(
            control=(flag,), work=at["work"][len(others) :], **registers
        )
        if self.controlled:
            yield from (gate(Gate.Z, wire) for wire in (*at["control"], flag))
        else:
            yield from (gate(kind, flag) for kind in (Gate.X, Gate.Z, Gate.X))
        yield from undo(test)
