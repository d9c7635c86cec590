"""A grid's error in the target levels, measured by an eigensolve."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rovib_pl._arrays import Array
from rovib_pl.design.problem import Problem
from rovib_pl.design.reference import Reference
from rovib_pl.encoding.norm import effective_zeta
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.product import apply
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.solvers.solve import solve
from rovib_pl.solvers.states import States
from rovib_pl.wells.well import well_of

SOLVER_SHARE = 1e-3  # of the tolerance: the eigensolver's own error while grids are compared


@dataclass(frozen=True, eq=False)
class GridErrors:
    """A grid's effective zeta and its signed `errors`, in cm^-1.

    The first `summed` errors all add up in every level. Of the others, only the largest counts.
    `by_mode` is each mode's part in them, on no particular scale.
    """

    effective_zeta: float
    errors: np.ndarray
    summed: int = 0
    by_mode: tuple[float, ...] = ()
    states: States | None = None

    @property
    def error(self) -> float:
        return float(worst(self.errors, self.summed))


def worst(errors: np.ndarray, summed: int) -> np.ndarray:
    """The level error that a GridErrors's signed errors, along the last axis, amount to."""
    sizes = np.abs(errors)
    return sizes[..., :summed].sum(axis=-1) + sizes[..., summed:].max(axis=-1, initial=0.0)


class ErrorModel(Protocol):
    """A way to find a grid's error in the target levels."""

    @property
    def uncertainty(self) -> float:
        """The error of the reference levels themselves, in cm^-1."""

    def read(self, grid: Grid, ceiling: float | None, near: GridErrors | None = None) -> GridErrors:
        """The errors of a grid. Those of a similar one, `near`, make it quicker."""

    def nudged(self, grid: Grid, ceiling: float | None, near: GridErrors) -> GridErrors:
        """The errors, right to first order, of a grid that is very close to that of `near`."""


@dataclass(frozen=True, eq=False)
class SolvedErrors:
    """The ErrorModel that solves the whole Hamiltonian."""

    problem: Problem
    reference: Reference

    @property
    def uncertainty(self) -> float:
        return self.reference.convergence or 0.0

    def read(self, grid: Grid, ceiling: float | None, near: GridErrors | None = None) -> GridErrors:
        settings, hamiltonian = self.problem.settings, self.problem.hamiltonian(grid, ceiling)
        states = solve(
            hamiltonian,
            settings.levels,
            start=None if near is None else near.states,
            tolerance=SOLVER_SHARE * settings.tolerance,
        )
        errors = states.energies - self.reference.energies
        by_mode = self._by_mode(grid, hamiltonian, states)
        return GridErrors(float(self.effective_zeta(hamiltonian)), errors, 0, by_mode, states)

    def nudged(self, grid: Grid, ceiling: float | None, near: GridErrors) -> GridErrors:
        hamiltonian = self.problem.hamiltonian(grid, ceiling)
        return GridErrors(
            float(self.effective_zeta(hamiltonian)),
            self.errors(hamiltonian, near.states.dense()),  # type: ignore[union-attr]
        )

    def effective_zeta(self, hamiltonian: Hamiltonian) -> Array:
        top = self.reference.energies[-1]
        return effective_zeta(hamiltonian, top, self.problem.settings.method)

    def errors(self, hamiltonian: Hamiltonian, states: Array) -> Array:
        """The errors in fixed states. By Hellmann and Feynman, their slopes are the true ones."""
        energies = (states * apply(hamiltonian, states)).reshape(len(states), -1).sum(axis=1)
        return energies - self.reference.energies

    def _by_mode(self, grid: Grid, hamiltonian: Hamiltonian, states: States) -> tuple[float, ...]:
        """The energy that any one state has in each mode's two highest basis functions."""
        quanta, by_mode = well_of(self.problem.molecule, grid.coordinates).quanta, []
        for mode, size in enumerate(grid.sizes):
            top = hamiltonian.transforms[mode][:, -2:]
            tails = np.einsum("pk,lpq,qk->l", top, states.density_matrix(mode), top)
            by_mode.append(float(tails.max() * size * quanta[mode]))
        return tuple(by_mode)


Solver = SolvedErrors
