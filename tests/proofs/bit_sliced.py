"""The block of a whole walk step, from its elementary gates, at hundreds of wires.

The state is a list of basis states, held wire by wire, with an amplitude for each column. Two
registers would make that list too long, and are dealt with as follows.

- The phase-gradient register holds a fresh random number in each basis state, and whatever is added
  to it becomes a phase. If the gates' effect depended on that number, the block would be wrong.
- A diagonal encoding is run once for all its addresses, a bit for each, and for every value of its
  uniform register, in a decision diagram. That gives its block exactly. In the rest of the circuit,
  one flag wire stands for all the non-zero states of that register.
"""

import functools
import math
import operator

import numpy as np
from scipy.sparse import csr_array

from rovib_pl.circuits.blocks.diagonal import DiagonalEncoding
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.routine import Routine, Step, lower
from tests.support.simulate import TURNS


def block_columns(routine, columns, seed=0):
    """These columns of the matrix on "system" that `routine` leaves on ancilla |0>."""
    wires, rng = routine.wires, np.random.default_rng(seed)
    state = _State(routine, np.asarray(columns), rng)
    diagonal_of, outcomes = functools.cache(functools.partial(exact_diagonal, rng=rng)), {}
    for op, at, angle, condition in _gates(routine, range(routine.width)):
        if condition and not sum(outcomes[wire] for wire in condition) % 2:
            continue
        if op is Gate.MEASURE:
            outcomes[at[0]] = state.measure(at[0])
        elif isinstance(op, DiagonalEncoding):
            state.encode(op, at, diagonal_of(op))
        else:
            state.apply(op, at, angle)
    state.finish()
    assert not state.bits[list(wires["work"])].any(), "work wires do not return to zero"
    kept = ~state.bits[list(wires["ancilla"])].any(axis=0)
    matrix = np.zeros((2 ** len(wires["system"]), len(columns)), complex)
    np.add.at(matrix, state.number(wires["system"])[kept], state.amplitudes[kept])
    return matrix


def _gates(routine, at):
    """Elementary gates and whole diagonal encodings."""
    for step in routine.steps():
        placed = tuple(at[wire] for wire in step.wires)
        assert len(set(placed)) == len(placed), f"repeated wire in {step}"
        if isinstance(step.op, Routine) and not isinstance(step.op, DiagonalEncoding):
            yield from _gates(step.op, placed)
        else:
            yield Step(step.op, placed, step.angle, tuple(at[wire] for wire in step.condition))


class _State:
    """Basis states as `bits` (wires, states), with `amplitudes` (states, columns).

    Phases gather in `angles`, and Hadamards wait, until basis states have to be combined.
    """

    def __init__(self, routine, columns, rng):
        self.rng, self.gradient, self.waiting = rng, list(routine.wires["gradient"]), set()
        self.bits = np.zeros((routine.width, len(columns)), bool)
        for place, wire in enumerate(reversed(routine.wires["system"])):
            self.bits[wire] = columns >> place & 1
        self.amplitudes = np.eye(len(columns), dtype=complex)
        self._draw_gradient()

    def number(self, wires):
        return 2 ** np.arange(len(wires))[::-1] @ self.bits[list(wires)]

    def apply(self, op, wires, angle):
        if op is Gate.H:
            self.waiting ^= {wires[0]}
            return
        self._hadamards(wires)
        bits, target = self.bits, wires[-1]
        if op is Gate.SWAP:
            bits[list(wires)] = bits[list(wires[::-1])]
        elif op is Gate.CZ:
            self.angles += np.pi * (bits[wires[0]] & bits[target])
        elif op is Gate.PHASE or op in TURNS:
            self.angles += TURNS.get(op, angle) * bits[target]
        else:
            assert op is not Gate.AND or not bits[target].any(), f"bad AND {wires}"
            bits[target] ^= functools.reduce(operator.and_, (bits[w] for w in wires[:-1]), True)
            assert op is not Gate.UNAND or not bits[target].any(), f"bad UNAND {wires}"

    def measure(self, wire):
        assert wire in self.waiting, "only measurements after a Hadamard are expected"
        self.waiting.remove(wire)
        outcome = int(self.rng.integers(2))
        self.angles += np.pi * outcome * self.bits[wire]
        self.bits[wire] = False
        return outcome

    def encode(self, routine, at, diagonal):
        self._hadamards(at)
        own = {name: [at[wire] for wire in wires] for name, wires in routine.wires.items()}
        cos = diagonal[self.number(own["control"] + own["address"])]
        sin, (flag, *others) = np.sqrt(1 - cos**2), own["ancilla"]
        assert not self.bits[own["work"]].any(), "a diagonal's work wires are in use"
        assert not self.bits[others][:, sin > 0].any(), "a diagonal's ancillas are in use"
        # Where the sign is the same for every uniform number, the gates are just that sign.
        self._mix(flag, np.where(self.bits[flag] & (sin > 0), -cos, cos), sin)

    def finish(self):
        self._hadamards(range(len(self.bits)))
        self.amplitudes = self.amplitudes * self._phases()[:, None]

    def _hadamards(self, wires):
        for wire in self.waiting.intersection(wires):
            self.waiting.remove(wire)
            self._mix(wire, (1 - 2.0 * self.bits[wire]) / np.sqrt(2), 1 / np.sqrt(2))

    def _mix(self, wire, stay, flip):
        """Each basis state keeps the bit of `wire` with one amplitude and flips it with another."""
        phases, count = self._phases(), len(self.angles)
        bits = np.tile(self.bits, 2)
        bits[wire, count:] ^= True
        packed = np.ascontiguousarray(np.packbits(bits[bits.any(axis=1)], axis=0).T)
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        weights = np.concatenate([stay * phases, flip * phases])
        amplitudes = csr_array((weights, (group, np.tile(np.arange(count), 2)))) @ self.amplitudes
        parts = amplitudes.view(float)
        alive = np.einsum("ij,ij->i", parts, parts) > 1e-26
        self.bits = bits.take(first[alive], axis=1)
        self.amplitudes = amplitudes if alive.all() else amplitudes[alive]
        self._draw_gradient()

    def _draw_gradient(self):
        shape = (len(self.gradient), self.bits.shape[1])
        self.bits[self.gradient] = self.rng.integers(2, size=shape, dtype=bool)
        self.angles = -self._gradient_angles()

    def _phases(self):
        """The phase that each basis state has gathered. This clears the gradient register."""
        angles = self.angles + self._gradient_angles()
        self.bits[self.gradient] = False
        return np.exp(1j * angles)

    def _gradient_angles(self):
        return 2 * np.pi * self.number(self.gradient) / 2 ** len(self.gradient)


