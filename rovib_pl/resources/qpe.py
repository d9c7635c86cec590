"""The steps and the cost of phase estimation on a walk."""

import math
import numbers

from rovib_pl.circuits.algorithms.phase_estimation import PhaseEstimation
from rovib_pl.circuits.algorithms.walk import Walk
from rovib_pl.circuits.algorithms.windows import SlepianWindow, slepian_bandwidth
from rovib_pl.circuits.primitives.gates import Counts
from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.errors import InputError

MOST_CONFIDENCE = 0.999999  # the window's table grows as 1 / sqrt(1 - confidence): 1.4e6 T here


def checked_confidence(confidence: object) -> float | None:
    """A probability that phase estimation can be designed for, or None for the default."""
    if confidence is None:
        return None
    if not isinstance(confidence, numbers.Real) or not 0 < float(confidence) < 1:
        raise InputError(
            "the confidence is a probability above 0 and below 1, such as 0.95 for 95%; "
            f"got {confidence!r}"
        )
    if float(confidence) > MOST_CONFIDENCE:
        raise InputError(
            f"the confidence of one run can be at most {MOST_CONFIDENCE}; got {confidence!r}. "
            "For more, take the median of several runs"
        )
    return float(confidence)


def steps_per_ratio(confidence: float | None = None) -> float:
    """The walk steps for each unit of effective zeta / error, before they are rounded up.

    Without a `confidence`, the error is one standard deviation. With one, it is the half-width of
    the interval that holds so many of the readings.
    """
    if confidence is None:
        return math.pi / 2
    # A level may fall anywhere between two readings, which takes half their distance off the width.
    return slepian_bandwidth(confidence) + math.pi / 2 ** (SlepianWindow.padding + 1)


def walk_steps(effective_zeta: float, error: float, confidence: float | None = None) -> int:
    """The steps that bring the `error` of the measured energy down so far, as `steps_per_ratio`."""
    steps = math.ceil(steps_per_ratio(confidence) * effective_zeta / error)
    if confidence is None:
        return steps
    stair = SlepianWindow(steps + 1, confidence).stair
    return (steps // stair + 1) * stair - 1


def qpe_cost(encoding: Routine, steps: int, confidence: float | None = None) -> tuple[Counts, int]:
    """The gates and the qubits of one whole phase estimation on a self-inverse `encoding`."""
    circuit = PhaseEstimation(Walk(encoding), steps, confidence)
    return circuit.counts, circuit.width
