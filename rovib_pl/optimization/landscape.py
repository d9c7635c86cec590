"""The cost around a design, over the parameters of one basis."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from rovib_pl._arrays import in_64_bits
from rovib_pl.design.accuracy import GridErrors, SolvedErrors, worst
from rovib_pl.design.design import Design, error_model
from rovib_pl.encoding.norm import effective_zeta
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.optimization.objective import Parameters

_SAMPLES, _FEW_SAMPLES, _DRAWN = 11, 5, 281  # along each parameter
_SLOW_READING = 1e5  # states times levels
_SPANS = 0.01 * 1.6 ** np.arange(8)  # in knobs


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

    It is interpolated between a few readings, through each level's own smooth, signed error.
    """
    knobs = Parameters(design.grid)
    owners = [modes for modes, _ in knobs.parameters]
    first = next((k for k, modes in enumerate(owners) if owners.count(modes) == 2), None)
    if first is None:
        return None
    survey = _Survey(design, knobs, first)
    is_slow = design.problem.states(design.grid) * design.settings.levels > _SLOW_READING
    ends = np.array([[-survey.reach(axis, -1), survey.reach(axis, 1)] for axis in (0, 1)])
    while np.ptp(ends, axis=1).min() > _SPANS[0] / 4:
        try:
            return survey.mapped(ends, _FEW_SAMPLES if is_slow else _SAMPLES)
        except InputError:  # a corner is off the surface
            ends = ends * 0.7
    return None


class _Survey:
    def __init__(self, design: Design, knobs: Parameters, first: int) -> None:
        self.design, self.knobs, self.pair = design, knobs, [first, first + 1]
        self.model = error_model(design.problem, design.reference, design.grid)
        self.centre = self.model.read(design.grid, design.ceiling)

    def reach(self, axis: int, sign: int) -> float:
        """How far one parameter can go before the tolerance is missed or the surface ends."""
        reached = 0.0
        for span in _SPANS:
            try:
                error = self._read(sign * span * np.eye(2)[axis])[0].error
            except InputError:
                break
            reached = span
            if error > 3 * max(self.design.settings.tolerance, self.centre.error):
                break
        return reached

    def mapped(self, ends: np.ndarray, samples: int) -> Landscape:
        coarse, fine = (np.linspace(ends[:, 0], ends[:, 1], n).T for n in (samples, _DRAWN))
        readings = [[self._read(np.array([x, y])) for y in coarse[1]] for x in coarse[0]]
        table = np.array([[[zeta, *reading.errors] for reading, zeta in row] for row in readings])
        rows = make_interp_spline(coarse[0], table)(fine[0])
        zetas, errors = np.empty((2, _DRAWN, _DRAWN))
        for k, row in enumerate(rows):  # a row at a time, as there may be thousands of errors
            values = make_interp_spline(coarse[1], row)(fine[1])
            zetas[k], errors[k] = values[:, 0], worst(values[:, 1:], self.centre.summed)

        costing, tolerance = self.design.costing, self.design.settings.tolerance
        zetas *= costing.effective_zeta / self._read(np.zeros(2))[1]
        rounding = max(costing.max_level_error - self.centre.error, self.model.uncertainty)
        left = np.where(errors + rounding < tolerance, tolerance - rounding - errors, np.nan)
        t_count = float(costing.t_count) * zetas / costing.effective_zeta * costing.qpe_error / left

        (modes, shift), (_, stretch) = (self.knobs.parameters[knob] for knob in self.pair)
        along = np.array([self._values(point) for point in fine.T]).T
        labels = tuple(self.design.grid.labels[mode] for mode in modes)
        here = self._values(np.zeros(2))
        return Landscape(labels, (shift, stretch), (along[0], along[1]), here, zetas, t_count)

    def _grid(self, point: np.ndarray) -> Grid:
        x = np.zeros(self.knobs.size)
        x[self.pair] = point
        return self.knobs.at(x)[0]

    def _values(self, point: np.ndarray) -> tuple[float, float]:
        (modes, shift), (_, stretch) = (self.knobs.parameters[knob] for knob in self.pair)
        parameters = self._grid(point).bases[modes[0]].parameters
        return parameters[shift], parameters[stretch]

    def _read(self, point: np.ndarray) -> tuple[GridErrors, float]:
        """The reading there, and the true effective zeta, which an estimate's reading lacks."""
        design, grid = self.design, self._grid(point)
        reading = self.model.read(grid, design.ceiling, self.centre)
        if isinstance(self.model, SolvedErrors):
            return dataclasses.replace(reading, states=None), reading.effective_zeta
        hamiltonian, top = (
            design.problem.hamiltonian(grid, design.ceiling),
            design.reference.energies[-1],
        )
        return reading, float(effective_zeta(hamiltonian, top, design.settings.method))