def exact_diagonal(routine, rng):
    """The mean sign that the gates give over the uniform register, for each control and address."""
    inputs, uniform = routine.wires["control"] + routine.wires["address"], routine.wires["ancilla"]
    addresses = np.arange(2 ** len(inputs))
    ones, start = 2 ** len(addresses) - 1, [0] * routine.width
    diagrams = _Diagrams(ones)
    for place, wire in enumerate(reversed(inputs)):
        packed = np.packbits(addresses >> place & 1, bitorder="little")
        start[wire] = int.from_bytes(packed.tobytes(), "little")
    for wire in uniform:
        start[wire] = diagrams.node(wire, 0, ones)
    # A wire in `turned` is kept in the X basis, where |0> is the sum of both values.
    bits, signs, turned, outcomes = list(start), 0, set(uniform), {}
    for op, wires, _, condition in lower(routine):
        target = wires[-1]
        if condition and not sum(outcomes[wire] for wire in condition) % 2:
            continue
        if op is Gate.H:
            turned ^= {target}
        elif op is Gate.MEASURE:
            turned.remove(target)
            outcomes[target] = int(rng.integers(2))
            signs = diagrams.xor(signs, bits[target] if outcomes[target] else 0)
            bits[target] = 0
        else:
            assert op in (Gate.X, Gate.Z, Gate.CZ, Gate.CNOT, Gate.TOFFOLI, Gate.AND, Gate.UNAND)
            # Each of these is symmetric in its wires once the target is seen in the X basis.
            flipped = turned.intersection(wires) ^ (set() if op in (Gate.Z, Gate.CZ) else {target})
            assert len(flipped) <= 1
            active = functools.reduce(
                diagrams.both, (bits[wire] for wire in wires if wire not in flipped), ones
            )
            if op in (Gate.AND, Gate.UNAND):
                assert bits[target] == (active if op is Gate.UNAND else 0), f"bad {op.name}"
            for wire in flipped:
                bits[wire] = diagrams.xor(bits[wire], active)
            signs = signs if flipped else diagrams.xor(signs, active)
    assert bits == start and turned == set(uniform), "a diagonal leaves a wire changed"
    return 1 - 2 * diagrams.mean(signs)


class _Diagrams:
    """Functions of the uniform wires, as shared decision diagrams whose leaves are bit masks.

    A mask stands for itself, and the negative number ~k for the k-th of the `nodes`.
    """

    def __init__(self, ones):
        self.ones, self.nodes, self._numbers, self._results = ones, [], {}, {}
        self.mean = functools.cache(self.mean)

    def node(self, *node):
        """The function that is `low` or `high` as a `wire` is 0 or 1, for (wire, low, high)."""
        if node[1] == node[2]:
            return node[1]
        number = self._numbers.setdefault(node, ~len(self.nodes))
        if number == ~len(self.nodes):
            self.nodes.append(node)
        return number

    def xor(self, a, b):
        if a == b or not a or not b or (a >= 0 and b >= 0):
            return a ^ b
        return self._split(self.xor, 0, a, b)

    def both(self, a, b):
        if a == b or not a or not b or (a >= 0 and b >= 0):
            return a & b
        return b if a == self.ones else self._split(self.both, 1, a, b)

    def mean(self, a):
        """The share of all values of the uniform wires for which each bit of the mask is set."""
        if a < 0:
            return (self.mean(self.nodes[~a][1]) + self.mean(self.nodes[~a][2])) / 2
        count = self.ones.bit_length()
        packed = np.frombuffer(a.to_bytes((count + 7) // 8, "little"), np.uint8)
        return np.unpackbits(packed, count=count, bitorder="little").astype(float)

    def _split(self, operation, kind, a, b):
        """An operation on two functions, by cases of the first wire that either depends on."""
        result = self._results.get((kind, a, b))
        if result is None:
            wire, a_low, a_high = self.nodes[~a] if a < 0 else (math.inf, a, a)
            other, b_low, b_high = self.nodes[~b] if b < 0 else (math.inf, b, b)
            if wire < other:
                b_low = b_high = b
            elif other < wire:
                wire, a_low, a_high = other, a, a
            result = self.node(wire, operation(a_low, b_low), operation(a_high, b_high))
            self._results[kind, a, b] = result
        return result
