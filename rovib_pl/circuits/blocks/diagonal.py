"""Self-inverse block-encodings of diagonal matrices, straight from the loaded values.

A uniform random number r of b bits "hits" a value v with probability v / 2**b, and a hit gives
the sign -1. In the inequality style a hit is r < v. In the canonical style it is the bit of v at
the leading one of r, which is the paper's sum of Z's with weights 1/2, 1/4, ... prepared exactly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

import numpy as np

from rovib_pl.circuits.lookup.base import Lookup
from rovib_pl.circuits.primitives.arithmetic import Comparison, ComparisonSign
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.phases import conjunction, on_each
from rovib_pl.circuits.primitives.routine import Routine, Step, gate, undo
from rovib_pl.errors import InputError

Style = Literal["inequality", "canonical"]


@dataclass(frozen=True, eq=False, repr=False)
class LeadingBit(Routine):
    """Puts the bit of `right` at the leading one of `left` on the first wire of `carries`."""

    size: int

    @property
    def registers(self) -> dict[str, int]:
        return {"left": self.size, "right": self.size, "carries": self.size}

    def steps(self) -> Iterator[Step]:
        if self.controlled:
            raise ValueError("LeadingBit is always uncomputed, so it takes no control")
        lower: int | None = None
        for left, right, out in zip(*(self.wires[n][::-1] for n in self.registers), strict=True):
            mix = [] if lower is None else [gate(Gate.CNOT, lower, right)]
            yield from (*mix, gate(Gate.AND, left, right, out), *mix)
            if lower is not None:
                yield gate(Gate.CNOT, lower, out)
            lower = out


@dataclass(frozen=True, eq=False, repr=False)
class LeadingBitSign(Routine):
    """Z on the wire of `right` at the leading one of `left`, for size - 1 ANDs."""

    size: int

    @property
    def registers(self) -> dict[str, int]:
        return {"left": self.size, "right": self.size}

    @property
    def work(self) -> int:
        return self.size - 1 + self.controlled

    def steps(self) -> Iterator[Step]:
        left, right, work = (self.wires[name] for name in ("left", "right", "work"))
        searched = self.wires["control"] + left
        prefixes = [*on_each(Gate.X, left), *conjunction(searched, work)[1]]
        # The leading one is where the flag "only zeros so far" changes.
        zeros = (searched[0], *work)
        yield from prefixes
        for place, wire in enumerate(right, self.controlled):
            yield gate(Gate.CZ, zeros[place - 1], wire) if place else gate(Gate.Z, wire)
            yield gate(Gate.CZ, zeros[place], wire)
        yield from undo(prefixes)

    def adjoint(self) -> "LeadingBitSign":
        return self


@cache
def _hit_flag(style: Style, size: int) -> Routine:
    """Tests are shared, so that each is counted only once."""
    return Comparison(size) if style == "inequality" else LeadingBit(size)


@cache
def _hit_sign(style: Style, size: int, controlled: bool) -> Routine:
    kind = ComparisonSign if style == "inequality" else LeadingBitSign
    return kind(size, controlled=controlled)


@dataclass(frozen=True, eq=False, repr=False)
class DiagonalEncoding(Routine):
    """The block 2 prod_i (1 - v_i(x) / 2**bits_i) - 1, where lookup i loads v_i.

    Beside each lookup and its uncomputation it takes one Toffoli for each bit, and a control adds
    one. The lookups share their work wires but keep their values. If `narrow`, each keeps only one
    flag, and all but the last are run twice.
    """

    lookups: tuple[Lookup, ...]
    style: Style = "inequality"
    narrow: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "lookups", tuple(self.lookups))
        if self.style not in ("inequality", "canonical"):
            raise InputError(f'the style is "inequality" or "canonical"; got {self.style!r}')
        if not self.lookups:
            raise InputError("a diagonal encoding needs at least one lookup")

    @cached_property
    def diagonal(self) -> np.ndarray:
        """The diagonal of the block."""
        product = np.ones(1)
        for lookup in self.lookups:
            product = np.outer(product, 1 - lookup.values / 2**lookup.bits).ravel()
        return 2 * product - 1

    @cached_property
    def registers(self) -> dict[str, int]:
        return {
            "address": sum(lookup.address_bits for lookup in self.lookups),
            "ancilla": sum(lookup.bits for lookup in self.lookups),
        }

    @cached_property
    def _sizes(self) -> tuple[int, ...]:
        """The leading bits of each value that are tested: the rest are zero in every entry."""
        used = (int(np.bitwise_or.reduce(one.values)) | 1 << one.bits - 1 for one in self.lookups)
        return tuple(
            lookup.bits + 1 - (word & -word).bit_length()
            for lookup, word in zip(self.lookups, used, strict=True)
        )

    @cached_property
    def _sign(self) -> Routine:
        return _hit_sign(self.style, self._sizes[-1], self.controlled or len(self.lookups) > 1)

    @cached_property
    def work(self) -> int:
        *firsts, last = self.lookups
        held = most = 0
        for lookup, size in zip(firsts, self._sizes, strict=False):
            loaded = lookup.bits + lookup.garbage
            most = max(most, held + self.narrow + loaded + max(lookup.work, size))
            held += 1 if self.narrow else loaded + size
        held += max(len(firsts) + self.controlled - 1, 0)
        return max(most, held + last.bits + last.garbage + max(last.work, self._sign.work))

    def steps(self) -> Iterator[Step]:
        address, ancilla = self.wires["address"], self.wires["ancilla"]
        free: Sequence[int] = self.wires["work"]
        opening = on_each(Gate.H, ancilla)
        misses: list[int] = []
        for lookup, size in zip(self.lookups[:-1], self._sizes, strict=False):
            flag, free = free[: self.narrow], free[self.narrow :]
            load, value, rest = lookup.onto(address, free)
            test = Step(_hit_flag(self.style, size), (*ancilla[:size], *value[:size], *rest[:size]))
            if self.narrow:
                opening += [load, test, gate(Gate.CNOT, rest[0], flag[0]), *undo([load, test])]
            else:
                opening += [load, test]
                flag, free = rest[:1], rest[size:]
            opening += on_each(Gate.X, flag)
            misses += flag
            address, ancilla = address[lookup.address_bits :], ancilla[lookup.bits :]
        guard, middle = self.wires["control"], []
        if misses:  # the sign is -1 after any earlier hit, and otherwise up to the last lookup
            no_hit, ands = conjunction([*guard, *misses], free)
            opening, free = opening + ands, free[len(ands) :]
            negate = [] if guard else on_each(Gate.X, [no_hit])
            middle = [*negate, *on_each(Gate.Z, [*guard, no_hit]), *negate]
            guard = (no_hit,)
        load, value, rest = self.lookups[-1].onto(address, free)
        size = self._sizes[-1]
        sign = self._sign.on(control=guard, left=ancilla[:size], right=value[:size], work=rest)
        yield from (*opening, load, *middle, sign, *undo([*opening, load]))

    def adjoint(self) -> "DiagonalEncoding":
        return self
