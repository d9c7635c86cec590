"""What every table lookup has in common."""

import abc
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rovib_pl.circuits.primitives.arithmetic import flip
from rovib_pl.circuits.primitives.gates import INVERSE, Counts
from rovib_pl.circuits.primitives.routine import Reversed, Routine, Step, undo


@dataclass(frozen=True, eq=False, repr=False)
class Lookup(Routine):
    """|x>|0>|0> -> |x>|values[x]>|junk(x)> on the registers address, value and garbage.

    `values` holds 2**address_bits integers in [0, 2**bits), exactly what the gates load. The
    adjoint is the cheapest exact uncomputation, and is defined on the lookup's outputs only.
    """

    values: np.ndarray
    bits: int

    @property
    @abc.abstractmethod
    def method(self) -> str:
        """The name of the construction."""

    @property
    def address_bits(self) -> int:
        """The size of the address register."""
        return len(self.values).bit_length() - 1

    @property
    def garbage(self) -> int:
        """The size of the garbage register."""
        return 0

    @property
    def registers(self) -> dict[str, int]:
        return {"address": self.address_bits, "value": self.bits, "garbage": self.garbage}

    @property
    def qubits(self) -> int:
        """The wires beside the address and the control."""
        return self.bits + self.garbage + self.work

    @property
    def round_trip_toffolis(self) -> int:
        """The Toffolis of the lookup and its uncomputation together.

        Designs are ranked by this, so the exact methods find it without counting their CNOTs.
        """
        return self.counts.toffoli + self.uncompute_counts.toffoli

    @property
    def toffoli_depth(self) -> int:
        """A bound on the layers of Toffolis. Gates that share only a control go in one layer."""
        return self.counts.toffoli

    @property
    def control(self) -> int | None:
        """The control wire, if there is one."""
        return 0 if self.controlled else None

    def onto(
        self, address: Sequence[int], free: Sequence[int], control: Sequence[int] = ()
    ) -> tuple[Step, Sequence[int], Sequence[int]]:
        """This lookup on the front of `address` and `free`, its value, and the wires still free."""
        step = Step(self, (*control, *address[: self.address_bits], *free[: self.qubits]))
        return step, free[: self.bits], free[self.bits + self.garbage :]

    def uncompute_steps(self) -> Iterator[Step]:
        """The steps of the adjoint: by default the lookup's own, backwards."""
        return undo(self.steps())

    @cached_property
    def uncompute_counts(self) -> Counts:
        """The gates of `uncompute_steps`."""
        return mirrored(self.counts)

    def adjoint(self) -> "Uncomputation":
        return Uncomputation(self, controlled=self.controlled)


@dataclass(frozen=True, eq=False, repr=False)
class Uncomputation(Reversed):
    """The adjoint of a lookup, on the same wires."""

    forward: Lookup

    def steps(self) -> Iterator[Step]:
        return self.forward.uncompute_steps()

    @cached_property
    def counts(self) -> Counts:
        return self.forward.uncompute_counts


def mirrored(counts: Counts) -> Counts:
    """The gates of a circuit without measurements when it is run backwards."""
    return Counts({INVERSE.get(kind, kind): number for kind, number in counts.items()})


def ones(word: int, register: Sequence[int]) -> tuple[int, ...]:
    """The wires of `register` that are 1 when it holds `word`."""
    word, top = int(word), len(register) - 1
    return tuple(wire for place, wire in enumerate(register) if word >> (top - place) & 1)


def count_ones(words: np.ndarray) -> int:
    """The set bits of all the words together."""
    return int(np.bitwise_count(words).sum(dtype=np.int64))


def load(control: int | None, word: int, register: Sequence[int]) -> Iterator[Step]:
    """XOR a classical word into a register."""
    return (flip(control, wire) for wire in ones(word, register))


def split_words(wires: Sequence[int], bits: int) -> list[Sequence[int]]:
    """Consecutive registers of `bits` wires."""
    return [wires[start : start + bits] for start in range(0, len(wires), bits)]
