"""The narrow form of a tree: its circuit with every lookup and its arithmetic as one flag.

Sums, sandwiches and products keep the skeleton that `encoding.circuit` gives them. The terms of a
sum are laid out one by one, so they share their flags.
"""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

from rovib_pl._arrays import Array, namespace
from rovib_pl.encoding import tree
from rovib_pl.encoding.leaves import multiply
from rovib_pl.errors import InputError
from rovib_pl.simulation._gates import (
    Exchange,
    Flag,
    Gates,
    Offset,
    Orthogonal,
    Reflect,
    Select,
    Wires,
    inverse,
)
from rovib_pl.simulation._kernels import matrix_of

# Square roots have no derivative at zero. An exact tree's ranges are widened by a few rounding
# errors, so that no flag stands at exactly +-1 and no weight at exactly 0.
_SLACK = 2e-15
_TINY = 1e-30
_MOST_FUSED_WIRES = 5
_HALF = math.sqrt(0.5)


def ancillas(node: tree.Node) -> int:
    """The index and flag wires of a node."""
    match node:
        case tree.Sum():
            return _bits(node.terms) + max(map(ancillas, node.terms))
        case tree.Sandwich(form="cross"):
            return 1 + 2 * max(ancillas(node.right), ancillas(node.left)) + ancillas(node.core)
        case tree.Product() | tree.Sandwich():
            return sum(map(ancillas, node.children))
        case tree.Sparse():
            return _bits(node.offsets) + 1
        case tree.Paulis():
            return _bits(node.masks) + _bits(node.coefficients[0])
    return int(isinstance(node, tree.Diagonal | tree.Unbuilt))


def narrow_gates(encoding: tree.Encoding) -> Gates:
    """The block-encoding, on its ancillas and then the modes' registers."""
    system = sum(encoding.qubits)
    ends = accumulate(encoding.qubits, initial=-system)
    builder = _Builder([tuple(range(*pair)) for pair in pairwise(ends)])
    return builder.build(encoding.root, tuple(range(-system - ancillas(encoding.root), -system)))[0]


