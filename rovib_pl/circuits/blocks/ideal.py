"""Ideal gates, which stand for lookups and their arithmetic in a state-vector simulator.

All are real, and all are JAX pytrees. Wires count back from the end, -1 being the least
significant. So a wire is also an axis of the state, and a table broadcasts against it as it is.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from jax.tree_util import register_dataclass

from rovib_pl._arrays import Array, namespace
from rovib_pl.circuits.primitives.routine import Routine, Step

Wires: TypeAlias = tuple[int, ...]
_STATIC = {"static": True}
_TINY = 1e-30  # keeps square roots away from zero, where they have no derivative


@register_dataclass
@dataclass(frozen=True, eq=False)
class Orthogonal:
    """A small matrix."""

    wires: Wires = field(metadata=_STATIC)
    matrix: Array


@register_dataclass
@dataclass(frozen=True, eq=False)
class Flag:
    """[[cos, sin], [sin, -cos]] on one wire. The tables have an axis for each of the last wires."""

    wire: int = field(metadata=_STATIC)
    cos: Array
    sin: Array


@register_dataclass
@dataclass(frozen=True, eq=False)
class Reflect:
    """2|0><0| - 1."""

    wires: Wires = field(metadata=_STATIC)


@register_dataclass
@dataclass(frozen=True, eq=False)
class Exchange:
    """The swap of two registers."""

    first: Wires = field(metadata=_STATIC)
    second: Wires = field(metadata=_STATIC)


@register_dataclass
@dataclass(frozen=True, eq=False)
class Offset:
    """|j>|x> -> |j>|x + offsets[j]>, modulo the register's size, or |j>|x ^ offsets[j]>."""

    slot: Wires = field(metadata=_STATIC)
    target: Wires = field(metadata=_STATIC)
    offsets: tuple[int, ...] = field(metadata=_STATIC)
    kind: Literal["shift", "xor"] = field(metadata=_STATIC)


@register_dataclass
@dataclass(frozen=True, eq=False)
class Select:
    """`branches[k]` where the index holds k, and nothing past the last branch."""

    index: Wires = field(metadata=_STATIC)
    branches: tuple["IdealGates", ...]


IdealGate: TypeAlias = Orthogonal | Flag | Reflect | Exchange | Offset | Select
IdealGates: TypeAlias = tuple[IdealGate, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Ideal(Routine):
    """A routine that has only ideal gates: `gates` takes the wires of each register in `sizes`."""

    identity: int
    sizes: dict[str, int]
    gates: Callable[..., IdealGates] = field(compare=False)

    @property
    def registers(self) -> dict[str, int]:
        return self.sizes

    def steps(self) -> Iterator[Step]:
        raise ValueError("an ideal routine has no elementary gates")


def flag(address: Wires, wire: int, cos: Array, sin: Array | None = None) -> Flag:
    """A flag whose tables are listed by the joint index of `address`."""
    xp, order = namespace(cos), np.argsort(address).tolist()
    shape = [2 if axis in address else 1 for axis in range(min(address, default=0), 0)]
    sin = xp.sqrt(xp.maximum((1 - cos) * (1 + cos), _TINY)) if sin is None else sin
    tables = (xp.transpose(xp.reshape(table, [2] * len(address)), order) for table in (cos, sin))
    return Flag(wire, *(table.reshape(shape) for table in tables))


def uniform(wires: Wires) -> IdealGates:
    """A Hadamard gate on each wire."""
    return tuple(flag((), wire, 0.5**0.5) for wire in wires)


def preparation(weights: Array, index: Wires) -> IdealGates:
    """|0> -> the square roots of the normalised weights."""
    xp, size = namespace(weights), len(index)
    weights = xp.pad(weights, (0, (1 << size) - len(weights))) + _TINY
    if 1 < size <= 5:  # one small reflection is quicker than a pass over the state for each wire
        axis = xp.sqrt(weights / weights.sum()) + np.eye(1 << size)[0]
        return (Orthogonal(index, xp.outer(axis, axis) / axis[0] - np.eye(1 << size)),)
    layers = []
    for place in reversed(range(size)):
        pairs = weights.reshape(-1, 2)
        weights = pairs.sum(axis=1)
        layers.append(flag(index[:place], index[place], *xp.sqrt(pairs / weights[:, None]).T))
    return tuple(reversed(layers))


def inverse(gates: IdealGates) -> IdealGates:
    """The gates that undo these."""
    return tuple(map(_inverse, reversed(gates)))


def _inverse(gate: IdealGate) -> IdealGate:
    match gate:
        case Orthogonal():
            return Orthogonal(gate.wires, gate.matrix.T)
        case Offset(kind="shift"):
            return Offset(gate.slot, gate.target, tuple(-o for o in gate.offsets), "shift")
        case Select():
            return Select(gate.index, tuple(map(inverse, gate.branches)))
    return gate
