"""Adders and comparisons whose carries are ANDs (Gidney, Quantum 2, 74 (2018))."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.routine import Routine, Step, gate, undo


def flip(control: int | None, target: int) -> Step:
    """A CNOT, or an X where there is no control."""
    return gate(Gate.X, target) if control is None else gate(Gate.CNOT, control, target)


@dataclass(frozen=True, eq=False, repr=False)
class Adder(Routine):
    """|a>|t> -> |a>|t + a mod 2**size>, for an unsigned addend of at most `size` bits.

    It takes size - 1 ANDs, and `addend_size` more under a control.
    """

    size: int
    addend_size: int

    def __post_init__(self) -> None:
        if not 1 <= self.addend_size <= self.size:
            raise ValueError(f"the addend needs 1 to {self.size} wires; got {self.addend_size}")

    @property
    def registers(self) -> dict[str, int]:
        return {"addend": self.addend_size, "target": self.size}

    @property
    def work(self) -> int:
        return self.size - 1 + self.controlled * self.addend_size

    def steps(self) -> Iterator[Step]:
        addend, target, work = (self.wires[name] for name in ("addend", "target", "work"))
        if not self.controlled:
            yield from add_register(addend, target, work)
            return
        masked, carries = work[: self.addend_size], work[self.addend_size :]
        mask = [gate(Gate.AND, 0, *pair) for pair in zip(addend, masked, strict=True)]
        yield from mask
        yield from add_register(masked, target, carries)
        yield from undo(mask)


def add_register(addend: Sequence[int], target: Sequence[int], work: Sequence[int]) -> list[Step]:
    """The gates that add one register to another, using len(target) - 1 work wires."""
    a, t, top = addend[::-1], target[::-1], len(target) - 1
    rise: list[Step] = []
    fall: list[Step] = []  # from the last gate to the first
    for i in range(top):
        carry, out = work[i - 1], work[i]
        if i == 0:
            rise += [gate(Gate.AND, a[0], t[0], out)]
            fall += [flip(a[0], t[0]), gate(Gate.UNAND, a[0], t[0], out)]
        elif i < len(a):
            rise += [flip(carry, a[i]), flip(carry, t[i])]
            rise += [gate(Gate.AND, a[i], t[i], out), flip(carry, out)]
            fall += [flip(a[i], t[i]), flip(carry, a[i])]
            fall += [gate(Gate.UNAND, a[i], t[i], out), flip(carry, out)]
        else:
            rise += [gate(Gate.AND, carry, t[i], out)]
            fall += [flip(carry, t[i]), gate(Gate.UNAND, carry, t[i], out)]
    if top:
        rise.append(flip(work[top - 1], t[top]))
    if top < len(a):
        rise.append(flip(a[top], t[top]))
    return rise + fall[::-1]


def register_adder_counts(sizes: ArrayLike, addend_sizes: ArrayLike) -> Counts:
    """The gates of `add_register`, summed over many adders."""
    size, addend = np.broadcast_arrays(np.atleast_1d(sizes), np.atleast_1d(addend_sizes))
    full = np.maximum(np.minimum(addend, size - 1) - 1, 0)
    cnots = np.where(size > 1, size + 5 * full, 0) + (addend == size)
    ands = int((size - 1).sum())
    return Counts({Gate.AND: ands, Gate.UNAND: ands, Gate.CNOT: int(cnots.sum())})


@dataclass(frozen=True, eq=False, repr=False)
class ConstantAdder(Routine):
    """|t> -> |t + constant mod 2**size>.

    With z zeros at the constant's low end it takes size - 2 - z ANDs, and one more under a control.
    """

    size: int
    constant: int

    @property
    def registers(self) -> dict[str, int]:
        return {"target": self.size}

    @property
    def work(self) -> int:
        constant = int(self.constant) % (1 << self.size)
        return max(self.size - _low_zeros(constant) - 2 + self.controlled, 0) if constant else 0

    def steps(self) -> Iterator[Step]:
        control = 0 if self.controlled else None
        yield from add_constant(self.constant, self.wires["target"], self.wires["work"], control)

    def adjoint(self) -> "ConstantAdder":
        return ConstantAdder(self.size, -self.constant, controlled=self.controlled)


def _low_zeros(number: int) -> int:
    return (number & -number).bit_length() - 1


def add_constant(
    constant: int, target: Sequence[int], work: Sequence[int], control: int | None = None
) -> list[Step]:
    """The gates that add a constant to a register, skipping the constant's low zero bits."""
    constant = int(constant) % (1 << len(target))
    if not constant:
        return []
    skipped = _low_zeros(constant)
    t, constant = target[::-1][skipped:], constant >> skipped
    top = len(t) - 1
    rise: list[Step] = []
    fall = [flip(control, t[0])]  # from the last gate to the first
    if not top:
        return fall
    carries = [t[0], *work] if control is None else work  # adding 1 carries the lowest bit itself
    if control is not None:
        rise.append(gate(Gate.AND, control, t[0], carries[0]))
        fall.append(gate(Gate.UNAND, control, t[0], carries[0]))
    for i in range(1, top):
        carry, out = carries[i - 1], carries[i]
        compute, release = (gate(kind, carry, t[i], out) for kind in (Gate.AND, Gate.UNAND))
        if constant >> i & 1:  # an OR, by De Morgan's law
            rise += [flip(control, t[i]), flip(control, carry), compute, flip(control, out)]
            fall += [flip(carry, t[i]), flip(control, carry), release, flip(control, out)]
        else:
            rise += [compute]
            fall += [flip(carry, t[i]), release]
    rise.append(flip(carries[top - 1], t[top]))
    if constant >> top:
        rise.append(flip(control, t[top]))
    return rise + fall[::-1]


