"""exp(-i tau block) by generalised quantum signal processing on the walk.

With z the walk's eigenvalue, exp(-i tau cos(phase)) is the sum of (-i)**k J_k(tau) z**k. Rotations
of one signal wire between controlled steps make any such sum of modulus below one (Motlagh and
Wiebe, PRX Quantum 5, 020368 (2024)).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import fft, ifft, next_fast_len
from scipy.special import jv

from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.gradient import GradientState
from rovib_pl.circuits.primitives.routine import Routine, Step, count_steps, gate, undo

_OVERSAMPLING = 32  # points on the unit circle for each coefficient: time against aliasing


def series_degree(tau: float, error: float) -> int:
    """The least degree past `tau` at which the series leaves out at most error / 4."""
    first = max(math.ceil(abs(tau)), 1)
    # Past tau the terms fall as an Airy function on the scale tau**(1/3), to 1e-20 in this span.
    orders = first + np.arange(1, 30 + math.ceil(14 * abs(tau) ** (1 / 3)))
    tails = 2 * np.cumsum(abs(jv(orders, tau))[::-1])[::-1]
    return first + int(np.argmax(tails <= error / 4))


def signal_angles(tau: float, error: float) -> tuple[float, np.ndarray]:
    """A global phase, and for each rotation in turn the angles of an RY and then a phase gate."""
    degree = series_degree(tau, error)
    orders = abs(np.arange(-degree, degree + 1))
    wanted = (1 - error / 2) * (-1j) ** (orders % 4) * jv(orders, tau)
    pair, angles = np.array([wanted, _complement(wanted)]), []
    # Each rotation is undone in turn: it takes |0> to the direction of the constant term.
    while True:
        first, second = pair[:, 0]
        turn, phase = math.atan2(abs(second), abs(first)), np.angle(second) - np.angle(first)
        angles.append((2 * turn, phase))
        if pair.shape[1] == 1:
            return float(np.angle(first)), np.array(angles[::-1])
        upper, lower = pair[0], pair[1] * np.exp(-1j * phase)
        cos, sin = math.cos(turn), math.sin(turn)
        pair = np.array([(cos * upper + sin * lower)[:-1], (cos * lower - sin * upper)[1:]])


def _complement(coefficients: np.ndarray) -> np.ndarray:
    """The Q with |P|**2 + |Q|**2 = 1 on the unit circle and no root inside, which is stable."""
    size = 2 * next_fast_len(_OVERSAMPLING * len(coefficients) // 2)
    cepstrum = ifft(np.log(1 - abs(fft(coefficients, size)) ** 2))
    cepstrum[0] /= 2
    cepstrum[size // 2 :] = 0
    return ifft(np.exp(fft(cepstrum)))[: len(coefficients)]


@dataclass(frozen=True, eq=False, repr=False)
class SignalProcessing(Routine):
    """The gates whose block on signal and ancilla |0> is within `error` of exp(-i tau block).

    The steps go forwards on signal |1> and backwards on signal |0> in turn, `degree` of each.
    """

    walk: Routine
    tau: float
    error: float

    def __post_init__(self) -> None:
        if self.controlled:
            raise ValueError("signal processing has no controlled form")

    @cached_property
    def degree(self) -> int:
        return series_degree(self.tau, self.error)

    @property
    def registers(self) -> dict[str, int]:
        return {"signal": 1, **{name: self.walk.registers[name] for name in ("system", "ancilla")}}

    @property
    def work(self) -> int:
        return self.walk.registers["gradient"] + self.walk.with_control().work

    @cached_property
    def _parts(self) -> tuple[Step, list[Step], list[Step]]:
        """The gradient state, a step forwards and a step backwards."""
        at, bits = self.wires, self.walk.registers["gradient"]
        step, flip = Step(self.walk.with_control(), tuple(range(self.width))), gate(Gate.X, 0)
        return (
            GradientState(bits).on(gradient=at["work"][:bits]),
            [step],
            [flip, *undo([step]), flip],
        )

    def steps(self) -> Iterator[Step]:
        overall, angles = signal_angles(self.tau, self.error)
        gradient, *directions = self._parts
        yield from (gradient, *_on_zero(overall - angles[:, 0].sum() / 2), *_rotation(*angles[0]))
        for place, pair in enumerate(angles[1:]):
            yield from (*directions[place % 2], *_rotation(*pair))
        yield from undo([gradient])

    @cached_property
    def counts(self) -> Counts:
        gradient, forwards, backwards = self._parts
        once = count_steps([gradient, *_on_zero(0), *_rotation(0, 0), *undo([gradient])])
        return once + count_steps([*forwards, *backwards, *_rotation(0, 0) * 2]) * self.degree


def _on_zero(angle: float) -> list[Step]:
    return [gate(Gate.X, 0), Step(Gate.PHASE, (0,), angle), gate(Gate.X, 0)]


def _rotation(turn: float, phase: float) -> list[Step]:
    """RY(turn) times exp(i turn / 2), then a phase gate."""
    frame = [gate(Gate.S_DAGGER, 0), gate(Gate.H, 0)]
    return [*frame, Step(Gate.PHASE, (0,), turn), *undo(frame), Step(Gate.PHASE, (0,), phase)]
