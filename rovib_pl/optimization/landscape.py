"""The cost around a design, over the parameters of one basis."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from rovib_pl._arrays import in_64_bits
from rovib_pl.design.accuracy import NEARBY
from rovib_pl.design.design import Design, error_model
from rovib_pl.errors import InputError
from rovib_pl.optimization.descent import Loss, Point
from rovib_pl.optimization.parameters import Parameters

_DRAWN = 281  # points along each parameter: more give smoother edges and a larger file


@dataclass(frozen=True, eq=False)
class Landscape:
    """Arrays over the `values` of the parameters `names`, which the modes `labels` share.

    `t_count` keeps the design's Toffolis a step, and is NaN where the tolerance is missed.
    """

    labels: tuple[str, ...]
    names: tuple[str, str]
    values: tuple[np.ndarray, np.ndarray]
    design: tuple[float, float]
    effective_zeta: np.ndarray
    t_count: np.ndarray


@in_64_bits
def landscape(design: Design) -> Landscape | None:
    """The landscape of the first basis that has two parameters, or None if it cannot be mapped.

    It is interpolated between a few measurements, through each level's own smooth, signed error.
    """
    owners = [modes for modes, _ in Parameters(design.grid).entries]
    first = next((k for k, modes in enumerate(owners) if owners.count(modes) == 2), None)
    if first is None:
        return None
    survey = _Survey(design, first)
    ends = np.array([[-survey.reach(axis, -1), survey.reach(axis, 1)] for axis in (0, 1)])
    while np.ptp(ends, axis=1).min() > 0.002:
        try:
            return survey.mapped(ends, 5 if survey.loss.model.seconds(design.grid) > 0.3 else 11)
        except InputError:  # a corner is off the surface
            ends = ends * 0.7
    return None


class _Survey:
    """Measurements around a design, over the entries `first` and `first + 1` of its Parameters."""

    def __init__(self, design: Design, first: int) -> None:
        self.design, self.parameters, self.pair = (
            design,
            Parameters(design.grid),
            [first, first + 1],
        )
        problem = design.problem.with_settings(tuned=design.tuned)
        model = error_model(problem, design.reference, design.grid)
        self.loss = Loss(problem, model, float(design.reference.energies[-1]))
        self.centre = self.loss.at(design.grid, design.ceiling)

    def reach(self, axis: int, sign: int) -> float:
        """How far one parameter can go before the tolerance is missed or the surface ends."""
        reached = 0.0
        for span in 0.01 * 1.6 ** np.arange(8):
            try:
                error = self._measured(sign * span * np.eye(2)[axis]).errors.total
            except InputError:
                break
            reached = span
            if error > 3 * max(self.design.settings.tolerance, self.centre.errors.total):
                break
        return reached

    def mapped(self, ends: np.ndarray, samples: int) -> Landscape:
        coarse, fine = (np.linspace(ends[:, 0], ends[:, 1], n).T for n in (samples, _DRAWN))

        def figures(point: Point) -> dict[str, np.ndarray]:
            charged = {name: v for name, v in point.errors.signed.items() if name != NEARBY}
            return {"zeta": np.array([[point.effective_zeta]]), **charged}

        found = [[figures(self._measured(np.array([x, y]))) for y in coarse[1]] for x in coarse[0]]

        def largest(name: str) -> np.ndarray:  # a row at a time, as there may be thousands of parts
            rows = make_interp_spline(coarse[0], [[f[name] for f in row] for row in found])(fine[0])
            drawn = (make_interp_spline(coarse[1], row)(fine[1]) for row in rows)
            return np.array([abs(row).sum(axis=1).max(axis=1) for row in drawn])

        costing, tolerance = self.design.costing, self.design.settings.tolerance
        zetas = largest("zeta") * costing.effective_zeta / self.centre.effective_zeta
        others = max(
            costing.max_level_error - self.centre.errors.total, self.loss.model.uncertainty
        )
        left = tolerance - others - sum(map(largest, self.centre.errors.sources))
        t_count = float(costing.t_count) * zetas / costing.effective_zeta * costing.qpe_error
        t_count /= np.where(left > 0, left, np.nan)

        (modes, shift), (_, stretch) = (self.parameters.entries[entry] for entry in self.pair)
        along = np.array([self._values(point) for point in fine.T]).T
        labels, here = tuple(self.design.grid.labels[m] for m in modes), self._values(np.zeros(2))
        return Landscape(labels, (shift, stretch), (along[0], along[1]), here, zetas, t_count)

    def _vector(self, point: np.ndarray) -> np.ndarray:
        return point @ np.eye(self.parameters.size)[self.pair]

    def _values(self, point: np.ndarray) -> tuple[float, float]:
        (modes, shift), (_, stretch) = (self.parameters.entries[entry] for entry in self.pair)
        values = self.parameters.at(self._vector(point))[0].bases[modes[0]].parameters
        return values[shift], values[stretch]

    def _measured(self, point: np.ndarray) -> Point:
        grid = self.parameters.at(self._vector(point))[0]
        return self.loss.at(grid, self.design.ceiling, self.centre)
