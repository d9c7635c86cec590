"""Each mode's own potential curve, and how far along it the wanted states reach."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import ceil, log2

import numpy as np
from scipy.interpolate import CubicSpline

from rovib_pl.molecules.coordinates.system import Coordinates, Internal
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.wells.scan import MAX_RELAXED_MODES, Scan, is_hole, scans
from rovib_pl.wells.well import well_of

# Behind a barrier that damps a state by more than exp(-17), a mirror image or a permuted copy of
# the well splits no level by 1e-4 cm^-1, and is left out.
_NO_TUNNELLING = 17.0


@dataclass(frozen=True, eq=False)
class Profile:
    """The potential `values`, above the minimum at `centre`, on ascending `points` of one mode.

    States up to `energy` fall off as exp(-`decays`) outside the region that they can reach
    classically. `metric` is the mode's effective hbar^2 / mass and `quantum` its level spacing.
    `faults` says what is wrong with the surface beyond each end, if anything, and `falls` whether
    that end is the top of a barrier, behind which the potential falls away.
    """

    kind: str
    period: float | None
    centre: float
    metric: float
    quantum: float
    energy: float
    faults: tuple[str, str]
    points: np.ndarray
    values: np.ndarray
    decays: np.ndarray
    falls: tuple[bool, bool] = (False, False)

    @cached_property
    def _spline(self) -> CubicSpline:
        # Walls are exponential or polynomial, so their logarithm interpolates without ringing.
        return CubicSpline(self.points, np.log(self.values + self._offset))

    @cached_property
    def _offset(self) -> float:
        return 4 * (self.energy + self.quantum) - 2 * self.values.min()

    def potential(self, q: np.ndarray) -> np.ndarray:
        if self.period and self.wraps:
            q = self.centre + (q - self.centre + self.period / 2) % self.period - self.period / 2
        return np.exp(self._spline(np.clip(q, self.points[0], self.points[-1]))) - self._offset

    def span(self, decay: float) -> tuple[float, float]:
        """Where the states have fallen by exp(-`decay`), or the profile's ends if that is first."""
        middle = int(np.searchsorted(self.points, self.centre))
        low, high = (
            float(np.interp(decay, self.decays[side], self.points[side]))
            for side in (slice(middle, None, -1), slice(middle, None))
        )
        return low, high

    @cached_property
    def wraps(self) -> bool:
        """Whether the states go all the way round."""
        low, high = self.span(_NO_TUNNELLING / 3)
        return self.period is not None and high - low >= self.period

    @property
    def barriers(self) -> int:
        """How many barriers part the region that the states can reach."""
        return int(np.count_nonzero(np.diff(np.sign(np.diff(self.values[self.decays == 0]))) < 0))

    def poles(self, decay: float) -> tuple[bool, bool]:
        """Whether states reach a bend of 0, and of pi, before they fall by exp(-`decay`)."""
        low, high = self.span(decay)
        return self.kind == "bend" and low < 1e-3, self.kind == "bend" and high > np.pi - 1e-3

    def cut(self, end: float) -> "Profile":
        """This profile, stopped at `end`."""
        kept = (self.points - end) * (self.centre - end) > 1e-6
        place = 0 if end < self.centre else np.count_nonzero(kept)
        value, decay = self.potential(np.array(end)), np.interp(end, self.points, self.decays)
        return replace(
            self,
            points=np.insert(self.points[kept], place, end),
            values=np.insert(self.values[kept], place, value),
            decays=np.insert(self.decays[kept], place, decay),
        )


@lru_cache(maxsize=128)
def profiles_of(
    molecule: Molecule | Model, coordinates: Coordinates, excitation: float, j: int = 0
) -> tuple[Profile, ...]:
    """The modes' profiles for states up to `excitation` above the lowest.

    Equivalent modes share one profile, so that they are given the same basis.
    """
    well = well_of(molecule, coordinates)
    modes = len(well.point)
    metrics = np.diag(well.metric)
    # The others' momenta relax as their positions do, which makes the mode heavier.
    relaxed = 1 / np.diag(np.linalg.inv(well.metric)) if modes <= MAX_RELAXED_MODES else metrics
    is_diatomic = modes == 1 and isinstance(coordinates, Internal)
    spin = j * (j + 1) * metrics[0] / 2 if is_diatomic else 0.0
    top = excitation + spin / well.point[0] ** 2 if spin else excitation
    profiles, paths = [], []
    for mode, (down, up) in enumerate(scans(molecule, coordinates, 2 ** ceil(log2(top + 1)))):
        kind, centre, quantum = coordinates.kinds[mode], well.point[mode], well.quanta[mode]
        is_straight = kind == "bend" and np.sin(centre) < 1e-2  # it then vibrates in two planes
        energy = excitation + (quantum if is_straight else quantum / 2)
        if spin:
            down, up = (
                replace(w, energies=w.energies + spin / w.points[:, 0] ** 2) for w in (down, up)
            )
            energy += _first_minimum(up.energies)
        metric, period = np.sqrt(metrics[mode] * relaxed[mode]), coordinates.periods[mode]
        faults, empty = (down.fault, up.fault), np.zeros(0)
        blank = Profile(kind, period, centre, metric, quantum, energy, faults, empty, empty, empty)
        has_copies = isinstance(molecule, Molecule) and not is_diatomic
        sides = [_trimmed(scan, mode, blank, has_copies) for scan in (down, up)]
        lengths = len(down.points), len(up.points)
        paths.append([path for _, path in sides])
        (down, _), (up, _) = sides
        blank = replace(blank, falls=(len(down.points) < lengths[0], len(up.points) < lengths[1]))
        points = np.r_[down.points[:0:-1, mode], up.points[:, mode]]
        profiles.append(_filled(blank, points, np.r_[down.energies[:0:-1], up.energies]))
    for mode, profile in enumerate(profiles):
        others = [p for other, pair in enumerate(paths) if other != mode for p in pair if p]
        if others and profile.kind in ("stretch", "line"):
            profiles[mode] = _following(profile, mode, others)
    return tuple(next(other for other in profiles if _is_same(other, p)) for p in profiles)


