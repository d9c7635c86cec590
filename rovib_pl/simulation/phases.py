"""Phase estimation on the narrow walk, laid out as the gate-level `PhaseEstimation` is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pennylane as qml
from numpy.typing import ArrayLike

from rovib_pl.circuits.algorithms.windows import SlepianWindow, window_for
from rovib_pl.circuits.blocks.ideal import IdealGates, Offset, Select, inverse
from rovib_pl.design.problem import check_whole
from rovib_pl.errors import InputError
from rovib_pl.resources.qpe import checked_confidence
from rovib_pl.simulation._device import open_device, state_map
from rovib_pl.simulation._memory import check_memory
from rovib_pl.simulation._operation import (
    MOST_SQUARED_WIRES,
    InverseFourier,
    NarrowOperation,
    Program,
)
from rovib_pl.simulation.trials import TrialState, trial_state
from rovib_pl.simulation.walk import NarrowWalk

VARIANTS = ("sine", "slepian", "uniform", "iterative")
MOST_SHOTS = 10**7  # the device holds every sample in memory
MOST_ITERATIVE_SHOTS = 10**5  # each different reading is a run of its own
MOST_STEPS = 2**36  # squaring the walk's matrix further would lose the phase to rounding
MOST_UPDATES = 2 * 10**10  # steps times amplitudes, where the walk is taken one step at a time
PEAK_REACH = 20  # in resolutions: under a sine window this holds 96% of the variance

_USE_MOMENTS = "take fewer steps, or find the levels from the walk's moments"


@dataclass(frozen=True, eq=False, repr=False)
class Readings:
    """What a phase estimation read. `phase_estimation` returns it.

    Attributes:
        energies: Every energy that was read, in cm^-1, ascending.
        weights: The share of the shots for each.
        resolutions: The standard deviation that a sine window has at each of those energies.
        steps: The steps of the walk.
        wires: The wires that the device held.
        trial: The state that the run started in.

    Example:
        >>> import rovib_pl
        >>> from rovib_pl.simulation import exact_walk, phase_estimation, product_states
        >>> co = rovib_pl.builtin("co")
        >>> grid = rovib_pl.start_grid(co, count=3, sizes=8)
        >>> trial = product_states(co, grid, 1, kind="harmonic")[0]
        >>> readings = phase_estimation(exact_walk(co, grid), trial, 1000, shots=None)
        >>> round(readings.level), readings.overlap > 0.99
        (1082, True)
    """

    energies: np.ndarray
    weights: np.ndarray
    resolutions: np.ndarray
    steps: int
    wires: int
    trial: TrialState

    def __repr__(self) -> str:
        return (
            f"Readings(highest peak at {self.level:.2f} cm^-1 with deviation {self.deviation:.2g} "
            f"and overlap {self.overlap:.3f}, {self.steps} steps)"
        )

    @property
    def level(self) -> float:
        """The mean of the highest peak."""
        return float(np.average(self.energies, weights=self._peak))

    @property
    def deviation(self) -> float:
        """The standard deviation of the readings in the highest peak."""
        return math.sqrt(np.average((self.energies - self.level) ** 2, weights=self._peak))

    @property
    def overlap(self) -> float:
        """The share of readings in that peak, which is the trial state's squared overlap."""
        return min(float(self._peak.sum()), 1.0)

    @property
    def repeats(self) -> float:
        """The mean number of runs, each with a fresh trial state, for one reading of that level."""
        return 1 / self.overlap

    @cached_property
    def _peak(self) -> np.ndarray:
        return self.weights * highest_peak(self.energies, self.weights, self.resolutions)


def highest_peak(energies: np.ndarray, weights: np.ndarray, resolutions: np.ndarray) -> np.ndarray:
    """Which readings lie around the most frequent one.

    Those within half a resolution count as one, or fine readings would leave the choice to chance.
    """
    order = np.argsort(energies, kind="stable")
    ascending, totals = energies[order], np.append(0, np.cumsum(weights[order]))
    first = np.searchsorted(ascending, energies - resolutions / 2)
    last = np.searchsorted(ascending, energies + resolutions / 2, "right")
    top = np.argmax(np.where(weights > 0, totals[last] - totals[first], 0))
    return abs(energies - energies[top]) <= PEAK_REACH * resolutions[top]


