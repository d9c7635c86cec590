"""The lowest levels of a design by each algorithm, with trial states chosen so as to miss none."""

import math
from functools import partial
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
from rovib_pl.simulation.trials import lowest_products, one_mode_spectra, product_of
from rovib_pl.simulation.walk import SMALLER_PROBLEM, NarrowWalk

_SPARE_TRIALS = 2  # beyond the levels: each costs a run, and makes a missed level less likely
# A peak's weight is summed over orthonormal trial states, so one level's is at most 1. Below the
# first of these a peak is noise, from the second it is a level, and from the third it is several.
_LEAST_WEIGHT, _FOUND_WEIGHT, _MERGED_WEIGHT = 0.05, 0.5, 1.4


class Peak(NamedTuple):
    energy: float
    resolution: float
    weight: float


def by_moments(
    design: Design, walk: NarrowWalk, count: int, seed: int, device: str, progress: Progress
) -> MomentLevels:
    """Levels from the moments of product states, plus noise so that every symmetry is present."""
    sizes = design.hamiltonian.sizes
    check_memory(len(walk.wires), SMALLER_PROBLEM)
    spectra = one_mode_spectra(
        design.molecule, design.grid, design.hamiltonian, "potential-optimised"
    )
    # Enough products to see past a cluster of rotational levels, or of a dozen vibrational ones.
    energies, quanta = lowest_products(spectra, 2 * count + 4 * design.settings.j + 12)
    number = _block_size(energies, count)
    check_memory(len(walk.wires), SMALLER_PROBLEM, (number + 1) // 2)
    noise = np.random.default_rng(seed).normal(size=(number, *sizes)) / math.sqrt(math.prod(sizes))
    trials = np.array([product_of(spectra, row) for row in quanta[:number]]) + noise / 2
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
    """Levels as peaks in the pooled readings of ever more harmonic trial states."""
    spectra = one_mode_spectra(design.molecule, design.grid, design.hamiltonian, "harmonic")
    trials = (
        product_of(spectra, q) for q in lowest_products(spectra, 2 * count + _SPARE_TRIALS)[1]
    )
    estimate_from = partial(
        phase_estimation,
        walk,
        steps=design.costing.walk_steps,
        variant=variant,
        confidence=design.settings.confidence if variant == "slepian" else None,
        shots=shots,
        device=device,
    )
    runs: list[Readings] = []
    for number, trial in enumerate(trials):
        progress(f"phase estimation on trial state {number + 1}", min(number / (count + 1), 0.99))
        runs.append(estimate_from(trial, seed=seed + number))
        peaks = _peaks(runs)
        lowest = peaks[:count]
        if not _are_apart(peaks[: count + 1]):
            break
        if number >= count == len(lowest) and min(peak.weight for peak in lowest) >= _FOUND_WEIGHT:
            if _mirrored_weight(walk, runs, lowest[-1].energy, device) < _LEAST_WEIGHT:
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
    while weights.sum() >= _LEAST_WEIGHT:
        share = weights * highest_peak(energies, weights, resolutions)
        weight, weights = float(share.sum()), weights - share
        if weight >= _LEAST_WEIGHT:
            peaks.append(Peak(share @ energies / weight, share @ resolutions / weight, weight))
    return sorted(peaks)


def _are_apart(peaks: list[Peak]) -> bool:
    """Whether each peak holds one level, and none of its neighbour's readings."""
    return all(peak.weight < _MERGED_WEIGHT for peak in peaks) and all(
        upper.energy - lower.energy > 1.5 * PEAK_REACH * upper.resolution
        for lower, upper in pairwise(peaks)
    )


def _mirrored_weight(walk: NarrowWalk, runs: list[Readings], highest: float, device: str) -> float:
    """Cantelli's bound on the weight above the shift whose mirror image lies below `highest`."""
    weight = 0.0
    for run in runs:
        mean, variance = mean_and_variance(walk, run.trial.amplitudes, device)
        distance = 2 * walk.shift - highest - mean
        weight += variance / (variance + distance**2) if max(mean, highest) < walk.shift else 1.0
    return weight
