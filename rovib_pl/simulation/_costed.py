"""The runs that a design is charged for, to hold its stated confidence and overlaps against."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rovib_pl.design.confidence import confidences
from rovib_pl.design.design import Design
from rovib_pl.design.trial_states import trial_circuits
from rovib_pl.simulation.phases import phase_estimation
from rovib_pl.simulation.trials import TrialState
from rovib_pl.simulation.walk import NarrowWalk


class CostedRun(NamedTuple):
    """Shots from a level's own trial circuit, under the design's window and steps.

    `overlap` is the share of the shots that lie nearer to this level than to any other, and
    `share_within_tolerance` is the share of those that land.
    """

    share_within_tolerance: float
    stated_confidence: float
    overlap: float
    stated_overlap: float | None


def costed_runs(
    design: Design, walk: NarrowWalk, count: int, shots: int, seed: int, device: str
) -> Iterator[CostedRun]:
    """One for each of the lowest `count` levels, whose peaks must lie well apart."""
    costing, reference, settings = design.costing, design.reference, design.settings
    trials = trial_circuits(costing, design.states, reference, settings.tolerance)
    stated = confidences(costing, reference, settings)
    for level, trial in enumerate(trials[:count]):
        readings = phase_estimation(
            walk,
            TrialState(trial.circuit.amplitudes, trial.circuit),
            costing.walk_steps,
            confidence=settings.confidence,
            shots=shots,
            seed=seed + level,
            device=device,
        )
        distances = abs(readings.energies - reference.energies[level])
        gaps = np.delete(abs(reference.energies - reference.energies[level]), level)
        reach = min(gaps, default=200 * settings.tolerance) / 2
        overlap = float(readings.weights[distances <= reach].sum())
        landed = float(readings.weights[distances <= settings.tolerance].sum())
        yield CostedRun(landed / overlap, float(stated[level]), min(overlap, 1.0), trial.overlap)
