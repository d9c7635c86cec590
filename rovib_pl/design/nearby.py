"""Small changes of a surface, such as set a cheap one apart from a better one."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.wells.well import probe, well_of

# The relative changes that a grid must withstand. Larger ones take wider grids, with larger norms.
FORCE_CONSTANTS, BONDS, CUBIC_TERMS = 0.01, 0.003, 0.03


@dataclass(frozen=True, eq=False)
class ModeChanges:
    """What one mode's force constant, rest position and cubic term each add to the surface."""

    curves: BSpline
    period: float | None

    def __call__(self, q: np.ndarray, derivative: int = 0) -> np.ndarray:
        """The three changes in cm^-1 at the coordinates `q`, or their slopes: (3, points)."""
        low, high = self.curves.t[[0, -1]]
        q = q if self.period is None else low + (q - low) % self.period
        is_known = (low <= q) & (q <= high) | (derivative == 0)
        return self.curves(np.clip(q, low, high), derivative).T * is_known


def mode_changes(molecule: Molecule | Model, grid: Grid, mode: int, top: float) -> ModeChanges:
    """The changes along the cut through the minimum, beyond the span of a converged `grid`.

    Far above `top`, the energy of the highest target level, the cut is levelled off.
    """
    system, nodes = grid.coordinates, grid.bases[mode].points
    well, period, kind = well_of(molecule, system), system.periods[mode], system.kinds[mode]
    rest, length = well.point[mode], well.lengths[mode]
    wraps = grid.families[mode] == "fourier"
    # The states must have died away at the ends, where the changes have a kink.
    ends = nodes[[0, -1]] + np.array([-1, 1]) * max(np.ptp(nodes) / 2, 3 * length)
    if period is not None:
        ends = rest + np.clip([-period, period] if wraps else ends - rest, -period / 2, period / 2)
    physical = {"stretch": (rest / 4, np.inf), "bend": (0, np.pi)}.get(kind, (-np.inf, np.inf))
    low, high = np.clip(ends, *physical)
    q = np.linspace(low, high, 300)
    cut = probe(molecule, system, well.point + np.outer(q - rest, np.eye(len(well.point))[mode]))
    q, cut = q[np.isfinite(cut)], cut[np.isfinite(cut)]
    cap = 10 * (top - well.energy)
    curve = make_interp_spline(q, cap * np.tanh(cut / cap), k=5)

    # A bend moves an atom as far as a stretch does. A model's coordinate has no known bond, so it
    # moves as a typical bond would: by a thirtieth of the ground state's width.
    shift = {"stretch": BONDS * rest, "bend": BONDS, "line": length / 30}.get(kind, 0.0)
    # The cubic term is the quadratic one times a slope, which must not grow without bound.
    near = rest + np.array([length, -length])
    ahead, behind = curve(np.clip(near, q[0], q[-1]))
    is_inside = period is None and q[0] < near.min() and near.max() < q[-1]
    skew = (ahead - behind) / (ahead + behind) if is_inside and min(ahead, behind) > 0 else 0.0
    cubic = np.tanh(skew * (q - rest) / length) * curve(q)
    changes = [FORCE_CONSTANTS * curve(q), shift * curve(q, 1), CUBIC_TERMS * cubic]
    return ModeChanges(make_interp_spline(q, np.transpose(changes), k=5), period if wraps else None)
