"""The probability that one phase estimation reads a level within the tolerance."""

import math

import numpy as np

from rovib_pl.circuits.algorithms.windows import Window, window_for
from rovib_pl.design.problem import Settings
from rovib_pl.design.reference import Reference
from rovib_pl.resources.costing import Costing

# Readings beyond so many widths of the peak count as misses, which bounds the work. A sine window
# has 1e-9 of them, and a Slepian window a thousandth of the misses that it allows.
_REACH = 500
# These errors show in the distance of the encoded levels from the reference. Any other has no known
# sign, and is taken off the tolerance.
_SEEN = ("grid", "ceiling", "rounding", "tuned fit")


def confidences(costing: Costing, reference: Reference, settings: Settings) -> np.ndarray:
    """That probability for each target level, given that the run starts in the level's state.

    A verified design has known levels, so the readings that land are known. Otherwise it is the
    least probability wherever the level lies among the readings, with the whole estimated error.
    """
    window = window_for(costing.walk_steps + 1, settings.confidence)

    def angle(energy: float) -> float:
        """In [0, pi / 2], since the circuit reads the distance from the shift."""
        return math.acos(min(max(energy / costing.zeta, 0.0), 1.0))

    unknown = sum(size for source, size in costing.budget.errors.items() if source not in _SEEN)
    found = []
    for encoded, true in zip(costing.energies, reference.energies, strict=True):
        side = math.copysign(1, encoded - costing.shift)
        depth, true_depth = side * (encoded - costing.shift), side * (true - costing.shift)
        reach = settings.tolerance - unknown
        if not costing.verified:
            true_depth, reach = depth - costing.max_level_error, settings.tolerance
        angles = np.array([angle(depth), angle(true_depth + reach), angle(true_depth - reach)])
        offsets = [0.0] if costing.verified else _worst_offsets(window, *angles[1:])
        found.append(min(share_between(window, *(angles + offset)) for offset in offsets))
    return np.array(found)


def share_between(window: Window, theta: float, low: float, high: float) -> float:
    """The probability of a reading from `low` to `high`, for the walk's phases +-`theta`.

    All three are angles in [0, pi / 2], into which the readings are folded.
    """
    spacing, reach = math.pi / window.readings, _REACH * math.pi / window.size
    first = max(math.ceil(max(low, theta - reach) / spacing), 0)
    last = min(math.floor(min(high, theta + reach) / spacing), window.readings // 2)
    steps = np.arange(max(last - first + 1, 0))
    distances = (first * spacing - theta) + steps * spacing
    # Each angle has a mirror image among the readings, but for the two ends of the range.
    mirrored = distances[int(first == 0) : len(steps) - (last == window.readings // 2)] + 2 * theta
    phases = 2 * np.concatenate([distances, mirrored - np.pi * (mirrored > np.pi / 2)])
    return min(float(window.power(phases).sum() / window.readings), 1.0)


def _worst_offsets(window: Window, low: float, high: float) -> list[float]:
    """Shifts of a level that leave a reading just outside either end, and some between those."""
    spacing = math.pi / window.readings
    ends = [-low % spacing + 1e-3 * spacing, -high % spacing - 1e-3 * spacing]
    return [*ends, *np.arange(4) * spacing / 4]
