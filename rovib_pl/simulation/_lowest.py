"""The lowest levels of a design by each algorithm, with trial states chosen so as to miss none."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rovib_pl.design.design import Design
from rovib_pl.errors import LimitError
from rovib_pl.execution.runner import Progress
from rovib_pl.simulation._memory import check_memory
from rovib_pl.simulation.moments import MomentLevels, moment_levels
from rovib_pl.simulation.phases import (
    PEAK_REACH,
    Readings,
    highest_peak,
    mean_and_variance,
    phase_estimation,
)
from rovib_pl.simulation.trials import lowest_products, mode_ladders, product_of
from rovib_pl.simulation.walk import SMALLER_PROBLEM, NarrowWalk

_SPARE_TRIALS = 2
_LONGEST_CLUSTER = 12  # of levels that rotation does not account for
_NOISE = 0.5  # the norm of the random part of a trial state
# A peak's mass is summed over orthonormal trial states, so one level's is at most 1.
_LEAST_MASS = 0.05
_FOUND_MASS = 0.5
_MERGED_MASS = 1.4


class Peak(NamedTuple):
    energy: float
    resolution: float
    mass: float


def by_moments(
    design: Design, walk: NarrowWalk, count: int, seed: int, device: str, progress: Progress
) -> MomentLevels:
    """From product states with a random part, which overlaps every level of every symmetry."""
    sizes = design.hamiltonian.sizes
    check_memory(len(walk.wires), SMALLER_PROBLEM)
    ladders = mode_ladders(design.molecule, design.grid, design.hamiltonian, "potential-optimised")
    energies, quanta = lowest_products(
        ladders, 2 * count + 4 * design.settings.j + _LONGEST_CLUSTER
    )
    number = _block_size(energies, count)
    check_memory(len(walk.wires), SMALLER_PROBLEM, (number + 1) // 2)
    noise = np.random.default_rng(seed).normal(size=(number, *sizes)) / math.sqrt(math.prod(sizes))
    trials = np.array([product_of(ladders, row) for row in quanta[:number]]) + _NOISE * noise
    return moment_levels(walk, trials, count, device=device, progress=progress)


def by_phases(
    design: Design,
    walk: NarrowWalk,
    count: int,
    variant: str,
    shots: int,
    seed: int,
    device: str,
    progress: Progress,
) -> tuple[list[Peak], list[Readings]]:
    """From the pooled readings of harmonic trial states, added until each level has enough."""
    ladders = mode_ladders(design.molecule, design.grid, design.hamiltonian, "harmonic")
    trials = (
        product_of(ladders, q) for q in lowest_products(ladders, 2 * count + _SPARE_TRIALS)[1]
    )
    runs: list[Readings] = []
    for number, trial in enumerate(trials):
        progress(f"phase estimation on trial state {number + 1}", min(number / (count + 1), 0.99))
        options = {"variant": variant, "shots": shots, "seed": seed + number, "device": device}
        runs.append(phase_estimation(walk, trial, design.costing.walk_steps, **options))  # type: ignore[arg-type]
        peaks = _peaks(runs)
        lowest = peaks[:count]
        if not _are_apart(peaks[: count + 1]):
            break
        if number >= count == len(lowest) and min(peak.mass for peak in lowest) >= _FOUND_MASS:
            if _mirrored_mass(walk, runs, lowest[-1].energy, device) < _LEAST_MASS:
                return lowest, runs
            break
    raise LimitError(
        f"phase estimation from harmonic trial states cannot make sure of {count} levels here; "
        "lower the tolerance, or use the algorithm 'moments'"
    )


def _block_size(energies: np.ndarray, count: int) -> int:
    """How many trial states to take: the walk must resolve the gap to the first one left out.

    So a cluster, such as the rotational levels of one vibration, is best taken whole.
    """
    numbers = np.arange(count + _SPARE_TRIALS + count % 2, len(energies), 2)  # a run carries two
    if not len(numbers):
        return len(energies)
    return int(numbers[np.argmax((energies[numbers] - energies[count - 1]) / numbers**2)])


def _peaks(runs: list[Readings]) -> list[Peak]:
    """The peaks of all the readings, in ascending order."""
    energies, weights, resolutions = np.hstack(
        [(r.energies, r.weights, r.resolutions) for r in runs]
    )
    peaks = []
    while weights.sum() >= _LEAST_MASS:
        share = weights * highest_peak(energies, weights, resolutions)
        mass, weights = float(share.sum()), weights - share
        if mass >= _LEAST_MASS:
            peaks.append(Peak(share @ energies / mass, share @ resolutions / mass, mass))
    return sorted(peaks)


def _are_apart(peaks: list[Peak]) -> bool:
    """Whether each peak holds one level, and none of its neighbour's readings."""
    return all(peak.mass < _MERGED_MASS for peak in peaks) and all(
        upper.energy - lower.energy > 1.5 * PEAK_REACH * upper.resolution
        for lower, upper in pairwise(peaks)
    )


def _mirrored_mass(walk: NarrowWalk, runs: list[Readings], highest: float, device: str) -> float:
    """Cantelli's bound on the mass so far above the shift that it is read below `highest`."""
    mass = 0.0
    for run in runs:
        mean, variance = mean_and_variance(walk, run.trial.amplitudes, device)
        distance = 2 * walk.shift - highest - mean
        mass += variance / (variance + distance**2) if max(mean, highest) < walk.shift else 1.0
    return mass
