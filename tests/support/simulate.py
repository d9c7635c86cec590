"""Simulators of the elementary gates that a routine really emits, at any width.

Registers are given and returned by name, as integers whose top bit is the register's first wire.
A register that is not given starts at zero. Both simulators check that an AND finds its target
in |0>, that an UNAND leaves it there, and that the work wires end in |0>.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.routine import lower

TURNS = {
    Gate.Z: np.pi,
    Gate.S: np.pi / 2,
    Gate.S_DAGGER: -np.pi / 2,
    Gate.T: np.pi / 4,
    Gate.T_DAGGER: -np.pi / 4,
}
NEGLIGIBLE = 1e-13


class Kets(NamedTuple):
    """Basis states, by the value of each register, with their amplitudes."""

    registers: dict
    amplitudes: np.ndarray


def emitted_counts(routine):
    """The tally of the lowered gates, which owes nothing to any formula."""
    return Counts(Counter(step.op for step in lower(routine)))


def run_bits(routine, inputs, seed=0):
    """Run many basis states at once, each to one basis state and a phase.

    `inputs` maps register names to integers or arrays. A Hadamard only changes the basis in which
    its wire is kept, which is enough for measured uncomputation and for phase kickback.
    """
    rows = _rows(routine, inputs)
    count = rows.shape[1]
    bits = [_pack(row) for row in rows]  # a wire's value in every run, as one long integer
    ones = 2**count - 1
    signs, angles = 0, np.zeros(count)
    turned, outcomes, rng = set(), {}, np.random.default_rng(seed)
    for op, wires, angle, condition in _gates(routine):
        if condition and not sum(outcomes[wire] for wire in condition) % 2:
            continue
        target = wires[-1]
        if op is Gate.H:
            turned ^= {target}
        elif op is Gate.SWAP:
            bits[wires[0]], bits[target] = bits[target], bits[wires[0]]
            if len(turned.intersection(wires)) == 1:
                turned ^= set(wires)
        elif op is Gate.MEASURE:
            if target in turned:
                outcomes[target] = int(rng.integers(2))
                signs ^= bits[target] * outcomes[target]
                turned.remove(target)
            else:
                assert bits[target] in (0, ones), "a measurement tells the inputs apart"
                outcomes[target] = bits[target] & 1
            bits[target] = 0
        elif op is Gate.PHASE or (op in TURNS and op is not Gate.Z):
            assert target not in turned, "not a bit-level circuit: use run_sparse"
            angles += TURNS.get(op, angle) * _unpack(bits[target], count)
        else:
            # Each of these is symmetric in its wires once the target is seen in the X basis.
            in_x = turned.intersection(wires) ^ (set() if op in (Gate.Z, Gate.CZ) else {target})
            assert len(in_x) <= 1, "not a bit-level circuit: use run_sparse"
            active = ones
            for wire in wires:
                if wire not in in_x:
                    active &= bits[wire]
            if op in (Gate.AND, Gate.UNAND):
                expected = active if op is Gate.UNAND else 0
                assert target not in turned and bits[target] == expected, f"bad {op.name} {wires}"
            if in_x:
                bits[in_x.pop()] ^= active
            else:
                signs ^= active
    assert not turned, "some wires end in superposition: use run_sparse"
    rows = np.array([_unpack(value, count) for value in bits]).reshape(-1, count)
    return Kets(_registers(routine, rows), (1 - 2.0 * _unpack(signs, count)) * np.exp(1j * angles))


def run_sparse(routine, inputs, amplitudes=None, seed=0):
    """Run a superposition, keeping only its non-zero amplitudes.

    `inputs` lists its basis states. An entry "label" is carried along as a spectator register,
    so that several states can be run at once. Measurement outcomes are drawn with `seed`.
    """
    inputs = dict(inputs)
    labels = np.atleast_1d(inputs.pop("label", 0))
    rows = _rows(routine, inputs, len(labels))
    state = _Sparse(rows, labels, 1.0 if amplitudes is None else amplitudes)
    outcomes, rng = {}, np.random.default_rng(seed)
    for op, wires, angle, condition in _gates(routine):
        if condition and not sum(outcomes[wire] for wire in condition) % 2:
            continue
        if op is Gate.MEASURE:
            outcomes[wires[0]] = state.measure(wires[0], rng)
        else:
            state.apply(op, wires, angle)
    state.settle()
    return Kets({**_registers(routine, state.rows), "label": state.labels}, state.amplitudes)


def block(routine, *names, columns=None, seed=0, **fixed):
    """The matrix on the named registers, the first most significant.

    Every other register starts in, and is projected on, its value in `fixed`. By default that is
    zero, but one for the control and the phase-gradient state for "gradient". `columns` picks
    some of the columns.
    """
    shape = [2 ** len(routine.wires[name]) for name in names]
    columns = np.arange(np.prod(shape)) if columns is None else np.asarray(columns)
    size = 2 ** len(routine.wires.get("gradient", ()))
    gradient = np.exp(-2j * np.pi * np.arange(size) / size) / np.sqrt(size)
    rest = {name: 0 for name in routine.wires if name not in (*names, "gradient")}
    if routine.controlled and "control" in rest:
        rest["control"] = 1
    rest |= fixed
    label = np.repeat(np.arange(len(columns)), size)
    inputs = dict(zip(names, np.unravel_index(columns[label], shape), strict=True))
    if size > 1:
        inputs["gradient"] = np.tile(np.arange(size), len(columns))
    out, amplitudes = run_sparse(
        routine, {**rest, **inputs, "label": label}, np.tile(gradient, len(columns)), seed
    )
    if size > 1:
        amplitudes = amplitudes * gradient.conj()[out["gradient"]]
    kept = np.all([out[name] == value for name, value in rest.items()], axis=0)
    row = np.ravel_multi_index([out[name][kept] for name in names], shape)
    matrix = np.zeros((np.prod(shape), len(columns)), complex)
    np.add.at(matrix, (row, out["label"][kept]), amplitudes[kept])
    return matrix


class _Sparse:
    """A list of basis states. Hadamards wait until their wire is used, to keep the list short."""

    def __init__(self, rows, labels, amplitudes):
        self.rows = rows
        self.labels = np.broadcast_to(labels, rows.shape[1]).astype(np.int64)
        self.amplitudes = np.broadcast_to(amplitudes, rows.shape[1]).astype(complex)
        self.waiting = None

    def apply(self, op, wires, angle):
        if op is Gate.H and self.waiting == wires[0]:
            self.waiting = None
            return
        self.settle()
        rows, target = self.rows, wires[-1]
        if op is Gate.H:
            self.waiting = target
        elif op is Gate.X:
            rows[target] ^= True
        elif op is Gate.CNOT:
            rows[target] ^= rows[wires[0]]
        elif op is Gate.SWAP:
            rows[list(wires)] = rows[list(wires[::-1])]
        elif op is Gate.CZ:
            self.amplitudes *= 1 - 2 * (rows[wires[0]] & rows[target]).view(np.int8)
        elif op in (Gate.TOFFOLI, Gate.AND, Gate.UNAND):
            assert op is not Gate.AND or not rows[target].any(), f"bad AND {wires}"
            rows[target] ^= rows[wires[0]] & rows[wires[1]]
            assert op is not Gate.UNAND or not rows[target].any(), f"bad UNAND {wires}"
        else:
            self.amplitudes *= np.where(rows[target], np.exp(1j * TURNS.get(op, angle)), 1)

    def settle(self):
        """Apply the waiting Hadamard."""
        if self.waiting is None:
            return
        wire, self.waiting = self.waiting, None
        first, zero, one = self._pair(wire)
        self._keep(np.tile(first, 2), np.concatenate([zero + one, zero - one]) / np.sqrt(2), wire)

    def measure(self, wire, rng):
        before = np.linalg.norm(self.amplitudes)
        in_x = self.waiting == wire
        if in_x:
            self.waiting = None
        self.settle()
        first, zero, one = self._pair(wire)
        if in_x:
            zero, one = (zero + one) / np.sqrt(2), (zero - one) / np.sqrt(2)
        outcome = int(rng.random() * before**2 < np.linalg.norm(one) ** 2)
        found = one if outcome else zero
        self._keep(first, found * before / np.linalg.norm(found))
        return outcome

    def _pair(self, wire):
        """Clear a wire. For each state of the others: an index, and the amplitudes of 0 and 1."""
        bit = self.rows[wire].copy()
        self.rows[wire] = False
        varying = self.rows[self.rows.any(axis=1)]
        words = [self.labels]
        for start in range(0, len(varying), 62):
            words.append(_integers(varying[start : start + 62]))
        if len(varying) + int(self.labels.max()).bit_length() <= 62:
            words = [self.labels << len(varying) | (words[-1] if len(varying) else 0)]
        order = np.lexsort(words)
        new = np.ones(len(order), bool)
        new[1:] = np.any([np.diff(word[order]) != 0 for word in words], axis=0)
        pairs = np.zeros((2, new.sum()), complex)
        pairs[bit[order].astype(int), np.cumsum(new) - 1] = self.amplitudes[order]
        return order[new], *pairs

    def _keep(self, states, amplitudes, set_in_second_half=None):
        kept = np.flatnonzero(np.abs(amplitudes) > NEGLIGIBLE)
        self.rows = self.rows.take(states[kept], axis=1)
        self.labels, self.amplitudes = self.labels[states[kept]], amplitudes[kept]
        if set_in_second_half is not None:
            self.rows[set_in_second_half] = kept >= len(states) // 2


def _gates(routine):
    for step in lower(routine):
        assert len(set(step.wires)) == len(step.wires), f"repeated wire in {step}"
        yield step


def _rows(routine, inputs, count=1):
    count = max([count, *(np.size(values) for values in inputs.values())])
    rows = np.zeros((routine.width, count), bool)
    for name, values in inputs.items():
        wires, values = routine.wires[name], np.asarray(values)
        assert values.min() >= 0 and int(values.max()) < 2 ** len(wires), f"{name} overflows"
        for place, wire in enumerate(reversed(wires)):
            rows[wire] = (values >> place) & 1 if int(values.max()) >> place else False
    return rows


def _registers(routine, rows):
    assert not rows[list(routine.wires["work"])].any(), "work wires do not return to zero"
    registers = {name: _integers(rows[list(wires)]) for name, wires in routine.wires.items()}
    return {**registers, "work": np.zeros(rows.shape[1], np.int64)}


def _integers(rows):
    values = np.zeros(rows.shape[1], np.int64 if len(rows) < 63 else object)
    for row in rows:
        values <<= 1
        values |= row if len(rows) < 63 else row.astype(int).astype(object)
    return values


def _pack(row):
    return int.from_bytes(np.packbits(row, bitorder="little").tobytes(), "little")


def _unpack(value, count):
    data = np.frombuffer(value.to_bytes((count + 7) // 8, "little"), np.uint8)
    return np.unpackbits(data, count=count, bitorder="little").astype(bool)
