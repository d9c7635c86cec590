"""The two kinds of factor in a real orthogonal circuit, and their action on vectors."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TypeAlias

import numpy as np

from rovib_pl.circuits.blocks.rotation import DiagonalPhase
from rovib_pl.circuits.primitives.arithmetic import ConstantAdder
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.phases import sign_on_ones
from rovib_pl.circuits.primitives.registers import SwapRegisters
from rovib_pl.circuits.primitives.routine import Routine, Step


@dataclass(frozen=True, eq=False, repr=False)
class OnesSign(Routine):
    """The sign -1 on |1...1>."""

    size: int

    @property
    def registers(self) -> dict[str, int]:
        return {"target": self.size}

    @property
    def work(self) -> int:
        return max(self.size + self.controlled - 2, 0)

    def steps(self) -> Iterator[Step]:
        return sign_on_ones(self.wires["control"] + self.wires["target"], self.wires["work"])

    def adjoint(self) -> "OnesSign":
        return self


@dataclass(frozen=True, eq=False)
class Turn:
    """Rotations of the wire `target`, by one angle for each state of the other wires."""

    target: int
    angles: np.ndarray


@dataclass(frozen=True)
class Move:
    """A permutation or exact phases. One that is undone later is not `guarded` by the control."""

    op: Gate | ConstantAdder | SwapRegisters | OnesSign | DiagonalPhase
    wires: tuple[int, ...]
    guarded: bool = False


Factor: TypeAlias = Turn | Move


def inverse(factors: Sequence[Factor]) -> list[Factor]:
    """The factors of the transposed matrix."""
    return [_inverse(factor) for factor in factors[::-1]]


def _inverse(factor: Factor) -> Factor:
    if isinstance(factor, Turn):
        return Turn(factor.target, -factor.angles)
    op = factor.op
    if isinstance(op, DiagonalPhase):
        return Move(DiagonalPhase.design(-op.turns, op.bits), factor.wires, guarded=True)
    return Move(op.adjoint(), factor.wires) if isinstance(op, ConstantAdder) else factor


def product(factors: Iterable[Factor], size: int) -> np.ndarray:
    """The matrix of factors that act one after another on `size` states."""
    matrix = np.eye(size)
    for factor in factors:
        matrix = act(factor, matrix)
    return matrix


def act(factor: Factor, matrix: np.ndarray) -> np.ndarray:
    """The factor's matrix times `matrix`."""
    if isinstance(factor, Move):
        sources, signs = _permutation(factor, len(matrix).bit_length() - 1)
        return signs[:, None] * matrix[sources]
    rows = matrix.reshape(1 << factor.target, 2, -1, matrix.shape[1])
    angles = factor.angles.reshape(len(rows), 1, -1, 1)
    turned = np.cos(angles) * rows + np.sin(angles) * _QUARTER_TURN * rows[:, ::-1]
    return turned.reshape(matrix.shape)


_QUARTER_TURN = np.array([-1.0, 1.0]).reshape(2, 1, 1)


@lru_cache(maxsize=1024)
def _permutation(move: Move, bits: int) -> tuple[np.ndarray, np.ndarray]:
    """For each state, the state that is sent to it and the phase that it gets."""
    states, op = np.arange(1 << bits), move.op
    places = [bits - 1 - wire for wire in move.wires[::-1]]
    value = sum((states >> place & 1) << i for i, place in enumerate(places))
    image, signs = np.asarray(value), np.ones(len(states))
    if isinstance(op, OnesSign):
        signs[value == (1 << op.size) - 1] = -1
    elif isinstance(op, DiagonalPhase):
        signs = np.exp(1j * op.angles)[value]
    elif isinstance(op, ConstantAdder):
        acting = image >> op.size if op.controlled else 1
        image = image >> op.size << op.size | (image - acting * op.constant) % (1 << op.size)
    elif isinstance(op, SwapRegisters):
        image = image >> op.size | image % (1 << op.size) << op.size
    else:
        image = image ^ (image >> 1 if op is Gate.CNOT else 1)
    return states ^ sum(
        ((value ^ image) >> i & 1) << place for i, place in enumerate(places)
    ), signs


def complement(wires: Iterable[int], control: int | None = None) -> list[Factor]:
    """X on each of `wires`, or CNOT from `control`."""
    if control is None:
        return [Move(Gate.X, (wire,)) for wire in wires]
    return [Move(Gate.CNOT, (control, wire)) for wire in wires]


@cache
def shift(wires: tuple[int, ...], amount: int, control: int | None = None) -> Move:
    """Add `amount` to the register `wires`, if `control` is set or None."""
    adder = ConstantAdder(len(wires), amount, controlled=control is not None)
    return Move(adder, wires if control is None else (control, *wires))


def negate_zero(wires: Sequence[int]) -> list[Factor]:
    """The sign -1 where all of `wires` are 0."""
    sign = Move(OnesSign(len(wires)), tuple(wires), guarded=True)
    return [*complement(wires), sign, *complement(wires)]


def interleave(bits: int) -> list[Factor]:
    """Make the first wire the last, so that the two halves of the states alternate."""
    return [Move(SwapRegisters(1), (wire, wire + 1), guarded=True) for wire in range(bits - 1)]
