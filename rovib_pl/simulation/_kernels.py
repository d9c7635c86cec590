"""The narrow form's gates applied to a real state, each in a pass or two.

The state's last axes are the wires. With `xp` NumPy it is overwritten; with any other array
library nothing is, so that the gates can be differentiated.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rovib_pl._arrays import Array
from rovib_pl.circuits.blocks.ideal import (
    Exchange,
    Flag,
    IdealGates,
    Offset,
    Orthogonal,
    Reflect,
    Select,
    Wires,
)


def run(gates: IdealGates, state: Array, xp: Any) -> Array:
    """The state after `gates`."""
    for gate in gates:
        match gate:
            case Orthogonal():
                state = _multiply(gate, state, xp)
            case Flag():
                state = _flag(gate, state, xp)
            case Reflect():
                state = state * _signs(gate.wires)
            case Exchange():
                order = list(range(state.ndim))
                for a, b in zip(gate.first, gate.second, strict=True):
                    order[a], order[b] = order[b], order[a]
                state = xp.transpose(state, order)
            case Offset() if gate.target:
                state = _offset(gate, state, xp)
            case Select():
                state = _select(gate.index, gate.branches, state, xp)
    return state


def matrix_of(gates: IdealGates, width: int, xp: Any) -> Array:
    """The matrix of gates on the last few wires."""
    size = 1 << width
    return run(gates, np.eye(size).reshape(size, *[2] * width), xp).reshape(size, size).T


def _halves(state: Array, wire: int) -> list[Array]:
    after = [slice(None)] * (-1 - wire)
    return [state[(..., slice(bit, bit + 1), *after)] for bit in (0, 1)]


def _flag(gate: Flag, state: Array, xp: Any) -> Array:
    zero, one = _halves(state, gate.wire)
    if xp is not np:
        turned = [zero * gate.cos + one * gate.sin, zero * gate.sin - one * gate.cos]
        return xp.concatenate(turned, axis=gate.wire)
    rising, falling = zero * gate.sin, one * gate.sin
    zero *= gate.cos
    zero += falling
    np.subtract(rising, np.multiply(one, gate.cos, out=falling), out=one)
    return state


def _select(index: Wires, branches: Sequence[IdealGates], state: Array, xp: Any) -> Array:
    if not any(branches):
        return state
    if not index:
        return run(branches[0], state, xp)
    middle, halves = 1 << len(index) - 1, _halves(state, index[0])
    results = [
        _select(index[1:], some, half, xp)
        for some, half in zip((branches[:middle], branches[middle:]), halves, strict=True)
    ]
    if xp is not np:
        return xp.concatenate(results, axis=index[0])
    for half, result in zip(halves, results, strict=True):
        if result is not half:
            half[...] = result
    return state


def _signs(wires: Wires) -> np.ndarray:
    signs = np.full([2 if axis in wires else 1 for axis in range(min(wires, default=0), 0)], -1.0)
    signs.flat[0] = 1
    return signs


def _multiply(gate: Orthogonal, state: Array, xp: Any) -> Array:
    def product(stack: Array) -> Array:
        return stack[..., 0] @ gate.matrix.T if stack.shape[-1] == 1 else gate.matrix @ stack

    return _along(gate.wires, product, state, xp)


def _offset(gate: Offset, state: Array, xp: Any) -> Array:
    size, offsets = 1 << len(gate.target), np.array(gate.offsets)[:, None]
    rows = np.arange(size)
    sources = rows ^ offsets if gate.kind == "xor" else (rows - offsets) % size
    flat = (sources + size * np.arange(len(offsets))[:, None]).ravel()
    return _along(gate.slot + gate.target, lambda stack: stack[:, flat], state, xp)


def _along(wires: Wires, act: Callable[[Array], Array], state: Array, xp: Any) -> Array:
    """`act` on the state as an array of shape (before, the wires' joint index, after)."""
    together = tuple(range(wires[-1] + 1 - len(wires), wires[-1] + 1))
    if wires != together:
        last = tuple(range(-len(wires), 0))
        return xp.moveaxis(_along(last, act, xp.moveaxis(state, wires, last), xp), last, wires)
    after = math.prod(state.shape[state.ndim + wires[-1] + 1 :])
    return act(state.reshape(-1, 1 << len(wires), after)).reshape(state.shape)
