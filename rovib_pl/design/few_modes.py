"""A grid's error in the target levels, estimated from its one- and two-mode problems.

Each such problem is solved on the grid and on a much finer one. The errors of their ground states
add up, as in a many-body expansion but with no credit for opposite signs. To that comes the worst
error in any excitation that the target levels may contain. The result is no bound.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rovib_pl._arrays import Array
from rovib_pl.design.accuracy import GridErrors, Signed
from rovib_pl.design.problem import Problem
from rovib_pl.grids.choices import lowest_sums
from rovib_pl.grids.growth import Round, grow
from rovib_pl.grids.start import start_grid
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.product import apply
from rovib_pl.hamiltonian.reduced import restrict
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.molecules.coordinates.system import Coordinates
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.resources.budget import ErrorBudget
from rovib_pl.solvers.solve import solve
from rovib_pl.solvers.states import States

Modes = tuple[int, ...]

# On a grid that was tuned to this estimate, three-mode effects are often as large again.
SAFETY = 2.0
_WINDOW = 1.05  # times the excitation of the last target level, were the modes uncoupled
_MOST_PAIR_POINTS = 1 << 13  # on more points than this, a pair adds nothing to its two modes


@dataclass(frozen=True, eq=False)
class FewModes:
    """The ErrorModel for grids in one set of `coordinates` that are too large to solve."""

    problem: Problem
    coordinates: Coordinates

    @property
    def uncertainty(self) -> float:
        return self._converged[1]

    @property
    def _converged(self) -> tuple[dict[Modes, np.ndarray], float]:
        settings = self.problem.settings
        return _converged_levels(
            self.problem.molecule, self.coordinates, settings.levels, settings.j, settings.tolerance
        )

    def seconds(self, grid: Grid) -> float:
        return 0.015 * len(grid.sizes) ** 2

    def first_ceiling(self, hamiltonian: Hamiltonian, errors: GridErrors) -> None:
        """No problem of two modes reaches the corners that a ceiling caps."""

    def measure(self, grid: Grid, *_: object) -> GridErrors:
        """The parts are the problems' ground states and, last, the worst excitation."""
        solved = {
            modes: self._solved(grid, modes)
            for modes in self._converged[0]
            if math.prod(grid.sizes[mode] for mode in modes) <= _MOST_PAIR_POINTS
        }
        errors = {modes: SAFETY * own for modes, (own, _) in solved.items()}
        grounds, by_mode = [], np.zeros(len(grid.sizes))
        for modes, own in errors.items():
            grounds.append(own[0] - sum(errors[(m,)][0] for m in modes if modes[1:]))
            by_mode[list(modes)] += abs(grounds[-1]) / 2 if modes[1:] else abs(own).max()
        excitations = {(m, k): e - own[0] for m, own in errors.items() for k, e in enumerate(own)}
        worst = max(excitations, key=lambda key: abs(excitations[key]))
        signed = np.array([*grounds, excitations[worst]])[:, None]
        return GridErrors({"grid": signed}, by_mode, work=(solved, worst))

    check = measure

    def adjoint(self, errors: GridErrors, weights: Signed) -> dict[Modes, Any]:
        """Each problem's states, after the weight that each one's energy has in the loss."""
        (solved, (worst, level)), parts = errors.work, SAFETY * weights["grid"][:, 0]
        shares = {modes: np.zeros(len(states)) for modes, (_, states) in solved.items()}
        for modes, part in zip(solved, parts, strict=False):
            shares[modes][0] += part
            for mode in modes if modes[1:] else ():
                shares[(mode,)][0] -= part
        shares[worst][min(level, len(shares[worst]) - 1)] += parts[-1]
        shares[worst][0] -= parts[-1]
        return {modes: (shares[modes], states) for modes, (_, states) in solved.items()}

    def lagrangian(
        self, grid: Grid, hamiltonian: Hamiltonian, ceiling: Array | None, adjoint: Any
    ) -> Array:
        total = 0.0
        for modes, (shares, states) in adjoint.items():
            products = states * apply(restrict(self.problem.molecule, grid, modes), states)
            total += shares @ products.reshape(len(states), -1).sum(axis=1)
        return total

    def _solved(self, grid: Grid, modes: Modes) -> tuple[np.ndarray, np.ndarray]:
        """One problem's errors and states."""
        exact = self._converged[0][modes]
        hamiltonian, tolerance = (
            restrict(self.problem.molecule, grid, modes),
            self.problem.settings.tolerance,
        )
        states = _lowest(hamiltonian, len(exact), tolerance)
        return _padded(states, len(exact)) - exact, states.dense()


def _lowest(hamiltonian: Hamiltonian, count: int, tolerance: float) -> States:
    return solve(hamiltonian, min(count, math.prod(hamiltonian.sizes)), tolerance=1e-6 * tolerance)


def _padded(states: States, count: int) -> np.ndarray:
    """The levels. If there are too few points for them all, the highest is repeated."""
    return np.pad(states.energies, (0, count - len(states.energies)), mode="edge")


def _levels(hamiltonian: Hamiltonian, count: int, tolerance: float) -> np.ndarray:
    return _padded(_lowest(hamiltonian, count, tolerance), count)


@functools.lru_cache(maxsize=8)
def _converged_levels(
    molecule: Molecule | Model, coordinates: Coordinates, count: int, j: int, tolerance: float
) -> tuple[dict[Modes, np.ndarray], float]:
    """The levels that matter in each problem, one-mode problems first, and their convergence."""

    def grid_of(sizes: list[int] | None) -> Grid:
        return start_grid(molecule, count=count, j=j, coordinates=coordinates, sizes=sizes)

    def ladder(grid: Grid, modes: Modes) -> np.ndarray:
        return _levels(restrict(molecule, grid, modes), count + len(modes), tolerance)

    def lowest(grid: Grid, modes: Modes, window: float) -> np.ndarray:
        # Normal modes mix the coordinates, so every fundamental counts, however high it is.
        energies = ladder(grid, modes)
        return energies[: max(len(modes) + 1, np.count_nonzero(energies - energies[0] <= window))]

    grid = grid_of([size + size // 2 for size in grid_of(None).sizes])
    modes = range(len(grid.sizes))
    ladders = [ladder(grid, (mode,)) for mode in modes]
    vibrations = min(count, math.ceil(count / (2 * j + 1)) + 1) if modes[1:] else count
    window = _WINDOW * lowest_sums([rungs - rungs[0] for rungs in ladders], vibrations)[-1]

    wanted = ErrorBudget(tolerance).share("fine grid")

    def refined(rounds: Sequence[Round]) -> Round:
        coarser, changes = rounds[-1].solution
        short, changes = changes > wanted, changes.copy()
        finer = grid_of([n + s * (n // 3) for n, s in zip(coarser.sizes, short, strict=True)])
        for mode in map(int, np.flatnonzero(short)):
            fine = lowest(finer, (mode,), window)
            coarse = _levels(restrict(molecule, coarser, (mode,)), len(fine), tolerance)
            changes[mode] = np.abs(fine - coarse).max()
        return Round((finer, changes), float(changes.max()))

    first = Round((grid, np.full(len(modes), np.inf)), np.inf)
    (grid, _), convergence = grow(first, refined, wanted, most_rounds=6)[-1]
    problems = [*itertools.combinations(modes, 1), *itertools.combinations(modes, 2)]
    return {subset: lowest(grid, subset, window) for subset in problems}, convergence