def _trimmed(scan: Scan, mode: int, profile: Profile, has_copies: bool) -> tuple[Scan, Scan | None]:
    """The part of a scan that belongs to this molecule's well, and the path to any other well.

    The scan is cut at the top of a barrier if a hole lies behind it, or an equivalent minimum into
    which the states cannot tunnel. The path is None unless the states can occupy a second well.
    """
    q, values = scan.points[:, mode], scan.energies
    decays = _running_decay(q, values, profile)
    at_pole = profile.kind == "bend" and np.sin(q[-1]) < 1e-3
    last_well, end = 0, len(q) - 1
    for k in range(1, len(q)):
        if values[k] >= values[k - 1] or (k < len(q) - 1 and values[k + 1] < values[k]):
            continue
        top = last_well + int(values[last_well:k].argmax())
        distance = abs(q[k] - q[0])
        is_itself = profile.period is not None and distance > 0.97 * profile.period
        is_copy = is_itself or (has_copies and abs(values[k]) < 0.08 * profile.quantum)
        falls_away = k == len(q) - 1 and not at_pole and not is_itself
        if falls_away and profile.period is None:
            end = _last_peak(values) if values[k] >= profile.energy else top
            break
        if is_hole(values[k], values[top], scan.points.shape[1]) or (
            is_copy and decays[k] - decays[last_well] > _NO_TUNNELLING
        ):
            end = top
            break
        if values[k] < profile.energy and top > 0:
            last_well = k
    part = Scan(scan.points[: last_well + 1], values[: last_well + 1]) if last_well else None
    return Scan(scan.points[: end + 1], values[: end + 1]), part


def _first_minimum(values: np.ndarray) -> float:
    return float(values[np.argmax(np.diff(values) > 0)])


def _last_peak(values: np.ndarray) -> int:
    return int(np.flatnonzero(np.diff(values, prepend=values[0]) >= 0)[-1])


def _running_decay(q: np.ndarray, values: np.ndarray, profile: Profile) -> np.ndarray:
    rates = np.sqrt(2 * np.maximum(values - profile.energy, 0) / profile.metric)
    return np.r_[0, np.cumsum(np.abs(np.diff(q)) * (rates[1:] + rates[:-1]) / 2)]


def _filled(profile: Profile, points: np.ndarray, values: np.ndarray) -> Profile:
    """The profile on these samples, with the WKB decay counted from the outer turning points."""
    running = _running_decay(points, values, profile)
    allowed = np.flatnonzero((values <= profile.energy) | (points == profile.centre))
    decays = np.maximum(running[allowed[0]] - running, running - running[allowed[-1]]).clip(0)
    return replace(profile, points=points, values=values, decays=decays)


def _following(profile: Profile, mode: int, paths: list[Scan]) -> Profile:
    """Widen a profile to cover the values that its mode takes on the way to other wells."""
    shifts = np.concatenate([path.points[:, mode] for path in paths]) - profile.centre
    heights = np.concatenate([path.energies for path in paths])
    low, high = profile.points[[0, -1]]
    is_walled = profile.decays[[0, -1]] > _NO_TUNNELLING
    low = max(
        low + is_walled[0] * shifts.min(), 0.5 * low if profile.kind == "stretch" else -np.inf
    )
    high += is_walled[1] * shifts.max()
    spacing = np.sqrt(profile.metric / profile.quantum) / 3
    steps = np.arange(np.ceil((low - profile.centre) / spacing), (high - profile.centre) / spacing)
    points = profile.centre + spacing * steps
    copies = heights[:, None] + profile.potential(points - shifts[:, None])
    warmth = profile.quantum / 4  # a soft minimum keeps the curve smooth
    values = -warmth * np.logaddexp.reduce(-copies / warmth, axis=0)
    return _filled(profile, points, values - values.min() + heights.min())


def _is_same(a: Profile, b: Profile) -> bool:
    if a.kind != b.kind or not np.allclose([a.centre, a.metric], [b.centre, b.metric], 1e-4):
        return False
    q = np.linspace(*a.span(3.0), 9)
    return np.allclose(a.potential(q), b.potential(q), rtol=1e-3, atol=1e-3 * a.quantum)
