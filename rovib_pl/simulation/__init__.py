"""Levels and dynamics from the walk that a design costs, on PennyLane's simulators."""

from rovib_pl.simulation.api import Simulation, simulate
from rovib_pl.simulation.dynamics import Autocorrelation, Evolution, autocorrelation
from rovib_pl.simulation.moments import MomentLevels, moment_levels
from rovib_pl.simulation.phases import Readings, phase_estimation
from rovib_pl.simulation.trials import TrialState, product_states, trial_state
from rovib_pl.simulation.walk import NarrowWalk, exact_walk, narrow_walk

__all__ = [
    "Autocorrelation",
    "Evolution",
    "MomentLevels",
    "NarrowWalk",
    "Readings",
    "Simulation",
    "TrialState",
    "autocorrelation",
    "exact_walk",
    "moment_levels",
    "narrow_walk",
    "phase_estimation",
    "product_states",
    "simulate",
    "trial_state",
]
