"""Relaxed scans of the potential: one mode is stepped away from the minimum, the others follow."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.coordinates.system import Coordinates
from rovib_pl.molecules.equilibrium import finite_energies
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.molecules.surfaces.function import describe
from rovib_pl.wells.well import Well, probe, well_of

# A scan ends where the states have fallen by exp(-20). Going further would only cost evaluations.
_FULL_DECAY = 20.0
# Relaxing the other modes finds isomers and curved valleys, but costs modes^2 evaluations a step.
MAX_RELAXED_MODES = 6
# Isomers are looked for behind barriers up to this many cm^-1. Fitted surfaces mean little above.
_HIGHEST_BARRIER = 5e4


@dataclass(frozen=True, eq=False)
class Scan:
    """The `points` (steps, modes) passed, from the minimum on, and their energies above it.

    `fault` says what is wrong with the surface further on, if that is what ended the scan.
    """

    points: np.ndarray
    energies: np.ndarray
    fault: str = ""


def is_hole(depth: float, barrier: float, modes: int) -> bool:
    """Whether the potential behind a barrier falls too far below the minimum to be an isomer.

    A fitted surface has spurious minima. A curve is taken at its word unless it falls without end.
    """
    return depth < -(_HIGHEST_BARRIER if modes == 1 else max(barrier / 2, 2000.0))


@lru_cache(maxsize=128)
def scans(
    molecule: Molecule | Model, coordinates: Coordinates, energy: float
) -> tuple[tuple[Scan, Scan], ...]:
    """For each mode, the scans down and up that cover every state below `energy`."""
    well = well_of(molecule, coordinates)
    modes = len(well.point)
    scanners = [
        _Scanner(coordinates, well, mode, sign, energy) for mode in range(modes) for sign in (-1, 1)
    ]
    for _ in range(160 if modes > 1 else 400):
        if not (active := [scanner for scanner in scanners if not scanner.is_done]):
            break
        points = np.array([scanner.next_point() for scanner in active])
        loose = [k for k, scanner in enumerate(active) if scanner.relaxes]
        if loose and 1 < modes <= MAX_RELAXED_MODES:
            held = [active[k].mode for k in loose]
            points[loose] = _relaxed(molecule, coordinates, points[loose], held)
        energies = probe(molecule, coordinates, points)
        if molecule.domain is not None:
            margins = molecule.domain.margins(coordinates.geometries(points.T))
            energies[(margins < -1e-9).any(axis=1)] = np.inf
        for scanner, point, value in zip(active, points, energies, strict=True):
            scanner.advance(point, value)
    done = [
        Scan(np.array(w.points), np.array(w.energies), _fault(molecule, coordinates, w))
        for w in scanners
    ]
    return tuple(zip(done[::2], done[1::2], strict=True))


class _Scanner:
    """One mode's scan in one direction. Scanners step together, to share the surface's calls."""

    def __init__(
        self, coordinates: Coordinates, well: Well, mode: int, sign: int, energy: float
    ) -> None:
        kind, period, start = coordinates.kinds[mode], coordinates.periods[mode], well.point[mode]
        ends = {
            "stretch": (0.1 * start, max(25.0, 3 * start)),
            "bend": (1e-6, np.pi - 1e-6),  # exactly on a pole, a torsion about it is undefined
        }
        self.end = ends.get(kind, (start - (period or np.inf), start + (period or np.inf)))[
            sign > 0
        ]
        self.longest = (period or 2 * np.pi) / 64 if kind in ("bend", "torsion") else np.inf
        self.mode, self.sign, self.step = mode, sign, min(well.lengths[mode] / 2, self.longest)
        self.energy, self.metric = energy + well.quanta[mode], well.metric[mode, mode]
        # Far along a polyatomic's bond lie only the holes of a fit. A curve may have a second well
        # on either side and behind any barrier, and is cheap enough to scan from end to end.
        self.is_curve, self.is_bond = len(well.point) == 1, kind == "stretch"
        self.explores = self.is_curve or (not self.is_bond and len(well.point) <= MAX_RELAXED_MODES)
        self.points, self.energies = [well.point], [0.0]
        self.decay = 0.0
        self.refused: list[np.ndarray] = []
        self.is_done = abs(self.end - start) < 1e-3

    @property
    def relaxes(self) -> bool:
        """High on a bond's wall, relaxing would only find the holes of a fitted surface."""
        return self.explores or self.decay < 2

    def next_point(self) -> np.ndarray:
        point, here = self.points[-1].copy(), self.points[-1][self.mode]
        point[self.mode] = (
            here + self.sign * self.step if abs(self.end - here) > 1.3 * self.step else self.end
        )
        if len(self.points) > 1:  # the other modes go on as they were going
            trend = self.points[-1] - self.points[-2]
            others = np.arange(len(point)) != self.mode
            point += others * np.clip(trend * self.step / abs(trend[self.mode]), -0.1, 0.1)
        return point

    def advance(self, point: np.ndarray, value: float) -> None:
        highest = max(self.energies)
        is_cliff = value > 4 * (highest + 10 * self.energy)
        if is_cliff:  # or the end of the surface, which is approached in ever shorter steps
            self.refused.append(point)
            self.step, self.is_done = self.step / 2, len(self.refused) > 6
            return
        self.points.append(point)
        self.energies.append(value)
        excess = value - self.energy
        self.decay = self.decay + self.step * np.sqrt(2 * excess / self.metric) if excess > 0 else 0
        self.step = min(self.step * 1.04, self.longest)
        if self.is_curve and self.is_bond:  # wells are narrower at short distances
            self.step = min(self.step, point[0] / 20)
        is_high = excess > (_HIGHEST_BARRIER * 1000 if self.is_curve else _HIGHEST_BARRIER)
        is_walled = self.decay > _FULL_DECAY and (is_high or not self.explores)
        has_fallen = is_hole(value, highest, len(point))
        self.is_done = is_walled or has_fallen or point[self.mode] == self.end


