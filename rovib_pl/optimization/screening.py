"""A quick fit of a grid's parameters, good enough to compare sizes, families and coordinates.

It solves a few linear programmes within a trust region, on slopes from finite differences. That
takes less time than JAX would need to compile one grid.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from rovib_pl.design.accuracy import ErrorModel, GridErrors
from rovib_pl.design.problem import Problem
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.build import with_ceiling
from rovib_pl.hamiltonian.grid import Grid, clearance
from rovib_pl.hamiltonian.product import total_potential
from rovib_pl.optimization.objective import Parameters, loss, loss_slope, room_for_error

_DIFFERENCE = 1e-5
_FIRST_RADIUS, _LARGEST_RADIUS = 0.06, 0.25
_MOST_STEPS, _RETRIES = 12, 3
_LEAST_GAIN = 0.015  # in the logarithm of the cost, over two steps
_MOST_WORK = 15.0
_PATIENCE = 4  # pairs of steps
_CEILING_SHARE = 0.05  # of the tolerance: the shift that the first ceiling may cause


@dataclass(frozen=True, eq=False)
class Slopes:
    """Derivatives along each knob (the last axis), and the clearance that they start from."""

    log_zeta: np.ndarray
    errors: np.ndarray
    clearance: np.ndarray
    margins: np.ndarray


@dataclass(frozen=True, eq=False)
class Fit:
    """A tuned grid, with the (effective zeta, level error) of each step that led to it."""

    grid: Grid
    ceiling: float | None
    reading: GridErrors
    steps: list[tuple[float, float]]


def step_work(problem: Problem, knobs: Parameters, solved: bool) -> float:
    """What one step of a fit takes, from sizes alone. The unit is about a second of one core."""
    settings, readings = problem.settings, knobs.size + 6
    if not solved:
        return 4e-3 * readings * len(knobs.grid.sizes)
    states = problem.states(knobs.grid)
    is_dense = settings.method in ("pauli-lcu", "full-dvr")
    return 5e-7 * readings * states * max(settings.levels, is_dense * states / 4)


def fit(
    problem: Problem, model: ErrorModel, knobs: Parameters, first: GridErrors, to_beat: float
) -> Fit:
    """Lower the loss from `knobs`' own grid, whose reading is `first`.

    It ends when a step gains little, or when at that pace the loss would not come below `to_beat`.
    """
    room = room_for_error(problem.settings.tolerance, model.uncertainty)

    def loss_of(reading: GridErrors | None) -> float:
        return np.inf if reading is None else loss(reading.effective_zeta, reading.error / room)

    x, radius, path = np.zeros(knobs.size), _FIRST_RADIUS, [first]
    affordable = int(_MOST_WORK / step_work(problem, knobs, first.states is not None))
    for _ in range(min(affordable, _MOST_STEPS) if knobs.size else 0):
        here = path[-1]
        slopes, before = slopes_at(problem, model, knobs, x, here), loss_of(here)
        for _ in range(_RETRIES):
            step = _best_step(here, slopes, room, radius)
            promised = before - loss_of(_predicted(here, slopes, step))
            trial = _read(model, knobs, x + step, here)
            if trial is not None and before - loss_of(trial) < 0.6 * promised:
                # The valley curves: aim again, allowing for how far the errors strayed.
                bent = dataclasses.replace(here, errors=trial.errors - slopes.errors @ step)
                second = _best_step(bent, slopes, room, radius)
                options = (step, trial), (second, _read(model, knobs, x + second, trial))
                step, trial = min(options, key=lambda option: loss_of(option[1]))
            gained = before - loss_of(trial)
            if gained < 0.25 * promised:
                radius = np.abs(step).max() / 2.5
            elif gained > 0.6 * promised:
                radius = min(2 * radius, _LARGEST_RADIUS)
            if trial is not None and gained > 0:
                x, path = x + step, [*path, trial]
                break
        now, pace = loss_of(path[-1]), loss_of(path[-3]) - loss_of(path[-1]) if path[2:] else np.inf
        if gained <= 0 or min(2 * promised, pace) < _LEAST_GAIN or now - _PATIENCE * pace > to_beat:
            break
    return Fit(*knobs.at(x), path[-1], [(each.effective_zeta, each.error) for each in path])


def first_ceiling(problem: Problem, grid: Grid, states: np.ndarray, top: float) -> float | None:
    """The lowest cap on the potential that the states hardly feel, to first order."""
    hamiltonian = problem.hamiltonian(grid)
    potential, densities = total_potential(hamiltonian), states**2
    low, high = top + 0.3 * (top - potential.min()), float(potential.max())
    if low >= high:
        return None
    for _ in range(10):
        middle = top + np.sqrt((low - top) * (high - top))
        lost = densities * (potential - total_potential(with_ceiling(hamiltonian, middle)))
        shift = lost.reshape(len(states), -1).sum(axis=1).max()
        if shift > _CEILING_SHARE * problem.settings.tolerance:
            low = middle
        else:
            high = middle
    return float(low)


def slopes_at(
    problem: Problem, model: ErrorModel, knobs: Parameters, x: np.ndarray, reading: GridErrors
) -> Slopes:
    """One-sided differences, on whichever side the grid stays on the surface."""
    margins = clearance(problem.molecule, knobs.at(x)[0])
    columns = np.zeros((1 + len(reading.errors) + len(margins), knobs.size))
    for knob, unit in enumerate(np.eye(knobs.size)):
        for difference in (-_DIFFERENCE, _DIFFERENCE):
            grid, ceiling = knobs.at(x + difference * unit)
            try:
                nudged = model.nudged(grid, ceiling, reading)
            except InputError:
                continue
            changes = (
                [np.log(nudged.effective_zeta / reading.effective_zeta)],
                nudged.errors - reading.errors,
                clearance(problem.molecule, grid) - margins,
            )
            columns[:, knob] = np.concatenate(changes) / difference
            break
    log_zeta, errors, rates = np.split(columns, [1, 1 + len(reading.errors)])
    return Slopes(log_zeta[0], errors, rates, margins)


def _read(
    model: ErrorModel, knobs: Parameters, x: np.ndarray, near: GridErrors
) -> GridErrors | None:
    """The reading at `x`, or None where the grid is unphysical or off the surface."""
    try:
        return model.read(*knobs.at(x), near)
    except InputError:
        return None


def _predicted(reading: GridErrors, slopes: Slopes, step: np.ndarray) -> GridErrors:
    zeta = reading.effective_zeta * np.exp(slopes.log_zeta @ step)
    return GridErrors(zeta, reading.errors + slopes.errors @ step, reading.summed)


def _best_step(reading: GridErrors, slopes: Slopes, room: float, radius: float) -> np.ndarray:
    """The step that is best to first order, and uses up at most half of any margin.

    Beside the step, the unknowns are a bound on each summed error and one on all the others.
    """
    scale = max(reading.error, room / 10)
    errors, rates, summed = reading.errors / scale, slopes.errors / scale, reading.summed
    rows = np.arange(len(errors))
    bounds = sparse.coo_array(
        (-np.ones(len(rows)), (rows, np.minimum(rows, summed))), shape=(len(rows), summed + 1)
    )
    weight = loss_slope(reading.error / room) * scale / room
    solution = linprog(
        np.r_[slopes.log_zeta, np.full(summed + 1, weight)],
        A_ub=sparse.block_array([[rates, bounds], [-rates, bounds], [-slopes.clearance, None]]),
        b_ub=np.r_[-errors, errors, np.maximum(slopes.margins, 0) / 2],
        bounds=[(-radius, radius)] * len(slopes.log_zeta) + [(0, None)] * (summed + 1),
    )
    return solution.x[: len(slopes.log_zeta)] if solution.success else 0 * slopes.log_zeta