class _Builder:
    """Each method takes the free ancillas, and gives gates with the norm that they encode."""

    def __init__(self, registers: Sequence[Wires]) -> None:
        self._registers = registers

    def build(self, node: tree.Node, free: Wires) -> tuple[Gates, Array]:
        match node:
            case tree.Sum():
                return self._sum(node, free)
            case tree.Product():
                gates: Gates = ()
                norm = 1.0
                for factor in node.factors:
                    more, scale = self.build(factor, free)
                    gates, norm, free = gates + more, norm * scale, free[ancillas(factor) :]
                return gates, norm
            case tree.Sandwich():
                return (self._cross if node.form == "cross" else self._sandwich)(node, free)
            case tree.Diagonal():
                table = multiply(node.tables)
                norm = _widened(node, abs(node.low) + abs(node.high))
                cosines = (table.values - node.shift) / norm
                return (_flag(self._wires(table.modes), free[0], cosines),), norm
            case tree.Sparse():
                return self._sparse(node, free)
            case tree.Paulis():
                return self._paulis(node, free)
            case tree.Basis():
                return (Orthogonal(self._wires(node.modes), node.matrix),), 1.0
            case tree.Swap():
                return (Exchange(*(self._registers[mode] for mode in node.modes)),), 1.0
        raise InputError("this design's tables are too large to build, so it cannot be simulated")

    def _wires(self, modes: Sequence[int]) -> Wires:
        return tuple(wire for mode in modes for wire in self._registers[mode])

    def _sum(self, node: tree.Sum, free: Wires) -> tuple[Gates, Array]:
        index, free = _split(free, _bits(node.terms))
        branches, norms = zip(*(self.build(term, free) for term in node.terms), strict=True)
        if node.preparation is None:
            weights = namespace(norms).asarray(norms)
        else:
            weights = node.preparation.amplitudes**2  # type: ignore[attr-defined]
        prepare = _preparation(index, weights)
        return (*prepare, Select(index, branches), *inverse(prepare)), sum(norms)

    def _sandwich(self, node: tree.Sandwich, free: Wires) -> tuple[Gates, Array]:
        tested, free = _split(free, ancillas(node.right))
        (right, gain), (core, norm) = self.build(node.right, tested), self.build(node.core, free)
        if node.form == "square":
            core = (Reflect(tested), Select(tested, (core,)))
        return (*right, *core, *inverse(right)), gain**2 * norm

    def _cross(self, node: tree.Sandwich, free: Wires) -> tuple[Gates, Array]:
        pool = max(ancillas(node.right), ancillas(node.left))
        side, free = _split(free, 1)
        used, free = _split(free, pool)
        fresh, free = _split(free, pool)
        sides, gains = zip(self.build(node.right, used), self.build(node.left, used), strict=True)
        core, norm = self.build(node.core, free)
        opening = (*_uniform(side), Select(side, sides))
        middle = (*core, _flag((), side[0], 0.0), Exchange(used, fresh))
        return (*opening, *middle, *inverse(opening)), 2 * math.prod(gains) * norm

    def _sparse(self, node: tree.Sparse, free: Wires) -> tuple[Gates, Array]:
        slot, free = _split(free, _bits(node.offsets))
        system, norm = self._wires(node.modes), _widened(node, node.norm)
        oracles: Gates = (
            _flag(slot + system, free[0], node.values * (len(node.offsets) / norm)),
            Offset(slot, system, node.offsets, node.kind),
        )
        if node.self_inverse and node.kind == "shift":  # the way back is in the pair's other slot
            oracles += (_flag((), slot[-1], 0.0),)
        return (*_uniform(slot), *oracles, *_uniform(slot)), norm

    def _paulis(self, node: tree.Paulis, free: Wires) -> tuple[Gates, Array]:
        xp, system = namespace(node.coefficients), self._wires(node.modes)
        slot, free = _split(free, _bits(node.masks))
        zs, spare = free[: len(system)], (1 << len(slot)) - len(node.masks)
        coefficients = xp.pad(node.coefficients, ((0, spare), (0, 0))).ravel()
        signs = xp.where(coefficients < 0, -1.0, 1.0)
        weights = signs * coefficients + _TINY
        prepare = _preparation(slot + zs, weights)
        select: Gates = (
            _flag(slot + zs, system[0], signs, 0 * signs),  # the signs, times a Z that is undone
            Reflect(system[:1]),
            *(Select((z,), ((), (Reflect((wire,)),))) for z, wire in zip(zs, system, strict=True)),
            Offset(slot, system, node.masks + (0,) * spare, "xor"),
        )
        return (*prepare, *select, *inverse(prepare)), weights.sum()


def _widened(leaf: tree.Diagonal | tree.Sparse, scale: Array) -> Array:
    return leaf.norm if leaf.circuit else leaf.norm + _SLACK * scale + _TINY


def _bits(options: Sequence[object]) -> int:
    return (len(options) - 1).bit_length()


def _split(wires: Wires, count: int) -> tuple[Wires, Wires]:
    return wires[:count], wires[count:]


def _flag(address: Wires, wire: int, cos: Array, sin: Array | None = None) -> Flag:
    """A flag whose tables are listed by the joint index of the ascending `address`."""
    xp = namespace(cos)
    shape = [2 if axis in address else 1 for axis in range(min(address, default=0), 0)]
    sin = xp.sqrt(xp.maximum((1 - cos) * (1 + cos), _TINY)) if sin is None else sin
    return Flag(wire, xp.reshape(cos, shape), xp.reshape(sin, shape))


def _uniform(wires: Wires) -> Gates:
    return tuple(_flag((), wire, _HALF) for wire in wires)


def _preparation(index: Wires, weights: Array) -> Gates:
    """|0> -> the square roots of the normalised weights, by one layer of flags for each wire."""
    xp, size = namespace(weights), len(index)
    weights = xp.pad(weights, (0, (1 << size) - len(weights)), constant_values=_TINY**2)
    fused = 1 < size <= _MOST_FUSED_WIRES
    wires, layers = tuple(range(-size, 0)) if fused else index, []
    for place in reversed(range(size)):
        pairs = xp.maximum(weights, _TINY**2).reshape(-1, 2)
        weights = pairs.sum(axis=1)
        cos, sin = (xp.sqrt(pairs) / xp.sqrt(weights)[:, None]).T
        layers.append(_flag(wires[:place], wires[place], cos, sin))
    gates = tuple(reversed(layers))
    return (Orthogonal(index, matrix_of(gates, size, xp)),) if fused else gates
