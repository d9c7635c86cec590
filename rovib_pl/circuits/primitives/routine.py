"""A circuit as an immutable value that can be counted, inverted, controlled and lowered."""

import abc
import dataclasses
import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from rovib_pl.circuits.primitives.gates import INVERSE, Counts, Gate


class Step(NamedTuple):
    """A gate or a routine on some of its parent's wires.

    A gate with a `condition` acts only if the latest measurements of those wires have odd parity.
    The measurements and the gates that depend on them are steps of one routine.
    """

    op: "Gate | Routine"
    wires: tuple[int, ...]
    angle: float = 0.0
    condition: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Routine(abc.ABC):
    """A circuit on wires 0, 1, ...: its control if it has one, its registers, then its work wires.

    The first wire of a register is its most significant bit. Work wires start and end in |0>.
    Subclasses are `@dataclass(frozen=True, eq=False, repr=False)`: equality is by content.
    """

    controlled: bool = field(default=False, kw_only=True)

    @property
    @abc.abstractmethod
    def registers(self) -> dict[str, int]:
        """The size of each register, in wire order, without the control and the work wires."""

    @property
    def work(self) -> int:
        """The number of work wires."""
        return 0

    @abc.abstractmethod
    def steps(self) -> Iterator[Step]:
        """The circuit, one level down. With `controlled`, it is the identity on control |0>."""

    @cached_property
    def counts(self) -> Counts:
        """The elementary gates. A routine whose steps grow with its data gives a formula."""
        return count_steps(self.steps())

    def adjoint(self) -> "Routine":
        """The inverse. A routine that measures, or has a cheaper inverse, overrides this."""
        return self._reversed

    def with_control(self) -> Self:
        """The same routine behind one control wire."""
        return self if self.controlled else self._with_control

    # These two are kept so that their counts are worked out once.
    @cached_property
    def _reversed(self) -> "Routine":
        return Reversed(self, controlled=self.controlled)

    @cached_property
    def _with_control(self) -> Self:
        return dataclasses.replace(self, controlled=True)

    @cached_property
    def wires(self) -> dict[str, tuple[int, ...]]:
        """The wires of "control" (none or one), of each register and of "work"."""
        layout, start = {}, 0
        for name, size in {"control": self.controlled, **self.registers, "work": self.work}.items():
            layout[name] = tuple(range(start, start + size))
            start += size
        return layout

    @property
    def width(self) -> int:
        """The number of wires in all."""
        return self.controlled + sum(self.registers.values()) + self.work

    def on(self, *, work: Sequence[int] = (), **registers: Sequence[int]) -> Step:
        """This routine as a step of another. It takes what it needs from the front of `work`."""
        own = self.wires
        given = {**registers, "work": work[: len(own["work"])]}
        for name in own.keys() | given.keys():
            needed, got = len(own.get(name, ())), len(given.get(name, ()))
            if needed != got:
                raise ValueError(f"{type(self).__name__} needs {needed} {name} wires; got {got}")
        return Step(self, tuple(wire for name in own for wire in given.get(name, ())))

    @cached_property
    def digest(self) -> bytes:
        """A hash of the whole content, the middle of large tables included."""
        values = tuple(getattr(self, f.name) for f in dataclasses.fields(self) if f.compare)
        return content_digest((type(self).__qualname__, values))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Routine) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}={len(wires)}" for name, wires in self.wires.items() if wires)
        return f"{type(self).__name__}({sizes})"


@dataclass(frozen=True, eq=False, repr=False)
class Reversed(Routine):
    """The inverse of a routine, step by step."""

    forward: Routine

    @property
    def registers(self) -> dict[str, int]:
        return self.forward.registers

    @property
    def work(self) -> int:
        return self.forward.work

    def steps(self) -> Iterator[Step]:
        yield from undo(self.forward.steps())

    def adjoint(self) -> Routine:
        return self.forward

    def with_control(self) -> Self:
        return type(self)(self.forward.with_control(), controlled=True)


def content_digest(value: object) -> bytes:
    """A hash of nested tuples of arrays, routines and plain values."""
    if isinstance(value, Routine):
        return value.digest
    if type(value) is tuple and all(isinstance(item, int | np.integer) for item in value):
        return hashlib.sha256(repr([*map(int, value)]).encode()).digest()
    if isinstance(value, np.ndarray) and value.dtype == object:  # integers of any length
        return hashlib.sha256(repr(value.tolist()).encode()).digest()
    if isinstance(value, np.ndarray):
        hasher = hashlib.sha256(repr((value.dtype.str, value.shape)).encode())
        hasher.update(np.ascontiguousarray(value).data)
        return hasher.digest()
    if isinstance(value, tuple):
        return hashlib.sha256(b"(" + b"".join(map(content_digest, value))).digest()
    if dataclasses.is_dataclass(value):
        parts = (getattr(value, f.name) for f in dataclasses.fields(value) if f.compare)
        return content_digest((type(value).__qualname__, *parts))
    plain = value.item() if isinstance(value, np.generic) else value
    return hashlib.sha256(repr(plain).encode()).digest()


def gate(kind: Gate, *wires: int) -> Step:
    """One elementary gate."""
    return Step(kind, wires)


def undo(steps: Iterable[Step]) -> Iterator[Step]:
    """The inverse of a run of steps."""
    for step in reversed(list(steps)):
        if isinstance(step.op, Routine):
            yield Step(step.op.adjoint(), step.wires)
        elif step.op is Gate.MEASURE or step.condition:
            raise ValueError("a measurement has no inverse; its routine must override adjoint()")
        else:
            yield Step(INVERSE.get(step.op, step.op), step.wires, -step.angle)


def count_steps(steps: Iterable[Step]) -> Counts:
    """The elementary gates of a run of steps, asking each routine for its own counts."""
    uses = Counter(step.op for step in steps)
    return Counts.total(
        op.counts * times if isinstance(op, Routine) else {op: times} for op, times in uses.items()
    )


def lower(routine: Routine, wires: Sequence[int] | None = None) -> Iterator[Step]:
    """Every elementary gate of `routine`, in order."""
    at = range(routine.width) if wires is None else wires
    for step in routine.steps():
        placed = tuple(at[wire] for wire in step.wires)
        if isinstance(step.op, Routine):
            yield from lower(step.op, placed)
        else:
            yield Step(step.op, placed, step.angle, tuple(at[wire] for wire in step.condition))
