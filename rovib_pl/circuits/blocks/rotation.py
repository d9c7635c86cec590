"""Phases and rotations whose angles come from a table, by phase kickback."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import finite_array
from rovib_pl.circuits.lookup.base import Lookup
from rovib_pl.circuits.lookup.bilinear import Bilinear
from rovib_pl.circuits.lookup.design import checked_methods, design_lookup
from rovib_pl.circuits.lookup.tables import check_error, padded_table
from rovib_pl.circuits.lookup.walsh import design_walsh_adder
from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.gradient import EXACT_BITS, kick_constant, kick_register
from rovib_pl.circuits.primitives.phases import fan_out
from rovib_pl.circuits.primitives.placing import on_front, under
from rovib_pl.circuits.primitives.routine import Routine, Step, count_steps, gate, undo
from rovib_pl.errors import InputError

MAX_ANGLE_BITS = 50  # a double holds no more of an angle


@dataclass(frozen=True, eq=False, repr=False)
class DiagonalPhase(Routine):
    """|x> -> exp(i angles[x])|x>, with angles = 2 pi turns / 2**bits.

    Beside `lookup`, which loads `turns`, and its uncomputation it takes bits - 3 ANDs and at most
    two T gates. A control acts on the lookup. There is none if the turns are all equal, or if an
    `adder` adds them to the gradient register in place.
    """

    turns: np.ndarray
    bits: int
    lookup: Lookup | None
    adder: Routine | None = None

    @classmethod
    def design(
        cls,
        turns: ArrayLike,
        bits: int,
        *,
        max_error: float = 0.0,
        lookup_qubits: int | None = None,
        methods: Sequence[str] | None = None,
    ) -> Self:
        """The cheapest routine for integer `turns`, padded with zeros, in `lookup_qubits` wires.

        A Walsh method may change each by `max_error`. If "walsh_hadamard" is the only one of
        `methods`, it adds straight into a longer gradient register and is never uncomputed.
        """
        bits = checked_bits(bits, least=1)
        checked_methods(methods)
        check_error(max_error)
        table = padded_table(
            np.fmod(finite_array(turns, "the turns"), 1 << bits), bits, signed=True
        )
        used = int(np.bitwise_or.reduce(table)) | 1 << bits
        zeros = (used & -used).bit_length() - 1
        table, bits, max_error = table >> zeros, bits - zeros, max_error / 2**zeros
        wrapped = table % (1 << bits)
        if np.all(wrapped == wrapped[0]):
            return cls(wrapped, bits, None)
        if methods is not None and tuple(methods) == ("walsh_hadamard",):
            adder, fraction, sums = design_walsh_adder(
                table, bits, max_error=max_error, rounded=True
            )
            return cls(sums % (1 << (bits + fraction)), bits + fraction, None, adder)

        def within(qubits: int | None) -> Lookup:
            size = int(wrapped.max()).bit_length()
            return design_lookup(
                wrapped, size, max_error=max_error, lookup_qubits=qubits, methods=methods
            )

        lookup, carries = within(lookup_qubits), max(bits - EXACT_BITS, 0)
        if lookup_qubits is not None and lookup.bits + lookup.garbage + carries > lookup_qubits:
            lookup = within(lookup_qubits - carries)
        return cls(lookup.values, bits, lookup)

    @property
    def angles(self) -> np.ndarray:
        """The angles that the gates apply, in radians."""
        return self.turns * (2 * np.pi / 2**self.bits)

    @property
    def registers(self) -> dict[str, int]:
        gradient = self.bits if self.bits > EXACT_BITS or self.adder else 0
        return {"address": len(self.turns).bit_length() - 1, "gradient": gradient}

    @cached_property
    def _loader(self) -> Lookup | None:
        """The lookup, with the control as its own or as one more bit of its address."""
        lookup = self.lookup
        if lookup is None or not self.controlled:
            return lookup
        options = [lookup.with_control()]
        if isinstance(lookup, Bilinear) and lookup.address_bits <= 4:  # else it seldom pays
            options.append(design_lookup(np.append(0 * self.turns, self.turns), lookup.bits))
        return min(options, key=lambda one: one.round_trip_toffolis)

    @cached_property
    def work(self) -> int:
        if self.adder:
            return under(self, self.adder).work
        carries, loader = max(self.bits - EXACT_BITS, 0), self._loader
        if loader is not None:
            return loader.bits + loader.garbage + max(loader.work, carries)
        is_global = self.bits > 0 and not self.controlled and "target" not in self.registers
        return max(carries - 1 + self.controlled, int(is_global))

    def steps(self) -> Iterator[Step]:
        wires, loader = self.wires, self._loader
        work, target = wires["work"], wires.get("target", (None,))[0]
        if self.adder:
            add = on_front(under(self, self.adder), {**wires, "target": wires["gradient"]})
            negate = [] if target is None else fan_out(target, wires["gradient"])
            yield from _as_rotation([*negate, add, *negate], target)
            return
        if loader is None:
            control = 0 if self.controlled else None
            constant = int(self.turns[0])
            kick = kick_constant(constant, self.bits, wires["gradient"], work, target, control)
            yield from _as_rotation(kick, target) if constant else ()
            return
        value, free = work[: loader.bits], work[loader.bits + loader.garbage :]
        load = Step(loader, wires["control"] + wires["address"] + work[: loader.qubits])
        yield load
        yield from _as_rotation(
            kick_register(value, self.bits, wires["gradient"], free, target), target
        )
        yield from undo([load])

    @cached_property
    def counts(self) -> Counts:
        loader = self._loader
        if loader is None:
            return count_steps(self.steps())
        kick = _kick_counts(loader.bits, self.bits, "target" in self.registers)
        return Counts.total((loader.counts, kick, loader.uncompute_counts))


@dataclass(frozen=True, eq=False, repr=False)
class MultiplexedRotation(DiagonalPhase):
    """|x>|t> -> |x> exp(-i angles[x] Y)|t>, which is RY(2 angles[x]), at the cost of a phase."""

    @property
    def registers(self) -> dict[str, int]:
        sizes = super().registers
        return {"address": sizes["address"], "target": 1, "gradient": sizes["gradient"]}


def about_y(target: int) -> list[Step]:
    """The change of frame in which the phase exp(i angle Z) on `target` is exp(-i angle Y)."""
    return [gate(Gate.S, target), gate(Gate.H, target)]


def _as_rotation(kick: Iterable[Step], target: int | None) -> Iterator[Step]:
    """`kick` as a rotation of `target`, if there is one."""
    frame = [] if target is None else about_y(target)
    yield from (*frame, *kick, *undo(frame))


@lru_cache(maxsize=1024)
def _kick_counts(value_bits: int, bits: int, rotation: bool) -> Counts:
    target = 0 if rotation else None  # only the kinds of gate matter, so wires may coincide
    kick = kick_register(range(value_bits), bits, range(bits), range(bits), target)
    return count_steps(_as_rotation(kick, target))


def checked_bits(bits: int, least: int = EXACT_BITS) -> int:
    """The number of bits in an angle, which by default must resolve an eighth of a turn."""
    if not isinstance(bits, int | np.integer) or not least <= bits <= MAX_ANGLE_BITS:
        raise InputError(f"the precision must be {least} to {MAX_ANGLE_BITS} bits; got {bits}")
    return int(bits)


def nearest_turns(angles: ArrayLike, bits: int) -> np.ndarray:
    """Angles in radians as multiples of 2 pi / 2**bits."""
    turns = np.fmod(finite_array(angles, "the angles") / (2 * np.pi), 1)
    return np.rint(turns * 2 ** checked_bits(bits, least=1)).astype(np.int64)
