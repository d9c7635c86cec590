"""The states in which phase estimation starts its phase register.

The sine window gives the least variance. The Slepian window, which the Kaiser window approximates,
puts the most readings inside a given interval (Slepian, Bell Syst. Tech. J. 57, 1371 (1978)).
"""

import abc
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import ClassVar

import numpy as np

from rovib_pl.circuits.algorithms.rotations import Isometry, phase_gate, under_control
from rovib_pl.circuits.primitives.arithmetic import ConstantAdder
from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.phases import on_each, sign_on_ones
from rovib_pl.circuits.primitives.placing import under
from rovib_pl.circuits.primitives.reflection import Reflection
from rovib_pl.circuits.primitives.routine import Routine, Step, count_steps, gate, undo

# The part of the allowed misses that goes to the steps of the Slepian window's table. A smaller
# part saves a few walk steps, and needs a longer table.
_TABLE_SHARE = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Window(Routine):
    """|0> -> sum_k amplitudes[k]|k>, for k < size."""

    size: int

    # Wires in |0> that join the Fourier transform. Each halves the distance between readings.
    padding: ClassVar[int] = 0

    @property
    def registers(self) -> dict[str, int]:
        return {"phase": (self.size - 1).bit_length()}

    @property
    def readings(self) -> int:
        """The number of different readings of the phase register and its padding."""
        return 1 << self.registers["phase"] + self.padding

    @property
    @abc.abstractmethod
    def amplitudes(self) -> np.ndarray:
        """All `size` of them."""

    @abc.abstractmethod
    def power(self, phases: np.ndarray) -> np.ndarray:
        """|sum_k amplitudes[k] exp(i k phase)|**2 for phases within pi of 0, at any size."""


def window_for(size: int, confidence: float | None, *, controlled: bool = False) -> Window:
    """The Slepian window for a `confidence`, and the sine window without one."""
    if confidence is None:
        return SineWindow(size, controlled=controlled)
    return SlepianWindow(size, confidence, controlled=controlled)


def _dirichlet(phases: np.ndarray, size: int) -> np.ndarray:
    """The sum of exp(i k phase) over `size` values of k that are centred on 0."""
    turns = phases / (2 * np.pi)
    return float(size) * np.sinc(float(size) * turns) / np.sinc(turns)


@dataclass(frozen=True, eq=False, repr=False)
class SineWindow(Window):
    """|0> -> the state with amplitudes in step with sin(pi (k + 1) / (size + 1)), for k < size.

    It is made with amplitude 1/2 on flag wires |0>, which one round of amplification makes 1.
    Its work wires come back to |0> only from the input |0>.
    """

    @property
    def amplitudes(self) -> np.ndarray:
        angles = np.pi * np.arange(1, self.size + 1) / (self.size + 1)
        return math.sqrt(2 / (self.size + 1)) * np.sin(angles)

    def power(self, phases: np.ndarray) -> np.ndarray:
        slope = math.pi / (self.size + 1)
        waves = _dirichlet(phases + slope, self.size) + _dirichlet(phases - slope, self.size)
        return waves**2 / (2 * (self.size + 1))

    @property
    def work(self) -> int:
        return self.registers["phase"] + 3 + self.controlled

    @cached_property
    def _overflow(self) -> Routine:
        """An addition whose carry flags the values of k that are `size` or more."""
        bits = self.registers["phase"]
        return ConstantAdder(bits + 1, (1 << bits) - self.size)

    def steps(self) -> Iterator[Step]:
        phase, control, work = (self.wires[name] for name in ("phase", "control", "work"))
        sine, damper, beyond, *free = work
        flagged = list(
            under_control(control, _flagged_sine(self.size, phase, sine, damper), beyond)
        )
        test = [self._overflow.on(target=(beyond, *phase), work=free), *on_each(Gate.X, work[:3])]
        reflection = Reflection(len(phase) + 2, controlled=self.controlled)
        yield from (
            *flagged,
            *test,
            *sign_on_ones(control + work[:3], free),
            *undo([*flagged, *test]),
        )
        yield reflection.on(control=control, ancilla=(*phase, sine, damper), work=work[2:])
        yield from flagged

    @cached_property
    def counts(self) -> Counts:
        full = _full_window_counts(self.registers["phase"], self.controlled)
        return Counts.total((full, self._overflow.counts, self._overflow.adjoint().counts))


