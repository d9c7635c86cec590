"""The optax loop that tunes a grid's continuous parameters on exact gradients.

Values come from NumPy, which refuses holes and unphysical points as tracing cannot. JAX traces once
for a layout the gradient of the Hamiltonian, its norm and the error model's Lagrangian.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.design.accuracy import NEARBY, ErrorModel, GridErrors, Signed
from rovib_pl.design.problem import Problem
from rovib_pl.encoding.norm import effective_zeta
from rovib_pl.errors import InputError
from rovib_pl.execution.uncompiled import uncompiled
from rovib_pl.hamiltonian.build import with_ceiling
from rovib_pl.hamiltonian.grid import Grid, clearance
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.optimization.loss import error_loss, error_weights
from rovib_pl.optimization.parameters import Parameters
from rovib_pl.resources.budget import ErrorBudget

# What L-BFGS assumes of a direction that it has not yet explored. It learns of a stiffer one in a
# step or two, but of a softer one only slowly.
_CURVATURE = 30.0


@dataclass(frozen=True, eq=False)
class Point:
    """A grid and a ceiling, with their effective zeta in cm^-1, errors and loss.

    `is_sound` says whether they meet the tolerance, under the rules that the settings ask for.
    """

    grid: Grid
    ceiling: float | None
    effective_zeta: float
    errors: GridErrors
    loss: float
    is_sound: bool


@dataclass(frozen=True, eq=False)
class Loss:
    """The loss of a problem's grids. `top` is the energy of the highest target level."""

    problem: Problem
    model: ErrorModel
    top: float

    def at(self, grid: Grid, ceiling: float | None, near: Point | None = None) -> Point:
        """The loss of a concrete grid. One that leaves the surface raises an InputError."""
        settings, hamiltonian = self.problem.settings, self.problem.hamiltonian(grid)
        errors = self.model.measure(grid, hamiltonian, ceiling, near.errors if near else None)
        zeta = float(self.effective_zeta(hamiltonian, ceiling))
        loss = math.log(zeta) + self._barrier(grid) + self.of_errors(errors.signed)
        is_robust = settings.tuned or not errors.fragility(settings.tolerance)
        is_sound = is_robust and errors.total < 0.95 * self.limits[0]
        return Point(grid, ceiling, zeta, errors, float(loss), is_sound)

    def of_errors(self, signed: Signed) -> float:
        """What level errors add to the loss."""
        return float(error_loss(signed, *self.limits))

    def adjoint(self, point: Point) -> Any:
        return self.model.adjoint(point.errors, error_weights(point.errors.signed, *self.limits))

    def lagrangian(self, grid: Grid, ceiling: Array | None, adjoint: Any) -> Array:
        """A traceable scalar with the loss's gradient, at the point whose `adjoint` is given."""
        hamiltonian = self.problem.hamiltonian(grid)
        norm = jax.numpy.log(self.effective_zeta(hamiltonian, ceiling)) + self._barrier(grid)
        return norm + self.model.lagrangian(grid, hamiltonian, ceiling, adjoint)

    @property
    def limits(self) -> tuple[float, float | None]:
        """The `room` and the `allowed` error of `error_loss`."""
        settings = self.problem.settings
        room = max(settings.tolerance - self.model.uncertainty, settings.tolerance / 100)
        return room, None if settings.tuned else ErrorBudget(settings.tolerance).share(NEARBY)

    def effective_zeta(self, hamiltonian: Hamiltonian, ceiling: Array | None) -> Array:
        capped = hamiltonian if ceiling is None else with_ceiling(hamiltonian, ceiling)
        return effective_zeta(capped, self.top, self.problem.settings.method)

    def _barrier(self, grid: Grid) -> Array:
        """It turns the descent along the edge of a table, within 0.02 angstrom or radian of it."""
        margins = clearance(self.problem.molecule, grid)
        return 0.1 * (namespace(margins).maximum(1 - margins / 0.02, 0) ** 2).sum()


def descend(loss: Loss, start: Point, steps: int, to_beat: float = math.inf) -> list[Point]:
    """The path of L-BFGS from `start`, within `steps` evaluations of the loss.

    It ends early once it gains little, or when at its pace it would not come below `to_beat`.
    """
    parameters, path = Parameters(start.grid, start.ceiling, loss.top), [start]
    if not (steps and parameters.size):
        return path
    differentiated = jax.grad(lambda x, adjoint: loss.lagrangian(*parameters.at(x), adjoint))
    slopes = None
    optimiser, update = _lbfgs()
    x, radius = np.zeros(parameters.size), 0.03
    state = jax.tree.map(np.asarray, optimiser.init(x))
    while steps > 0 and not _has_stalled([point.loss for point in path], to_beat):
        adjoint = loss.adjoint(path[-1])
        slopes = slopes or uncompiled(differentiated, x, adjoint)
        gradient = np.nan_to_num(slopes(x, adjoint), posinf=0, neginf=0) / _CURVATURE
        direction, state = update(gradient, _with_positive_curvature(state, x, gradient), x)
        if not gradient @ np.asarray(direction) > 0:
            break
        move = -np.asarray(direction) * min(1, radius / float(abs(np.asarray(direction)).max()))
        for tries_left in reversed(range(min(steps, 3))):
            trial, steps = _tried(loss, parameters, x + move, path[-1]), steps - 1
            rise, slope = trial.loss - path[-1].loss if trial else np.inf, gradient @ move
            if rise < 0 or not tries_left:
                break
            move *= np.clip(slope / (2 * (slope - rise / _CURVATURE)), 0.1, 0.5)  # by a parabola
        # A short step that still rises is taken, as the slope beyond a kink shows the way round it.
        if trial is None:
            break
        x, radius = x + move, float(np.clip(3 * abs(move).max(), radius / 2, 0.15))
        path.append(trial)
    return path


@functools.cache
def _lbfgs() -> tuple[Any, Any]:
    import optax

    optimiser = optax.scale_by_lbfgs(memory_size=20, scale_init_precond=False)
    return optimiser, jax.jit(optimiser.update)


def _with_positive_curvature(state: Any, x: np.ndarray, gradient: np.ndarray) -> Any:
    """Powell's damping. Where the loss curves downwards, L-BFGS would otherwise turn uphill."""
    move, before = x - np.asarray(state.params), np.asarray(state.updates)
    lacking = 0.2 * abs(move @ before) - move @ (gradient - before)
    if not state.count or lacking <= 0:
        return state
    return state._replace(updates=before - lacking * move / (move @ move))


def _tried(loss: Loss, parameters: Parameters, x: np.ndarray, near: Point) -> Point | None:
    try:
        return loss.at(*parameters.at(x), near)
    except InputError:  # a hole, or the end of a table
        return None


def _has_stalled(losses: list[float], to_beat: float) -> bool:
    gain = min(losses[:-5], default=math.inf) - min(losses)
    return gain < 0.006 or min(losses) - 6 * gain > to_beat
