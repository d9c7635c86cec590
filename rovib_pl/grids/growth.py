"""The loop that adds points to a grid until its error is small enough."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.solvers.solve import solve
from rovib_pl.solvers.states import States

S = TypeVar("S")


class Round(NamedTuple, Generic[S]):
    """Whatever was found on one grid, and that grid's error in cm^-1."""

    solution: S
    error: float


def grow(
    first: Round[S],
    next_round: Callable[[Sequence[Round[S]]], Round[S] | None],
    target: float,
    most_rounds: float = math.inf,
) -> list[Round[S]]:
    """Every round from `first` until the error is at most `target`.

    `next_round` sees the rounds so far, and solves a larger grid. It returns None to give up, as
    when no larger grid is affordable or more points have stopped helping.
    """
    rounds = [first]
    while rounds[-1].error > target and len(rounds) < most_rounds:
        if (larger := next_round(rounds)) is None:
            break
        rounds.append(larger)
    return rounds


@dataclass(frozen=True, eq=False)
class Solution:
    """The `states` on a grid, in terms of its basis functions, which carry over to a larger one."""

    grid: Grid
    states: States

    @property
    def energies(self) -> np.ndarray:
        return self.states.energies

    def on_points_of(self, hamiltonian: Hamiltonian) -> States:
        """The states on the points of a Hamiltonian whose bases extend this grid's."""
        known = zip(hamiltonian.transforms, self.states.sizes, strict=True)
        return self.states.transformed([transform[:, :size] for transform, size in known])


def solved_on(
    molecule: Molecule | Model,
    grid: Grid,
    count: int,
    j: int,
    start: Solution | None,
    tolerance: float,
    **options: Any,
) -> Solution:
    """The lowest states on `grid`, found from those of a smaller grid if there are any.

    The `options` are those of `solve`.
    """
    hamiltonian = build_hamiltonian(molecule, grid, j)
    is_like = start is not None and start.grid.families == grid.families
    guess = start.on_points_of(hamiltonian) if start and is_like else None
    states = solve(hamiltonian, count, start=guess, tolerance=tolerance, **options)
    return Solution(grid, states.transformed([transform.T for transform in hamiltonian.transforms]))
