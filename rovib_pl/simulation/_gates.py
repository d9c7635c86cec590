"""The gates of the narrow form. All are real, and all are JAX pytrees.

Wires count back from the end, -1 being the least significant. So a wire is also an axis of the
state, whatever axes come before, and a table broadcasts against the state as it is.
"""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from jax.tree_util import register_dataclass

from rovib_pl._arrays import Array

Wires: TypeAlias = tuple[int, ...]
_STATIC = {"static": True}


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
    branches: tuple["Gates", ...]


Gate: TypeAlias = Orthogonal | Flag | Reflect | Exchange | Offset | Select
Gates: TypeAlias = tuple[Gate, ...]


def inverse(gates: Gates) -> Gates:
    """The gates that undo these."""
    return tuple(map(_inverse, reversed(gates)))


def _inverse(gate: Gate) -> Gate:
    match gate:
        case Orthogonal():
            return Orthogonal(gate.wires, gate.matrix.T)
        case Offset(kind="shift"):
            return Offset(gate.slot, gate.target, tuple(-o for o in gate.offsets), "shift")
        case Select():
            return Select(gate.index, tuple(map(inverse, gate.branches)))
    return gate