@cache
def _full_window_counts(bits: int, controlled: bool) -> Counts:
    """A window that fills its register has all the gates of any other, but for the addition."""
    return count_steps(SineWindow(1 << bits, controlled=controlled).steps())


def _flagged_sine(size: int, phase: tuple[int, ...], sine: int, damper: int) -> list[Step]:
    """A uniform state, times the window on `sine` |0> and a constant on `damper` |0>."""
    slope, states = math.pi / (size + 1), 1 << len(phase)
    steps = [*on_each(Gate.H, (*phase, sine, damper)), phase_gate(slope * (size - states), sine)]
    for place, wire in enumerate(phase[::-1]):
        parity = gate(Gate.CNOT, wire, sine)
        steps += [parity, phase_gate(slope * 2**place, sine), parity]
    damping = math.acos(math.sqrt(states / (2 * (size + 1))))
    left_over = -slope * (size - 1) / 2  # the global phase that the gates above leave out
    for angle in (left_over + damping, left_over - damping):
        steps += [phase_gate(angle, damper), gate(Gate.X, damper)]
    return steps + on_each(Gate.H, (sine, damper))


@dataclass(frozen=True, eq=False, repr=False)
class SlepianWindow(Window):
    """The window that puts `confidence` of the readings in the narrowest interval.

    A table gives the amplitudes of the leading wires, and the others are uniform. So the window is
    a staircase, and values of k beyond its last whole stair get no amplitude.
    """

    confidence: float

    # With fewer, where a level falls between two readings costs more than 1% of the steps.
    padding: ClassVar[int] = 6

    @cached_property
    def stair(self) -> int:
        """How many values of k share an amplitude."""
        # S stairs send at most 1.5 / S**2 of the readings far away. At least 128 are taken, so that
        # rounding a size up to whole stairs costs under 1%.
        least = max(math.sqrt(1.5 / (_TABLE_SHARE * (1 - self.confidence))), 128)
        return 1 << max(self.registers["phase"] - 1 - math.ceil(math.log2(least)), 0)

    @property
    def amplitudes(self) -> np.ndarray:
        stairs = np.repeat(self._table, self.stair) / math.sqrt(self.stair)
        return np.pad(stairs, (0, self.size - len(stairs)))

    def power(self, phases: np.ndarray) -> np.ndarray:
        waves = np.polynomial.polynomial.polyval(np.exp(1j * self.stair * phases), self._table)
        return abs(waves * _dirichlet(phases, self.stair)) ** 2 / self.stair

    @property
    def work(self) -> int:
        return int(self.controlled)

    @property
    def _table(self) -> np.ndarray:
        return _slepian(self.size // self.stair, slepian_bandwidth(self.confidence))[0]

    def steps(self) -> Iterator[Step]:
        control, phase, work = self.wires.values()
        rows = (1 << len(phase)) // self.stair
        load = under(self, Isometry(np.pad(self._table, (0, rows - len(self._table)))[:, None]))
        leading = load.registers["system"]
        yield load.on(control=control, system=phase[:leading], work=work)
        yield from under_control(control, on_each(Gate.H, phase[leading:]), self.width - 1)


@cache
def slepian_bandwidth(confidence: float) -> float:
    """The c for which a window of size N puts `confidence` of the angles theta within c / N."""
    from scipy.optimize import brentq

    # Below 1e-6 the share would drown in rounding error.
    wanted = max(confidence + _TABLE_SHARE * confidence * (1 - confidence), 1e-6)
    # 512 samples stand for the limit of many. No interval holds more than 2 c / pi.
    return brentq(lambda c: _slepian(512, c)[1] - wanted, wanted, 12.0, xtol=1e-6 * wanted)


@lru_cache(maxsize=256)
def _slepian(size: int, bandwidth: float) -> tuple[np.ndarray, float]:
    """The normalised sequence, and the share of its power that lies in the band."""
    from scipy.signal.windows import dpss  # slow to import, and not needed by default

    if size <= 2:
        return np.full(size, size**-0.5), math.nan
    [sequence], [share] = dpss(size, min(bandwidth / math.pi, 0.49 * size), 1, return_ratios=True)
    return sequence / np.linalg.norm(sequence), float(share)
