"""Block-encoding circuits made of others: products, and choices among several.

Each has the registers system, ancilla (the block is on |0>) and gradient.
"""

import abc
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.primitives.routine import Routine, Step, undo
from rovib_pl.circuits.primitives.unary import select

Wires = Sequence[int]
_PLENTY = 2**24  # of work wires: a circuit is laid out first, and then those it used are counted


class Part(NamedTuple):
    """A routine, and the positions in its parent's system register of the wires that it acts on."""

    routine: Routine
    system: tuple[int, ...]


def size_of(register: str, routine: Routine) -> int:
    """The size of a register that the routine may lack."""
    return routine.registers.get(register, 0)


def widest(register: str, parts: Iterable[Part]) -> int:
    """The wires that parts need if they share a register."""
    return max((size_of(register, part.routine) for part in parts), default=0)


def place(part: Part, at: dict[str, Wires], ancilla: Wires, control: Wires = ()) -> Step:
    """`part` as a step. Registers other than ancilla and gradient take its system wires in turn."""
    routine = part.routine.with_control() if control else part.routine
    system = iter([at["system"][position] for position in part.system])
    shared = {"ancilla": ancilla, "gradient": at["gradient"]}
    registers = {
        name: shared[name][:size] if name in shared else list(islice(system, size))
        for name, size in routine.registers.items()
    }
    return routine.on(control=control, work=at["work"], **registers)


def in_turn(
    parts: Sequence[Part], at: dict[str, Wires], ancilla: Wires, control: Wires = ()
) -> Iterator[Step]:
    """The parts one after another, each on ancillas of its own."""
    for part in parts:
        yield place(part, at, ancilla, control)
        ancilla = ancilla[size_of("ancilla", part.routine) :]


def ancillas_in_turn(parts: Iterable[Part]) -> int:
    """The ancillas that `in_turn` takes."""
    return sum(size_of("ancilla", part.routine) for part in parts)


@dataclass(frozen=True, eq=False, repr=False)
class Composite(Routine):
    """A routine whose work wires are however many its steps turn out to use."""

    @abc.abstractmethod
    def _lay_out(self, at: dict[str, Wires]) -> Iterator[Step]: ...

    @cached_property
    def _steps(self) -> tuple[Step, ...]:
        at: dict[str, Wires] = {}
        start = 0
        for name, size in {"control": self.controlled, **self.registers, "work": _PLENTY}.items():
            at[name] = range(start, start + size)
            start += size
        return tuple(self._lay_out(at))

    def steps(self) -> Iterator[Step]:
        return iter(self._steps)

    @cached_property
    def work(self) -> int:  # type: ignore[override]
        used = max((max(step.wires, default=-1) for step in self._steps), default=-1) + 1
        return max(0, used - self.controlled - sum(self.registers.values()))


@dataclass(frozen=True, eq=False, repr=False)
class Chain(Composite):
    """The product of the parts' blocks, the first acting first."""

    size: int
    parts: tuple[Part, ...]

    @cached_property
    def registers(self) -> dict[str, int]:  # type: ignore[override]
        return {
            "system": self.size,
            "ancilla": ancillas_in_turn(self.parts),
            "gradient": widest("gradient", self.parts),
        }

    def _lay_out(self, at: dict[str, Wires]) -> Iterator[Step]:
        yield from in_turn(self.parts, at, at["ancilla"], at["control"])


@dataclass(frozen=True, eq=False, repr=False)
class Choice(Composite):
    """Apply `options[k]`, or nothing if that is None, where the index register holds k.

    A part that several indices share is in the circuit once. Indices past the list are never
    prepared, and may get any option.
    """

    size: int
    options: tuple[Part | None, ...]

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        """The different options."""
        return tuple(dict.fromkeys(option for option in self.options if option))

    @cached_property
    def registers(self) -> dict[str, int]:  # type: ignore[override]
        return {
            "index": (len(self.options) - 1).bit_length(),
            "system": self.size,
            "ancilla": widest("ancilla", self.parts),
            "gradient": widest("gradient", self.parts),
        }

    def _lay_out(self, at: dict[str, Wires]) -> Iterator[Step]:
        different = list(dict.fromkeys(self.options))
        if len(different) == 1:
            yield from (place(part, at, at["ancilla"], at["control"]) for part in self.parts)
        elif len(self.parts) == len(self.options) - self.options.count(None):
            yield from _selected(self.options, at["index"], at)
        else:
            different.sort(key=lambda option: option is not None)
            numbers = {option: number for number, option in enumerate(different)}
            bits = (len(different) - 1).bit_length()
            codes = np.array([numbers[option] for option in self.options])
            lookup = design_lookup(codes, bits, lookup_qubits=bits + 2 * len(at["index"]))
            load, code, work = lookup.onto(at["index"], at["work"])
            yield from (load, *_selected(different, code, {**at, "work": work}), *undo([load]))


def _selected(options: Sequence[Part | None], index: Wires, at: dict[str, Wires]) -> Iterator[Step]:
    def branch(part: Part, flag: int | None, work: Wires) -> list[Step]:
        return [place(part, {**at, "work": work}, at["ancilla"], () if flag is None else (flag,))]

    branches = [partial(branch, option) if option else None for option in options]
    yield from select(index, next(iter(at["control"]), None), branches, at["work"])