def _fault(molecule: Molecule | Model, coordinates: Coordinates, scanner: _Scanner) -> str:
    if scanner.energies[-1] < -1:
        where = describe(coordinates.geometries(scanner.points[-1]))
        return (
            f"it turns over into a hole, {-scanner.energies[-1]:.6g} cm^-1 deep at {where}; "
            "repair the surface or ask for fewer levels"
        )
    if scanner.refused:
        geometries = coordinates.geometries(scanner.refused[-1][:, None])
        try:
            finite_energies(molecule, geometries)
            if molecule.domain is not None:
                molecule.domain.check(geometries)
        except InputError as error:
            return str(error)
    return ""


def _relaxed(
    molecule: Molecule | Model, coordinates: Coordinates, points: np.ndarray, held: list[int]
) -> np.ndarray:
    """`points` after two Newton steps with the minimum's Hessian, but for the `held` mode."""
    well = well_of(molecule, coordinates)
    lengths, unit = well.lengths, np.eye(len(well.point))
    curvatures, axes = np.linalg.eigh(well.hessian * np.outer(lengths, lengths))
    hessian = (axes * np.maximum(curvatures, 0.05 * well.quanta.min())) @ axes.T
    free = 1 - unit[held]
    hessians = hessian * free[:, None] * free[..., None] + unit[held][:, None] * unit
    shifts = 1e-2 * np.array([unit, -unit]) * lengths
    for _ in range(2):
        ahead, behind = probe(molecule, coordinates, points[:, None] + shifts[:, None])
        with np.errstate(invalid="ignore"):
            gradients = np.nan_to_num((ahead - behind) / 2e-2, posinf=0, neginf=0) * free
        steps = -np.linalg.solve(hessians, gradients[..., None])[..., 0]
        steps /= np.maximum(1, np.linalg.norm(steps, axis=1, keepdims=True))
        trials = points + np.multiply.outer([0, 0.3, 0.6, 1, 1.7], steps * lengths)
        best = probe(molecule, coordinates, trials).argmin(axis=0)
        points = trials[best, np.arange(len(points))]
    return points
