"""The basis of each family that suits a mode's profile."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebfit, chebpts1, chebval

from rovib_pl.dvr.basis import MAX_SIZE, POLAR_FAMILIES, Basis
from rovib_pl.hamiltonian.axis import missing_measure
from rovib_pl.wells.profiles import Profile

# A converged one-mode basis reaches to where the states have fallen by exp(-10). A longer reach
# would need more points, for errors that are already below 1e-4 cm^-1.
_REFERENCE_DECAY = 10.0
# The alphas of the Morse bases that are tried, from very skew to nearly Hermite. Each costs a fit.
_MORSE_SHAPES = (12.0, 24.0, 48.0, 96.0, 384.0)


def boundary_family(profile: Profile, decay: float) -> str | None:
    """The family that a mode needs because its states go round or reach a straight angle."""
    if profile.wraps:
        return "fourier"
    at_zero, at_pi = profile.poles(decay)
    return (None, *POLAR_FAMILIES)[at_zero + 2 * at_pi]


def resolving_size(profile: Profile, decay: float, margin: float) -> int:
    """Evenly spaced points that resolve the wanted energy plus `margin` quanta over the span."""
    low, high = profile.span(decay)
    width = profile.period if profile.wraps and profile.period else high - low
    kinetic = profile.energy - profile.values.min() + margin * profile.quantum
    return int(min(width * np.sqrt(2 * kinetic / profile.metric) / np.pi + 2, MAX_SIZE))


def spanning(profile: Profile, family: str, size: int, decay: float) -> Basis:
    """The basis that covers the profile until its states have fallen by exp(-`decay`)."""
    low, high = _open_span(profile, decay)
    if family == "fourier":
        assert profile.period is not None
        return Basis(family, size, {"centre": profile.period / 2}, profile.period)
    if family == "potential-optimised":
        points = min(max(2 * size + 16, resolving_size(profile, decay, 30)), MAX_SIZE)
        ends = (np.array([low, high]) - profile.centre) * np.sqrt(profile.quantum / profile.metric)
        shape = tuple(np.r_[ends, points, _log_series(profile, low, high)].tolist())
        parameters = {"r0": float(profile.centre), "omega": float(profile.quantum)}
        return Basis(family, size, parameters, float(profile.metric), shape)
    return _between(_blank(profile, family, size, _MORSE_SHAPES[2]), low, high)


@lru_cache(maxsize=1024)
def fitted(profile: Profile, family: str, size: int) -> Basis:
    """The basis whose ends give the best levels in the profile."""
    # A large basis resolves the whole span, so its ends need no search.
    if family in ("fourier", "potential-optimised", "legendre-full") or size > 64:
        return spanning(profile, family, size, _REFERENCE_DECAY)
    shapes = _MORSE_SHAPES if family == "morse" else _MORSE_SHAPES[:1]
    trials = [_best_ends(profile, _blank(profile, family, size, shape)) for shape in shapes]
    return trials[int(np.argmin(_errors(profile, trials)))]


def level_error(profile: Profile, basis: Basis) -> float:
    """The worst error that `basis` makes in the profile's wanted levels."""
    wanted = max(1, int(np.count_nonzero(line_levels(profile) <= profile.energy)))
    return float(_errors(profile, [basis], wanted)[0])


@lru_cache(maxsize=1024)
def line_levels(profile: Profile) -> np.ndarray:
    """The converged levels of the mode alone, up to the wanted energy and at least two."""
    family = boundary_family(profile, _REFERENCE_DECAY) or "sinc"
    size = min(resolving_size(profile, _REFERENCE_DECAY, 25) | 1, 601)
    levels = np.linalg.eigvalsh(_matrix(profile, spanning(profile, family, size, _REFERENCE_DECAY)))
    return levels[: max(2, np.count_nonzero(levels <= profile.energy))]


def _log_series(profile: Profile, low: float, high: float) -> np.ndarray:
    """The shortest Chebyshev series that follows the logarithm of the raised profile, in quanta.

    A series is smoother than the profile's spline, whose ripples would stop the levels converging.
    """
    x = chebpts1(200)
    values = profile.potential((low + high) / 2 + (high - low) / 2 * x) / profile.quantum
    floor = 2 * (profile.energy - values.min() * profile.quantum) / profile.quantum + 4
    target = np.log(values - values.min() + floor)
    for degree in (8, 12, 16, 24, 32, 48):
        series = chebfit(x, target, degree)
        if floor * np.abs(chebval(x, series) - target).max() < 0.02:
            break
    return series


def _blank(profile: Profile, family: str, size: int, morse_shape: float) -> Basis:
    unit = float(profile.metric) if family in ("hermite", "morse") else 1.0
    return Basis(family, size, {}, unit, (morse_shape,) if family == "morse" else ())


def _open_span(profile: Profile, decay: float) -> tuple[float, float]:
    low, high = profile.span(decay)
    if profile.kind == "bend":
        return max(low, 0.03), min(high, np.pi - 0.03)  # clear of the poles
    if profile.period is not None and high - low > profile.period:
        return profile.centre - 0.49 * profile.period, profile.centre + 0.49 * profile.period
    return low, high


def _between(blank: Basis, low: float, high: float) -> Basis:
    """`blank` placed so that its outer nodes, or its edges if it has any, are `low` and `high`."""
    if blank.family in POLAR_FAMILIES:
        return blank.placed(0, (high if blank.family == "legendre-from-0" else np.pi - low) / 2)
    first, last = blank.rule.nodes[[0, -1]] if blank.family in ("hermite", "morse") else (-1, 1)
    scale = (high - low) / (last - first)
    return blank.placed(low - scale * first, scale)


def _best_ends(profile: Profile, blank: Basis) -> Basis:
    outer, inner = np.array(_open_span(profile, 14.0)), np.array(_open_span(profile, 0.0))
    ends = np.linspace((inner + profile.centre) / 2 if blank.size < 8 else inner, outer, 13)
    trials = [_between(blank, low, high) for low in ends[:, 0] for high in ends[:, 1]]
    errors = np.pad(_errors(profile, trials).reshape(13, 13), 1, mode="edge")
    # Averaging over the neighbours keeps a lucky cancellation of errors from winning.
    around = errors[2:, 1:-1] + errors[:-2, 1:-1] + errors[1:-1, 2:] + errors[1:-1, :-2]
    return trials[int(np.argmin(errors[1:-1, 1:-1] + around / 4))]


def _errors(profile: Profile, bases: list[Basis], count: int | None = None) -> np.ndarray:
    wanted = line_levels(profile)[:count]
    exact = wanted[: bases[0].size // 2]  # a basis holds about half as many levels as functions
    levels = np.linalg.eigvalsh(np.array([_matrix(profile, basis) for basis in bases]))
    errors = np.abs(levels[:, : len(exact)] - exact).max(axis=1)
    return errors + profile.quantum * (len(wanted) - len(exact))


def _matrix(profile: Profile, basis: Basis) -> np.ndarray:
    q = basis.points
    potential = profile.potential(q)
    if profile.kind == "bend":
        slope, curvature = missing_measure(basis, q)
        potential = potential + profile.metric / 2 * (slope * (1 / np.tan(q) - slope) + curvature)
    return profile.metric / 2 * basis.kinetic + np.diag(potential)
