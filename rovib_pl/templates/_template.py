"""The base of all templates: a circuit is designed from data, and then placed on wires."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.errors import InputError
from rovib_pl.templates._forms import Form
from rovib_pl.templates._operation import RoutineOp
from rovib_pl.templates._resources import Resources
from rovib_pl.templates._tracking import tally

WiresLike: TypeAlias = Iterable[Hashable] | Hashable

# Many templates in one circuit share these registers, so each takes only the first wires it needs.
_SHARED = ("work_wires", "gradient_wires")


@dataclass(frozen=True, eq=False, repr=False)
class TemplateDesign:
    """A circuit for one template, with its data built in. It can be placed any number of times."""

    template: type["Template"]
    routine: Routine

    @cached_property
    def _form(self) -> Form:
        return Form(self.routine)

    @property
    def _registers(self) -> dict[str, int]:
        sizes = {**self.routine.registers, "work": self._form.work}
        return {f"{name}_wires": int(size) for name, size in sizes.items()}

    @property
    def sizes(self) -> dict[str, int]:
        """The size of each register that is not empty, ready for `qml.registers`."""
        return {name: size for name, size in self._registers.items() if size}

    @property
    def resources(self) -> Resources:
        """The gates and wires of one use."""
        return Resources(tally(self.routine), self._form.width)

    def __repr__(self) -> str:
        return f"<{self.template.__name__} design: {self.sizes}>"


class Template(RoutineOp):
    """A design on named registers: `Template(design, **qml.registers(design.sizes))`."""

    def __init__(self, design: TemplateDesign, *unnamed: WiresLike, **registers: WiresLike) -> None:
        name = type(self).__name__
        if not isinstance(design, TemplateDesign) or design.template is not type(self):
            got = repr(design) if isinstance(design, TemplateDesign) else type(design).__name__
            raise InputError(f"{name} takes the result of {name}.design(...); got {got}")
        if unnamed:
            raise InputError(f"{name} takes its registers by name: {', '.join(design.sizes)}")
        super().__init__(design._form, _placed(name, design._registers, registers))


def _placed(template: str, sizes: dict[str, int], given: dict[str, WiresLike]) -> list[Hashable]:
    """The wires of all registers in order, once their numbers and overlaps have been checked."""
    if unknown := sorted(given.keys() - sizes.keys()):
        raise InputError(f"{template} has no {unknown[0]}; its registers are {', '.join(sizes)}")
    taken: dict[str, list[Hashable]] = {}
    for name, needed in sizes.items():
        wires = _labels(given.get(name))
        if len(wires) < needed or (len(wires) > needed and name not in _SHARED):
            least = "at least " if name in _SHARED else ""
            raise InputError(
                f"{template} needs {least}{needed} {name}; got {len(wires)}: see design.sizes"
            )
        taken[name] = wires[:needed]
    placed = [wire for wires in taken.values() for wire in wires]
    if len(set(placed)) < len(placed):
        repeated = next(wire for wire in placed if placed.count(wire) > 1)
        homes = " and ".join(name for name, wires in taken.items() if repeated in wires)
        raise InputError(
            f"{template} needs {len(placed)} different wires; got {len(set(placed))}: "
            f"wire {repeated!r} is repeated in {homes}"
        )
    return placed


def _labels(wires: WiresLike) -> list[Hashable]:
    if wires is None:
        return []
    if hasattr(wires, "shape"):  # an array's elements would be unhashable, or print badly
        return np.ravel(np.asarray(wires)).tolist()
    return list(wires) if isinstance(wires, Iterable) and not isinstance(wires, str) else [wires]
