"""The position oracle O_F of a sparse matrix whose entries lie on a few bands."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from rovib_pl.circuits.lookup.base import Lookup, load
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.primitives.arithmetic import Adder, ConstantAdder
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.phases import fan_out
from rovib_pl.circuits.primitives.placing import under
from rovib_pl.circuits.primitives.routine import Routine, Step, gate, undo
from rovib_pl.errors import InputError

Kind = Literal["xor", "shift"]


@dataclass(frozen=True, eq=False, repr=False)
class OffsetOracle(Routine):
    """|j>|x> -> |j>|x ^ offsets[j]>, or |j>|x + offsets[j] mod 2**size>: the paper's O_F."""

    offsets: tuple[int, ...]
    kind: Kind
    size: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "offsets", tuple(int(offset) for offset in self.offsets))
        if self.kind not in ("xor", "shift"):
            raise InputError(f'the kind of offset is "xor" or "shift"; got {self.kind!r}')
        if len(self.offsets).bit_count() != 1:
            raise InputError(f"the offsets must number a power of two; got {len(self.offsets)}")

    @property
    def targets(self) -> np.ndarray:
        """Where each state goes, as an array of shape (slots, states)."""
        combine = np.bitwise_xor if self.kind == "xor" else np.add
        return combine.outer(self.offsets, np.arange(1 << self.size)) % (1 << self.size)

    @property
    def registers(self) -> dict[str, int]:
        return {"slot": len(self.offsets).bit_length() - 1, "system": self.size}

    @cached_property
    def paired(self) -> bool:
        """Whether slots 2m and 2m + 1 shift by opposite amounts, and so can share an adder."""
        if self.kind == "xor" or len(self.offsets) == 1:
            return False
        return not np.any(np.add(self.offsets[::2], self.offsets[1::2]) % (1 << self.size))

    @cached_property
    def _table(self) -> np.ndarray:
        return np.array(self.offsets[:: 1 + self.paired]) % (1 << self.size)

    @cached_property
    def _lookup(self) -> Lookup | None:
        if not np.ptp(self._table):
            return None
        lookup = design_lookup(self._table, int(self._table.max()).bit_length())
        return under(self, lookup)

    @cached_property
    def _adder(self) -> Routine | None:
        if self.kind == "xor":
            return None
        if self._lookup is None:
            return ConstantAdder(self.size, int(self._table[0]), controlled=self.controlled)
        return Adder(self.size, self._lookup.bits)

    @property
    def work(self) -> int:
        carries, lookup = self._adder.work if self._adder else 0, self._lookup
        return lookup.bits + lookup.garbage + max(lookup.work, carries) if lookup else carries

    def steps(self) -> Iterator[Step]:
        control, slot, system, work = self.wires.values()
        lookup, adder = self._lookup, self._adder
        # Complementing a register turns an addition into a subtraction.
        opening = fan_out(slot[-1], system) if self.paired else []
        if lookup is None and adder is None:
            move = list(load(0 if control else None, self._table[0], system))
        elif lookup is None and adder is not None:
            move = [adder.on(control=control, target=system, work=work)]
        elif lookup is not None:
            value, free = work[: lookup.bits], work[lookup.bits + lookup.garbage :]
            opening += [Step(lookup, control + slot[: lookup.address_bits] + work[: lookup.qubits])]
            if adder is None:
                move = [
                    gate(Gate.CNOT, *pair) for pair in zip(value[::-1], system[::-1], strict=False)
                ]
            else:
                move = [adder.on(addend=value, target=system, work=free)]
        yield from (*opening, *move, *undo(opening))

    def mirrors(self, amplitudes: np.ndarray) -> bool:
        """Whether every move has a way back whose amplitude is its conjugate.

        The way back is in the same slot or, for paired shifts, in the other slot of the pair.
        """
        targets, values = self.targets, amplitudes.reshape(len(self.offsets), -1)
        back = np.arange(len(targets))[:, None] ^ self.paired
        returns = np.all(targets[back, targets] == np.arange(targets.shape[1]))
        return bool(returns and np.abs(values[back, targets] - values.conj()).max() < 1e-14)