def low_zeros(numbers: np.ndarray) -> np.ndarray:
    """The index of each non-zero integer's lowest set bit."""
    return np.bitwise_count((numbers & -numbers) - 1).astype(np.int64)


def constant_adder_counts(constants: np.ndarray, sizes: ArrayLike, controlled: bool) -> Counts:
    """The gates of `add_constant`, summed over many adders of at most 62 bits."""
    constants = constants & ((1 << np.asarray(sizes)) - 1)
    acting = constants != 0
    constants, size = constants[acting], np.broadcast_to(sizes, acting.shape)[acting]
    span = size - low_zeros(constants)
    top = int(((constants >> (size - 1))[span > 1]).sum())
    middle = int(np.bitwise_count(constants).sum(dtype=np.int64)) - len(constants) - top
    ands = int(np.maximum(span - 2 + controlled, 0).sum())
    flips = {Gate.CNOT if controlled else Gate.X: len(constants) + 5 * middle + top}
    return Counts({Gate.AND: ands, Gate.UNAND: ands, Gate.CNOT: int((span - 1).sum())}) + flips


def _borrow(left: int, right: int, borrow: int | None, out: int | None) -> list[Step]:
    """One bit of left - right. Its borrow goes to the wire `out`, or else into the sign."""
    shift = [] if borrow is None else [flip(borrow, left), flip(borrow, right)]
    shift.append(gate(Gate.X, left))
    if out is None:
        core = [gate(Gate.CZ, left, right), *([] if borrow is None else [gate(Gate.Z, borrow)])]
    else:
        core = [gate(Gate.AND, left, right, out), *([] if borrow is None else [flip(borrow, out)])]
    return shift + core + shift[::-1]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Routine):
    """|l>|r>|0> -> |l>|r>|carries>, whose first wire is 1 if l < r and whose others are garbage.

    It takes `size` ANDs, and its adjoint none.
    """

    size: int

    @property
    def registers(self) -> dict[str, int]:
        return {"left": self.size, "right": self.size, "carries": self.size}

    @property
    def work(self) -> int:
        return int(self.controlled)

    def steps(self) -> Iterator[Step]:
        borrow = None
        for left, right, out in zip(
            *(self.wires[name][::-1] for name in self.registers), strict=True
        ):
            if self.controlled:  # nothing is less than 0, so masking `right` clears every borrow
                masked = self.wires["work"][0]
                yield gate(Gate.AND, 0, right, masked)
                yield from _borrow(left, masked, borrow, out)
                yield gate(Gate.UNAND, 0, right, masked)
            else:
                yield from _borrow(left, right, borrow, out)
            borrow = out


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonSign(Routine):
    """|l>|r> -> -|l>|r> if l < r. It takes size - 1 ANDs, and one more under a control."""

    size: int

    @property
    def registers(self) -> dict[str, int]:
        return {"left": self.size, "right": self.size}

    @property
    def work(self) -> int:
        return max(self.size - 1 + self.controlled, 0)

    def steps(self) -> Iterator[Step]:
        if not self.size:
            return
        left, right, work = (self.wires[name] for name in ("left", "right", "work"))
        first = self.size - self.work  # without a control, the top bit needs no AND
        compare = Comparison(self.work).on(left=left[first:], right=right[first:], carries=work)
        yield compare
        if self.controlled:
            yield gate(Gate.CZ, 0, work[0])
        else:
            yield from _borrow(left[0], right[0], work[0] if work else None, None)
        yield from undo([compare])

    def adjoint(self) -> "ComparisonSign":
        return self
