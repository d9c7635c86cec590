"""Time evolution on the walk, and a wave packet's autocorrelation function and spectrum."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pennylane as qml
from numpy.typing import ArrayLike
from pennylane.operation import Operator
from scipy.constants import c as SPEED_OF_LIGHT

from rovib_pl.design.problem import check_whole
from rovib_pl.errors import InputError
from rovib_pl.execution.runner import Progress, silent
from rovib_pl.simulation._device import state_map
from rovib_pl.simulation._memory import check_memory
from rovib_pl.simulation._signal import SignalProcessing, series_degree, signal_angles
from rovib_pl.simulation.walk import SMALLER_PROBLEM, NarrowWalk

RADIANS_PER_FS = 2 * math.pi * SPEED_OF_LIGHT * 1e-13  # the phase rate of 1 cm^-1
LEAST_ERROR = 1e-9  # the accuracy at which rotations are costed
MOST_TAU = 1e12  # zeta times the time, in radians: counting the steps slows beyond it
MOST_SIMULATED_STEPS = 50_000  # of one evolution: its angles take quadratic time
MOST_SAMPLES = 10**6  # each takes a run on the device


@dataclass(frozen=True, eq=False, repr=False)
class Evolution:
    """exp(-i H t), by quantum signal processing on a walk.

    It is the block on ancilla |0> and on |0> of one more wire, which follows the walk's.

    Args:
        walk: The walk, from `narrow_walk` or `exact_walk`. Only the former has a T count.
        time: The time in femtoseconds.
        error: The largest error of the block, in the operator norm.

    Example:
        >>> import rovib_pl
        >>> from rovib_pl.simulation import Evolution, exact_walk, product_states
        >>> co = rovib_pl.builtin("co")
        >>> grid = rovib_pl.start_grid(co, count=3, sizes=8)
        >>> ground = product_states(co, grid, 1)[0]
        >>> later = Evolution(exact_walk(co, grid), time=1.0).run(ground)
        >>> round(float(abs(ground @ later)), 4)
        1.0
    """

    walk: NarrowWalk
    time: float
    error: float = 1e-6

    def __repr__(self) -> str:
        return f"Evolution({self.time:g} fs within {self.error:g}, {self.steps} steps)"

    def __post_init__(self) -> None:
        if not abs(self._tau) <= MOST_TAU:
            longest = MOST_TAU / (RADIANS_PER_FS * self.walk.zeta)
            raise InputError(f"the time must be within {longest:.3g} fs of 0; got {self.time}")
        if not LEAST_ERROR <= self.error < 1:
            raise InputError(f"the error must lie between {LEAST_ERROR} and 1; got {self.error}")

    @property
    def wires(self) -> range:
        return range(len(self.walk.wires) + 1)

    @cached_property
    def steps(self) -> int:
        """The controlled steps of the walk."""
        return 2 * series_degree(self._tau, self.error)

    @property
    def t_count(self) -> int:
        """The T gates of the gate-level circuit, rotations and gradient state included."""
        return self._circuit.counts.t

    @property
    def logical_qubits(self) -> int:
        """All the wires of the gate-level circuit."""
        return self._circuit.width

    def operations(self) -> list[Operator]:
        """The narrow circuit on `self.wires`. Call this inside a QNode to apply it."""
        check_memory(len(self.wires), SMALLER_PROBLEM)
        (overall, angles), signal = self._angles, self.wires[-1]
        circuit = [qml.GlobalPhase(RADIANS_PER_FS * self.time * self.walk.shift - overall)]
        for place, (turn, phase) in enumerate(angles):
            if place:
                step = self.walk.step() if place % 2 else qml.adjoint(self.walk.step(), lazy=False)
                circuit.append(qml.ctrl(step, signal, control_values=[place % 2]))
            circuit += [qml.RY(turn, signal), qml.PhaseShift(phase, signal)]
        return circuit

    def run(self, state: ArrayLike, *, device: str = "default.qubit") -> np.ndarray:
        """The evolved `state`, normalised before it starts. Both are on the grid points."""
        return self.walk.grid_state(self._on(device)(self.walk.register_state(state)))

    def _on(self, device: str) -> Callable[[np.ndarray], np.ndarray]:
        """The block, as a function of the system wires' amplitudes."""
        with qml.QueuingManager.stop_recording():
            run = state_map(device, len(self.wires), self.operations())

        def evolve(amplitudes: np.ndarray) -> np.ndarray:
            kept, norm = slice(0, 2 * len(amplitudes), 2), np.linalg.norm(amplitudes)
            whole = np.zeros(2 ** len(self.wires), complex)
            whole[kept] = amplitudes / norm
            return norm * run(whole)[kept]

        return evolve

    @property
    def _tau(self) -> float:
        return float(RADIANS_PER_FS * self.time * self.walk.zeta)

    @cached_property
    def _angles(self) -> tuple[float, np.ndarray]:
        if self.steps > MOST_SIMULATED_STEPS:
            raise InputError(
                f"this evolution takes {self.steps} steps, and at most {MOST_SIMULATED_STEPS} are "
                "simulated at once; run a shorter one several times"
            )
        return signal_angles(self._tau, self.error)

    @cached_property
    def _circuit(self) -> SignalProcessing:
        return SignalProcessing(self.walk.circuit, self._tau, self.error)


