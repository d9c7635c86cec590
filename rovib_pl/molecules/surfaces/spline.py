"""Spline interpolation of energies on a product grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import tau

import numpy as np

from rovib_pl._arrays import Array, is_traced
from rovib_pl.errors import InputError
from rovib_pl.molecules.surfaces.axes import Axis
from rovib_pl.molecules.surfaces.opaque import call_opaque

_ROUNDING = 2e-4  # radians: "3.1416" counts as pi, but a point 0.02 degrees away does not


@dataclass(frozen=True, eq=False)
class Spline:
    """Energies at coordinates (points, axes), valid from `lower` to `upper`.

    Past those bounds the value at the edge is continued by a rising parabola, so that a search
    which strays outside is led back.
    """

    spline: Callable[..., np.ndarray]
    lower: np.ndarray
    upper: np.ndarray
    centres: np.ndarray  # of the turn into which a torsion is brought; NaN for other axes
    stiffness: np.ndarray

    def wrap(self, coordinates: Array) -> Array:
        """The same points, with each torsion on the turn that the table covers."""
        turns = (coordinates - np.nan_to_num(self.centres) + np.pi) // tau
        return coordinates - tau * turns * np.isfinite(self.centres)

    def __call__(self, coordinates: Array) -> Array:
        if is_traced(coordinates):
            return call_opaque(self, self._gradients, coordinates)
        inside, excess = self._clipped(coordinates)
        return self.spline(inside) + excess**2 @ self.stiffness

    def _gradients(self, coordinates: np.ndarray) -> np.ndarray:
        inside, excess = self._clipped(coordinates)
        orders = np.eye(len(self.lower), dtype=int)
        slopes = np.stack([self.spline(inside, nu=order) for order in orders], axis=1)
        return np.where(excess == 0, slopes, 2 * self.stiffness * excess)

    def _clipped(self, coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        wrapped = self.wrap(coordinates)
        inside = np.clip(wrapped, self.lower, self.upper)
        return inside, wrapped - inside


def fit_spline(
    axes: Sequence[Axis],
    nodes: Sequence[np.ndarray],
    energies: np.ndarray,
    degree: int,
    *,
    of_atoms: bool,
) -> Spline:
    """The spline through `energies` at the product of the ascending `nodes`.

    With `of_atoms`, the energy is even about a linear angle and, by parity, in a lone torsion.
    """
    from scipy.interpolate import NdBSpline, make_interp_spline  # slow to import

    lone_torsion = sum(axis.kind == "torsion" for axis in axes) == 1
    energy_range = np.ptp(energies)
    knots, degrees, bounds, centres, widths = [], [], [], [], []
    for index, (axis, points) in enumerate(zip(axes, nodes, strict=True)):
        values = np.moveaxis(energies, index, 0)
        if len(points) < 4:
            raise InputError(f"the table has {len(points)} values of {axis.label}; give at least 4")
        lower, upper, periodic = points[0], points[-1], False
        widths.append(upper - lower)
        if of_atoms and (axis.kind == "angle" or (axis.kind == "torsion" and lone_torsion)):
            points, values, lower, upper = _mirrored(points, values, axis.kind)
        if axis.kind == "torsion":
            points, values, periodic = _closed(points, values, axis.label, energy_range)
        order = min(degree, 3 if len(points) < 6 else 5)
        ends = "periodic" if periodic else None
        fitted = make_interp_spline(points, values, k=order, bc_type=ends)
        energies = np.moveaxis(fitted.c, 0, index)
        knots.append(fitted.t)
        degrees.append(order)
        if axis.kind == "torsion":
            lower, upper = (-np.inf, np.inf) if periodic else (points[0], points[-1])
        bounds.append((lower, upper))
        centres.append((points[0] + points[-1]) / 2 if axis.kind == "torsion" else np.nan)
    spline = NdBSpline(tuple(knots), np.ascontiguousarray(energies), tuple(degrees))
    lowers, uppers = np.transpose(bounds)
    return Spline(spline, lowers, uppers, np.array(centres), 4 * energy_range / np.square(widths))


def _mirrored(
    points: np.ndarray, values: np.ndarray, kind: str
) -> tuple[np.ndarray, np.ndarray, float, float]:
    """The table reflected about an end at 0 or pi, and its bounds; such an end has none."""
    lower, upper = points[0], points[-1]
    if lower < -_ROUNDING or upper > np.pi + _ROUNDING:
        return points, values, lower, upper
    if upper > np.pi - _ROUNDING:
        points = np.concatenate([points[:-1], [np.pi], tau - points[-2::-1]])
        values, upper = np.concatenate([values, values[-2::-1]]), np.inf
        if kind == "torsion":
            return points, values, lower, upper
    if lower < _ROUNDING:
        points = np.concatenate([-points[:0:-1], [0.0], points[1:]])
        values, lower = np.concatenate([values[:0:-1], values]), -np.inf
    return points, values, lower, upper


def _closed(
    points: np.ndarray, values: np.ndarray, label: str, energy_range: float
) -> tuple[np.ndarray, np.ndarray, bool]:
    """A torsion's table with its first point repeated a turn later, if it goes right round."""
    gap = tau - (points[-1] - points[0])
    if gap > np.diff(points).max() + _ROUNDING:
        return points, values, False
    if gap < -_ROUNDING:
        raise InputError(f"the table's {label} covers more than one turn; keep a single turn")
    if gap < _ROUNDING:
        if np.abs(values[-1] - values[0]).max() > 1e-3 * energy_range:
            raise InputError(
                f"the table's energies differ at the two ends of {label}, which are one geometry; "
                "remove one end"
            )
        points, values = points[:-1], values[:-1]
    return np.append(points, points[0] + tau), np.concatenate([values, values[:1]]), True
