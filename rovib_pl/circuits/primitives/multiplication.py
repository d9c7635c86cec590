"""Signed fixed-point multiplication."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from rovib_pl.circuits.primitives.arithmetic import Adder
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.phases import fan_out
from rovib_pl.circuits.primitives.routine import Routine, Step, gate, undo

_adder = cache(Adder)


@dataclass(frozen=True, eq=False, repr=False)
class MultiplyAdd(Routine):
    """|a>|b>|t> -> |a>|b>|t + a b / 2**fraction>, in two's complement of `size` bits.

    Each bit of a adds a shifted b, rounded down. That takes under 2 size**2 ANDs.
    """

    size: int
    fraction: int

    def apply(self, left: np.ndarray, right: np.ndarray, target: np.ndarray) -> np.ndarray:
        """The same arithmetic on arrays of signed integers."""
        total = np.array(target)
        for place in range(self.size):
            shift = place - self.fraction
            term = (left >> place & 1) * (right << shift if shift > 0 else right >> -shift)
            total = total - term if place == self.size - 1 else total + term
        return signed(total, self.size)

    @property
    def registers(self) -> dict[str, int]:
        return {"left": self.size, "right": self.size, "target": self.size}

    @property
    def work(self) -> int:
        return 2 * self.size - 1 + self.controlled

    def steps(self) -> Iterator[Step]:
        _, left, right, target, work = self.wires.values()
        for place, bit in enumerate(left[::-1]):
            shift, mask = place - self.fraction, []
            if self.controlled:
                mask, bit = [gate(Gate.AND, 0, bit, work[-1])], work[-1]
            width = self.size - max(shift, 0)
            kept = right[shift:] if shift > 0 else right[: max(self.size + shift, 1)]
            term, extension = work[:width], width - len(kept)
            mask += [
                gate(Gate.AND, bit, *pair) for pair in zip(kept, term[extension:], strict=True)
            ]
            mask += fan_out(term[extension], term[:extension])
            adder = (
                _adder(width, width).adjoint() if place == self.size - 1 else _adder(width, width)
            )
            add = adder.on(addend=term, target=target[:width], work=work[width:])
            yield from (*mask, add, *undo(mask))


def signed(values: np.ndarray, size: int) -> np.ndarray:
    """The low `size` bits of each integer, read as two's complement."""
    half = 1 << (size - 1)
    return ((values + half) & (2 * half - 1)) - half
