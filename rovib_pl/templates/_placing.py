"""Putting a design on a user's wires, and supplying the registers that the user left out."""

import dataclasses
import itertools
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from rovib_pl.circuits.primitives.arithmetic import flip
from rovib_pl.circuits.primitives.gradient import GradientState
from rovib_pl.circuits.primitives.placing import under
from rovib_pl.circuits.primitives.routine import Routine, Step, undo
from rovib_pl.errors import InputError
from rovib_pl.templates._forms import Form

Registers: TypeAlias = dict[str, list[Hashable]]


@dataclass(frozen=True, eq=False, repr=False)
class SelfContained(Routine):
    """`inner` with its `hidden` registers on work wires, and `spare` idle wires atop its value.

    A hidden phase gradient is prepared and unprepared. To hide garbage, the value is loaded onto
    work wires, copied out and uncomputed.
    """

    inner: Routine
    hidden: tuple[str, ...]
    spare: int = 0

    @property
    def registers(self) -> dict[str, int]:
        return {
            name: size + self.spare * (name == "value")
            for name, size in self.inner.registers.items()
            if name not in self.hidden
        }

    @property
    def _on_work(self) -> dict[str, int]:
        names = (*self.hidden, "value") if "garbage" in self.hidden else self.hidden
        return {name: self.inner.registers[name] for name in names}

    @property
    def work(self) -> int:
        return sum(self._on_work.values()) + under(self, self.inner).work

    def steps(self) -> Iterator[Step]:
        free, wires = iter(self.wires["work"]), dict(self.wires)
        if "value" in wires:
            wires["value"] = wires["value"][self.spare :]
        own = {name: tuple(itertools.islice(free, size)) for name, size in self._on_work.items()}
        step = under(self, self.inner).on(**{**wires, **own, "work": tuple(free)})
        if "garbage" in own:
            yield from (step, *map(flip, own["value"], wires["value"]), *undo([step]))
        elif "gradient" in own:
            prepare = GradientState(len(own["gradient"])).on(gradient=own["gradient"])
            yield from (prepare, step, *undo([prepare]))
        else:
            yield step


def self_contained(routine: Routine, wires: Registers) -> SelfContained:
    """`routine` without the gradient and garbage registers that `wires` does not give."""
    sizes = routine.registers
    hidden = tuple(k for k in ("gradient", "garbage") if sizes.get(k) and k not in wires)
    spare = max(len(wires.get("value", ())) - sizes.get("value", 0), 0)
    return SelfContained(routine, hidden, spare)


def place(
    template: str, design: Any, wires: Registers, spelling: Mapping[str, str]
) -> tuple[Form, list[Hashable]]:
    """The circuit and its wires, where any register may be left out."""
    routine = self_contained(design.routine, wires)
    sizes = routine.registers
    form = Form(routine, design=design)
    work = wires.pop("work", [])[: form.work]
    if 0 < len(work) < routine.work:
        raise InputError(
            f"{template} needs at least {routine.work} work_wires; got {len(work)}: give more, or "
            "leave them out to have them added"
        )
    named: Registers = {name: [f"{name}_{k}" for k in range(n)] for name, n in sizes.items()}
    helpers = ("ancilla", "gradient", "borrowed", "garbage")
    taken = _taken(template, sizes, named | wires, (*helpers, "value"), spelling)
    bare = not work and not any(sizes.get(name) for name in helpers)
    unitary = design._unitary(sizes) if bare else None
    form = dataclasses.replace(form, supplied=len(work), unitary=unitary)
    return form, _distinct(template, {**taken, "work": work}, spelling)


def place_exactly(template: str, form: Form, wires: Registers) -> list[Hashable]:
    """The wires of a design whose registers must all be given."""
    return _distinct(template, _taken(template, form.layout, wires, ("work", "gradient"), {}), {})


def _taken(
    template: str,
    sizes: dict[str, int],
    wires: Registers,
    spare_allowed: tuple[str, ...],
    spelling: Mapping[str, str],
) -> Registers:
    """The wires that each register takes, once their numbers have been checked."""
    if unknown := sorted(wires.keys() - sizes.keys() - set(spelling) - {"garbage"}):
        known = ", ".join(_spelt(name, spelling) for name in sizes)
        raise InputError(f"{template} has no {unknown[0]}_wires; its registers are {known}")
    for name, needed in sizes.items():
        got, least = len(wires.get(name, ())), "at least " * (name in spare_allowed)
        if got < needed or (got > needed and not least):
            raise InputError(
                f"{template} needs {least}{needed} {_spelt(name, spelling)}; got {got}: see "
                f"{template}.design(...).sizes"
            )
    return {name: wires.get(name, [])[:needed] for name, needed in sizes.items()}


def _distinct(template: str, taken: Registers, spelling: Mapping[str, str]) -> list[Hashable]:
    placed = [wire for wires in taken.values() for wire in wires]
    if len(set(placed)) < len(placed):
        repeated = next(wire for wire in placed if placed.count(wire) > 1)
        homes = " and ".join(_spelt(k, spelling) for k, wires in taken.items() if repeated in wires)
        raise InputError(
            f"{template} needs {len(placed)} different wires; got {len(set(placed))}: "
            f"wire {repeated!r} is repeated in {homes}"
        )
    return placed


def _spelt(register: str, spelling: Mapping[str, str]) -> str:
    return spelling.get(register, f"{register}_wires")


def labels(wires: Any) -> list[Hashable]:
    """The labels in anything that PennyLane takes as wires."""
    if wires is None:
        return []
    if hasattr(wires, "shape"):  # an array's elements would be unhashable, or print badly
        return np.ravel(np.asarray(wires)).tolist()
    return list(wires) if isinstance(wires, Iterable) and not isinstance(wires, str) else [wires]
