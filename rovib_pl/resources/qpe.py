"""The cost of phase estimation on a walk."""

import math

from rovib_pl.circuits.algorithms.phase_estimation import PhaseEstimation
from rovib_pl.circuits.algorithms.walk import Walk
from rovib_pl.circuits.primitives.gates import Counts
from rovib_pl.circuits.primitives.routine import Routine


def walk_steps(effective_zeta: float, error: float) -> int:
    """The steps that bring the standard deviation of the measured energy down to `error`."""
    return math.ceil(math.pi * effective_zeta / (2 * error))


def qpe_cost(encoding: Routine, steps: int) -> tuple[Counts, int]:
    """The gates and the qubits of one whole phase estimation on a self-inverse `encoding`."""
    circuit = PhaseEstimation(Walk(encoding), steps)
    return circuit.counts, circuit.width
