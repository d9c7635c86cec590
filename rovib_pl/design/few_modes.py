"""A grid's error in the target levels, estimated from its one- and two-mode problems.

Each such problem is solved on the grid and on a much finer one. The errors of their ground states
add up, as in a many-body expansion but with no credit for opposite signs. To that comes the worst
error in any excitation that the target levels may contain. The result is no bound.
"""

import functools
import itertools
import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from rovib_pl.design.accuracy import SOLVER_SHARE, GridErrors
from rovib_pl.design.problem import Problem
from rovib_pl.encoding.norm import zeta
from rovib_pl.grids.choices import lowest_sums
from rovib_pl.grids.growth import Round, grow
from rovib_pl.grids.start import start_grid
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.reduced import restrict
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.molecules.coordinates.system import Coordinates
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.solvers.solve import solve

Modes = tuple[int, ...]

# On a grid that was tuned to this estimate, three-mode effects are often as large again.
SAFETY = 2.0
_FINE_SHARE = 0.01  # of the tolerance: the convergence wanted of the finer grid, for all modes
_WINDOW = 1.05  # times the excitation of the last target level, were the modes uncoupled
_MOST_PAIR_POINTS = 1 << 13  # on more points than this, a pair adds nothing to its two modes


@dataclass(frozen=True, eq=False)
class FewModes:
    """The ErrorModel for grids in one set of `coordinates` that are too large to solve.

    Its effective zeta is only good for comparing grids of the same sizes.
    """

    problem: Problem
    coordinates: Coordinates
    _seen: dict[Hashable, tuple[np.ndarray, float]] = field(default_factory=dict)

    @property
    def uncertainty(self) -> float:
        return self._converged[1]

    @property
    def _converged(self) -> tuple[dict[Modes, np.ndarray], float]:
        settings = self.problem.settings
        return _converged_levels(
            self.problem.molecule, self.coordinates, settings.levels, settings.j, settings.tolerance
        )

    def read(self, grid: Grid, ceiling: float | None = None, near: object = None) -> GridErrors:
        """No problem of two modes reaches the corners that a ceiling caps, so it is ignored."""
        grounds: dict[Modes, float] = {}
        excitations, by_mode, norm = [], np.zeros(len(grid.sizes)), 0.0
        for modes in self._converged[0]:
            if len(modes) == 2 and grid.sizes[modes[0]] * grid.sizes[modes[1]] > _MOST_PAIR_POINTS:
                continue
            errors, own_norm = self._errors(grid, modes)
            grounds[modes] = errors[0] - sum(grounds[(m,)] for m in modes if len(modes) == 2)
            excitations.append(errors[1:] - errors[0])
            norm += own_norm
            if len(modes) == 1:
                by_mode[modes] += np.abs(errors).max()
            else:
                by_mode[list(modes)] += abs(grounds[modes]) / 2
        errors = SAFETY * np.concatenate([list(grounds.values()), *excitations])
        # At the edge of the spectrum, where the default method puts the levels, a root is paid for.
        power = 0.5 if self.problem.settings.method == "auto" else 1.0
        return GridErrors(norm**power, errors, len(grounds), tuple(by_mode.tolist()))

    def nudged(self, grid: Grid, ceiling: float | None, near: GridErrors) -> GridErrors:
        return self.read(grid)

    def _errors(self, grid: Grid, modes: Modes) -> tuple[np.ndarray, float]:
        """One problem's errors, and its zeta if it has one mode."""
        bases = [grid.bases[mode] for mode in modes]
        key = modes, *((b.family, b.size, b.shape, *b.parameters.values()) for b in bases)
        if key not in self._seen:
            exact, hamiltonian = (
                self._converged[0][modes],
                restrict(self.problem.molecule, grid, modes),
            )
            errors = _levels(hamiltonian, len(exact), self.problem.settings.tolerance) - exact
            self._seen[key] = errors, float(zeta(hamiltonian)) if len(modes) == 1 else 0.0
        return self._seen[key]


def _levels(hamiltonian: Hamiltonian, count: int, tolerance: float) -> np.ndarray:
    """The lowest levels. If there are too few points for them all, the highest is repeated."""
    found = min(count, math.prod(hamiltonian.sizes))
    energies = solve(hamiltonian, found, tolerance=SOLVER_SHARE**2 * tolerance).energies
    return np.pad(energies, (0, count - found), mode="edge")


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

    wanted = _FINE_SHARE * tolerance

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
