"""A choice among changes of basis, in which the options share their adders.

A layer of rotations costs one addition into the phase-gradient register, of about as many Toffolis
as its angles have bits, and a lookup of only a few. Just one option is ever active. So the options
run side by side, each loading its angle under its own flag, and one addition serves them all.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, zip_longest

import numpy as np

from rovib_pl.circuits.blocks.basis_change import BasisChange
from rovib_pl.circuits.blocks.composite import Composite, Part, Wires, place, widest
from rovib_pl.circuits.blocks.rotation import MultiplexedRotation, about_y
from rovib_pl.circuits.lookup.base import load
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.lookup.monomials import normal_form
from rovib_pl.circuits.lookup.tables import MAX_BITS
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.gradient import EXACT_BITS, kick_register
from rovib_pl.circuits.primitives.routine import Step, gate, undo

MOST_WIRES = 5  # on a larger register a lookup costs more than the addition that is saved


@dataclass(frozen=True, eq=False, repr=False)
class SharedRotation(Composite):
    """Rotation k where flag k is set. At most one flag may be.

    The register "rotations" holds for each its flag, its address and its target.
    """

    rotations: tuple[MultiplexedRotation, ...]

    @cached_property
    def registers(self) -> dict[str, int]:  # type: ignore[override]
        wires = sum(rotation.registers["address"] + 2 for rotation in self.rotations)
        return {"rotations": wires, "gradient": max(one.bits for one in self.rotations)}

    def _lay_out(self, at: dict[str, Wires]) -> Iterator[Step]:
        if self.controlled:
            raise ValueError("a shared rotation is controlled through its flags")
        bits, given, free = len(at["gradient"]), iter(at["rotations"]), iter(at["work"])
        angle, opening, flags, targets = tuple(islice(free, bits)), [], [], []
        for rotation in self.rotations:
            flag, *address, target = islice(given, rotation.registers["address"] + 2)
            opening += _loaded(rotation.turns << bits - rotation.bits, flag, address, angle, free)
            flags.append(flag)
            targets.append(target)
        # In this frame the target says whether to add or to subtract. The first one takes the
        # value of the active one.
        sign, frame = targets[0], [g for target in targets[1:] for g in about_y(target)]
        opening += [*about_y(sign), *frame]
        for flag, target in zip(flags[1:], targets[1:], strict=True):
            differ = gate(Gate.CNOT, sign, target)
            opening += [differ, gate(Gate.AND, flag, target, both := next(free)), differ]
            opening += [gate(Gate.CNOT, both, sign)]
        yield from opening
        yield from kick_register(angle, bits, at["gradient"], tuple(islice(free, bits)), sign)
        yield from undo(opening)


def _loaded(
    turns: np.ndarray, flag: int, address: Wires, angle: Wires, free: Iterator[int]
) -> list[Step]:
    """XOR turns[address] into `angle` under `flag`, from products of the flag and address wires.

    Wires are complemented first where that leaves fewer products, as it does beside padding.
    """
    places, states = range(len(address)), np.arange(len(turns))
    forms = normal_form(turns[states ^ states[:, None]], places)  # a row for each mask
    mask = int(np.argmin(np.count_nonzero(forms, axis=1)))
    complement = list(load(None, mask, address))
    steps, wires = [*complement], {0: flag}

    def product(monomial: int) -> int:
        if monomial not in wires:
            factors = [place for place in places if monomial >> place & 1]
            last = max(factors, key=lambda place: monomial ^ 1 << place in wires)
            rest, wires[monomial] = product(monomial ^ 1 << last), next(free)
            steps.append(gate(Gate.AND, rest, address[-1 - last], wires[monomial]))
        return wires[monomial]

    for monomial in np.flatnonzero(forms[mask]).tolist():
        steps.extend(list(load(product(monomial), forms[mask][monomial], angle)))
    return steps + complement


@dataclass(frozen=True, eq=False, repr=False)
class BasisChoice(Composite):
    """What `Choice` does, for `options` that are each a `BasisChange` or None."""

    size: int
    options: tuple[Part | None, ...]

    @staticmethod
    def suits(options: Sequence[Part | None]) -> bool:
        """Whether the options are changes of basis on small registers, whose flags fit a lookup."""
        parts = set(filter(None, options))
        return len(parts) <= MAX_BITS and all(
            isinstance(part.routine, BasisChange) and part.routine.size <= MOST_WIRES
            for part in parts
        )

    @cached_property
    def _parts(self) -> tuple[Part, ...]:
        return tuple(dict.fromkeys(filter(None, self.options)))

    @cached_property
    def registers(self) -> dict[str, int]:  # type: ignore[override]
        return {
            "index": (len(self.options) - 1).bit_length(),
            "system": self.size,
            "gradient": widest("gradient", self._parts),
        }

    def _lay_out(self, at: dict[str, Wires]) -> Iterator[Step]:
        count = len(self._parts)
        codes = [1 << count - 1 - self._parts.index(part) if part else 0 for part in self.options]
        lookup = design_lookup(codes, count)
        lookup = lookup.with_control() if self.controlled else lookup
        raise_flags, flags, work = lookup.onto(at["index"], at["work"], at["control"])
        at = {**at, "work": work}
        # An inactive option still permutes its register for a while, so only options on different
        # registers can run together.
        groups: list[dict[Part, int]] = []
        for part, flag in zip(self._parts, flags, strict=True):
            apart = (g for g in groups if not any({*p.system} & {*part.system} for p in g))
            if (group := next(apart, None)) is None:
                groups.append(group := {})
            group[part] = flag
        yield raise_flags
        for group in groups:
            runs = [_runs(place(part, at, (), (flag,))) for part, flag in group.items()]
            for together in zip_longest(*runs, fillvalue=([], None)):
                yield from (step for steps, _ in together for step in steps)
                yield from _shared([layer for _, layer in together if layer], at)
        yield from undo([raise_flags])


def _runs(whole: Step) -> Iterator[tuple[list[Step], Step | None]]:
    """A change of basis as runs of exact steps, each followed by a layer that needs an addition."""
    exact: list[Step] = []
    for step in whole.op.steps():  # type: ignore[union-attr]
        step = step._replace(wires=tuple(whole.wires[wire] for wire in step.wires))
        if isinstance(step.op, MultiplexedRotation) and step.op.bits > EXACT_BITS:
            yield exact, step
            exact = []
        else:
            exact.append(step)
    yield exact, None


def _shared(layers: Sequence[Step], at: dict[str, Wires]) -> Iterator[Step]:
    """Controlled rotations, of which at most one is active, as one step."""
    if layers:
        shared = SharedRotation(tuple(step.op for step in layers))  # type: ignore[misc]
        own = (
            s.wires[: r.registers["address"] + 2]
            for s, r in zip(layers, shared.rotations, strict=True)
        )
        gradient = at["gradient"][: shared.registers["gradient"]]
        yield shared.on(rotations=sum(own, ()), gradient=gradient, work=at["work"])