def phase_estimation(
    walk: NarrowWalk,
    state: ArrayLike | TrialState,
    steps: int,
    *,
    variant: str | None = None,
    confidence: float | None = None,
    shots: int | None = 1000,
    seed: int = 0,
    device: str = "default.qubit",
) -> Readings:
    """Run phase estimation on a walk, and return the energies that it reads.

    The circuit reads |E - shift|, so all readings are put on the trial state's side of the shift.

    Args:
        walk: The walk, from `narrow_walk` or `exact_walk`.
        state: The trial state: a vector on the grid points, or a `TrialState`.
        steps: The steps of the walk, such as `design.costing.walk_steps`.
        variant: "sine" or "slepian" for those windows, "uniform" for none, or "iterative", which
            has one phase wire and rounds the steps up to 2**m - 1. The default is the circuit that
            is costed: "slepian" with a `confidence`, and otherwise "sine".
        confidence: The probability for which the Slepian window is shaped.
        shots: The number of runs, or None for exact probabilities.
        seed: The seed of the shots.
        device: "default.qubit" or "lightning.qubit".

    Returns:
        The readings, whose `level` is the mean of their highest peak.

    Example:
        >>> import rovib_pl
        >>> from rovib_pl.simulation import exact_walk, phase_estimation, product_states
        >>> co = rovib_pl.builtin("co")
        >>> grid = rovib_pl.start_grid(co, count=3, sizes=8)
        >>> trial = product_states(co, grid, 1)[0]
        >>> round(phase_estimation(exact_walk(co, grid), trial, 1000, shots=None).level)
        1082
    """
    steps = check_whole("steps", steps, 1, MOST_STEPS)
    confidence = checked_confidence(confidence)
    variant = costed_variant(confidence) if variant is None else variant
    if (variant == "slepian") != (confidence is not None):
        raise InputError("a confidence shapes the variant 'slepian'; give both or neither")
    if variant == "iterative":
        steps = 2 ** steps.bit_length() - 1
    wires = checked_wires(walk, steps, variant, shots)
    seed = check_whole("seed", seed, 0)
    simulator = open_device(device, wires, seed)
    trial = state if isinstance(state, TrialState) else trial_state(walk, state)
    if len(trial.amplitudes) != 2 ** len(walk.system_wires):
        raise InputError("this trial state was made for another walk; call trial_state again")
    is_low = mean_and_variance(walk, trial.amplitudes, device)[0] < walk.shift

    # The Slepian window's padding would multiply the device's state by 64, so it is added later.
    device_shots = None if confidence else shots

    @qml.qnode(simulator, shots=device_shots, diff_method=None, mcm_method="tree-traversal")
    def circuit() -> object:
        phase = range(len(walk.wires), wires)
        window = _window(variant, steps + 1, confidence)
        start = np.kron(trial.amplitudes, np.pad(window, (0, 2 ** len(phase) - len(window))))
        qml.StatePrep(start, [*walk.system_wires, *phase], normalize=True)
        if variant == "iterative":
            return qml.sample(_iterate(walk, phase[0], steps.bit_length()))
        _runs(walk, phase, steps)
        if confidence:
            return qml.state()
        InverseFourier(phase)
        return qml.probs(phase)

    size = 2 ** steps.bit_length()
    if variant == "iterative":
        bits = np.reshape(circuit(), (-1, steps.bit_length())).astype(np.int64)
        outcomes = bits @ (1 << np.arange(bits.shape[1]))
        weights = np.full(len(bits), 1 / len(bits))
    else:
        weights = np.asarray(circuit())
        if confidence:
            weights = _padded_readings(weights.reshape(-1, size), shots, seed)
            size = len(weights)
        outcomes = np.flatnonzero(weights)
        weights = weights[outcomes]
    # The readings y and size - y come from the walk's two phases for one energy.
    folded, groups = np.unique(np.minimum(outcomes, size - outcomes), return_inverse=True)
    angles, weights = np.pi * folded / size, np.bincount(groups, weights)
    if is_low:
        angles = np.pi - angles
    else:
        angles, weights = angles[::-1], weights[::-1]
    deviation = np.pi / (2 * steps)
    resolutions = walk.zeta * np.maximum(np.sin(angles), deviation) * deviation
    return Readings(walk.energy(angles), weights, resolutions, steps, wires, trial)


def costed_variant(confidence: float | None) -> str:
    """The variant that a design with this setting is charged for."""
    return "sine" if confidence is None else "slepian"


