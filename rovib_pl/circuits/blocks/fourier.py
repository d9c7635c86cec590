"""The real Fourier transform on 2**k points, exactly and in O(k**2) Toffolis."""

from functools import cache

import numpy as np

from rovib_pl.circuits.blocks.factors import (
    Factor,
    Move,
    Turn,
    complement,
    interleave,
    product,
    shift,
)
from rovib_pl.circuits.blocks.rotation import DiagonalPhase, nearest_turns
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.registers import SwapRegisters


def fourier_factors(matrix: np.ndarray) -> list[Factor]:
    """The factors of a matrix whose rows are waves about the grid's centre; else none.

    The rows, of either sign, are cos 0x, cos 1x, ... and then sin 1x, sin 2x, ..., or these two
    kinds in turn.
    """
    size, bits = len(matrix), len(matrix).bit_length() - 1
    if size < 8 or np.ptp(matrix[0]) > 1e-9:
        return []
    for reorder in ([], interleave(bits)):
        factors = [*_waves(bits), *reorder]
        overlaps = np.sum(matrix * product(factors, size).conj(), axis=1)
        turns = nearest_turns(np.angle(overlaps), 2)
        factors.append(_phases(turns, 2, tuple(range(bits))))
        if np.abs(product(factors, size) - matrix).max() < 1e-9:
            return factors
    return []


@cache
def _waves(bits: int) -> tuple[Factor, ...]:
    """The cosines and then the sines, each up to a power of i."""
    wires, half, factors = tuple(range(bits)), 1 << (bits - 1), list[Factor]()
    for wire in wires:  # the quantum Fourier transform; Z after this rotation makes a Hadamard
        states = np.arange(1 << (bits - wire))
        turns = states * (states >= len(states) // 2)
        factors += [
            Turn(wire, np.full(half, -np.pi / 4)),
            _phases(turns, bits - wire, wires[wire:]),
        ]
    factors += [Move(SwapRegisters(1), (i, bits - 1 - i), guarded=True) for i in range(bits // 2)]
    waves = np.arange(2 * half) - 2 * half * (np.arange(2 * half) >= half)
    factors.append(_phases(waves + 2 * half * (waves % 2), bits + 1, wires))  # centres the grid
    # Bring the waves m and -m together, and take their sum and difference unless m is 0.
    lower = wires[1:]
    last = np.arange(half) == half - 1
    factors += [*complement(lower, 0), shift(lower, 1, 0), Turn(0, np.full(half, -np.pi / 4))]
    factors += [*complement(lower), Turn(0, np.pi / 4 * last), *complement(lower)]
    factors += [shift(lower, -1, 0), *complement(lower, 0)]
    # The moves so far undo each other, and leave the sines in falling order.
    return (*factors, *(Move(Gate.CNOT, (0, wire), guarded=True) for wire in lower))


def _phases(turns: np.ndarray, bits: int, wires: tuple[int, ...]) -> Move:
    return Move(DiagonalPhase.design(turns, bits), wires, guarded=True)