@dataclass(frozen=True, eq=False, repr=False)
class Autocorrelation:
    """A wave packet's overlap with its own start. `autocorrelation` returns it.

    Attributes:
        times: Evenly spaced times in femtoseconds, from 0.
        values: <state|exp(-i H t)|state> at those times.
        evolution: The evolution from each time to the next.

    Example:
        >>> import rovib_pl
        >>> from rovib_pl.simulation import autocorrelation, exact_walk, product_states
        >>> co = rovib_pl.builtin("co")
        >>> grid = rovib_pl.start_grid(co, count=3, sizes=8)
        >>> ground = product_states(co, grid, 1)[0]
        >>> signal = autocorrelation(exact_walk(co, grid), ground, interval=1.0, samples=2)
        >>> signal.spectrum([1081.8]).round(2)
        array([1.])
    """

    times: np.ndarray
    values: np.ndarray
    evolution: Evolution

    def __repr__(self) -> str:
        return f"Autocorrelation({len(self.times)} times up to {self.times[-1]:g} fs)"

    def spectrum(self, energies: ArrayLike) -> np.ndarray:
        """A line at each level, as high as the state's squared overlap with it.

        Lines are about 33356 / (last time in fs) cm^-1 wide, and come again every
        33356 / (interval in fs) cm^-1.
        """
        window = np.cos(np.pi / 2 * self.times / self.times[-1]) ** 2
        window[0] /= 2  # the other times stand for their negatives as well
        turns = np.exp(1j * RADIANS_PER_FS * self.times[1] * np.asarray(energies, dtype=float))
        return np.polynomial.polynomial.polyval(turns, window * self.values).real / window.sum()


def autocorrelation(
    walk: NarrowWalk,
    state: ArrayLike,
    interval: float,
    samples: int,
    *,
    error: float = 1e-4,
    device: str = "default.qubit",
    progress: Progress = silent,
) -> Autocorrelation:
    """Follow a wave packet in time, and record its overlap with its own start.

    After each interval the run goes on from the outcome |0> of the ancillas.

    Args:
        walk: The walk, from `narrow_walk` or `exact_walk`.
        state: The packet on the grid points.
        interval: The time between samples, in femtoseconds.
        samples: The number of intervals.
        error: The largest error of any value.
        device: "default.qubit" or "lightning.qubit".
        progress: A function that is told the stage and the fraction done.

    Returns:
        The autocorrelation function, whose `spectrum` has a line at each level.

    Example:
        >>> import rovib_pl
        >>> from rovib_pl.simulation import autocorrelation, exact_walk, product_states
        >>> co = rovib_pl.builtin("co")
        >>> grid = rovib_pl.start_grid(co, count=3, sizes=8)
        >>> ground = product_states(co, grid, 1)[0]
        >>> signal = autocorrelation(exact_walk(co, grid), ground, interval=1.0, samples=2)
        >>> signal.times
        array([0., 1., 2.])
    """
    samples = check_whole("samples", samples, 1, MOST_SAMPLES)
    if not interval > 0:
        raise InputError(f"the interval must be positive; got {interval}")
    if not samples * LEAST_ERROR <= error < 1:
        raise InputError(f"the error must lie between {samples * LEAST_ERROR:g} and 1; got {error}")
    evolution = Evolution(walk, interval, max(error / samples, LEAST_ERROR))
    evolve, start = evolution._on(device), walk.register_state(state)
    values, amplitudes = [1.0 + 0j], start
    for sample in range(samples):
        progress("evolving", sample / samples)
        amplitudes = evolve(amplitudes)
        values.append(np.vdot(start, amplitudes))
    return Autocorrelation(interval * np.arange(samples + 1), np.array(values), evolution)