def checked_wires(walk: NarrowWalk, steps: int, variant: str, shots: int | None) -> int:
    """The wires of a phase estimation, unless it is too large or too slow to simulate."""
    if variant not in VARIANTS:
        raise InputError(f"unknown variant {variant!r}; choose from {', '.join(VARIANTS)}")
    wires, runs = len(walk.wires) + steps.bit_length(), 1
    if variant == "iterative":
        wires, runs = len(walk.wires) + 1, check_whole("shots", shots, 1, MOST_ITERATIVE_SHOTS)
    elif shots is not None:
        check_whole("shots", shots, 1, MOST_SHOTS)
    padded = steps.bit_length() + SlepianWindow.padding if variant == "slepian" else 0
    check_memory(max(wires, padded), _USE_MOMENTS)
    if len(walk.wires) > MOST_SQUARED_WIRES and runs * steps << wires > MOST_UPDATES:
        raise InputError(
            f"{runs * steps} steps on {wires} wires are too slow to simulate; {_USE_MOMENTS}"
        )
    return wires


def mean_and_variance(walk: NarrowWalk, amplitudes: np.ndarray, device: str) -> tuple[float, float]:
    """The energy's mean and variance in a state of the system wires, from one step of the walk."""
    start = np.pad(amplitudes, (0, 2 ** len(walk.wires) - len(amplitudes)))
    image = state_map(device, len(walk.wires), [walk.step()])(start)[: len(amplitudes)]
    mean = np.vdot(amplitudes, image).real
    variance = np.linalg.norm(image - mean * amplitudes) ** 2
    return float(walk.shift + walk.zeta * mean), float(walk.zeta**2 * variance)


def _window(variant: str, size: int, confidence: float | None) -> np.ndarray:
    if variant == costed_variant(confidence):
        return window_for(size, confidence).amplitudes
    return np.ones(1 if variant == "iterative" else size)


def _padded_readings(state: np.ndarray, shots: int | None, seed: int) -> np.ndarray:
    """The share of each reading after the padded inverse Fourier transform of a state's last axis.

    The probabilities are the transform of that axis's autocorrelation, which padding only extends
    with zeros.
    """
    size = state.shape[1]
    power = sum(abs(np.fft.fft(row, 2 * size)) ** 2 for row in state if row.any())
    readings = size << SlepianWindow.padding
    chances = np.maximum(np.fft.hfft(np.fft.ifft(power)[:size], readings), 0)
    chances /= chances.sum()
    if shots is None:
        return chances
    return np.random.default_rng(seed).multinomial(shots, chances) / shots


def _runs(walk: NarrowWalk, phase: Sequence[int], steps: int) -> None:
    """A run of steps for each phase wire."""
    bits, width = len(phase), len(walk.wires)
    top, *lower = range(-width - bits, -width)
    runs = [1 << place for place in reversed(range(bits - 1))]
    recoding = (Offset((top,), tuple(lower), (0, 2**bits - 1 - steps), "shift"),)
    gates: IdealGates = recoding
    for wire, run in zip((top, *lower), (steps - sum(runs), *runs), strict=True):
        gates += _forwards_or_backwards(walk, wire, run)
    program = Program(gates + inverse(recoding), bits + width)
    NarrowOperation(wires=[*phase, *walk.wires], program=program)


def _iterate(walk: NarrowWalk, wire: int, bits: int) -> list[qml.ops.MeasurementValue]:
    """The bits of the reading, from the lowest, each corrected for those before it."""
    found: list[qml.ops.MeasurementValue] = []
    width = len(walk.wires) + 1
    for place in range(bits):
        qml.H(wire)
        run = Program(_forwards_or_backwards(walk, -width, 1 << bits - 1 - place), width)
        NarrowOperation(wires=[wire, *walk.wires], program=run)
        for earlier, bit in enumerate(found):
            qml.cond(bit, qml.PhaseShift)(-math.pi / 2 ** (place - earlier), wire)
        qml.H(wire)
        found.append(qml.measure(wire, reset=True))
    return found


def _forwards_or_backwards(walk: NarrowWalk, wire: int, steps: int) -> IdealGates:
    """So many steps forwards if `wire` is set, and backwards if not."""
    turn = Select((wire,), (walk._step.gates[-1:],))
    return (turn, *walk._step.repeated(steps), turn)
