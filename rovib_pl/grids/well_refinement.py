"""Converging the levels of one well on growing oscillator bases.

This serves molecules of many modes, and wells with a hole behind their barrier. A larger Hermite
grid also reaches further. So the levels of a metastable well converge at first, and then move again
as the grid nears the hole. The round in which they moved least is taken, and that movement is the
effect of the grid's reach.

The grids are compared with small tensor trains, which are quick: two trains of equal bonds have
nearly the same error, so their difference is the grids'. Only the last grid is then solved in full.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rovib_pl.dvr.basis import Basis
from rovib_pl.errors import InputError
from rovib_pl.grids.choices import families_for, wanted_profiles
from rovib_pl.grids.fitting import resolving_size, spanning
from rovib_pl.grids.growth import Round, Solution, grow, solved_on
from rovib_pl.grids.oscillators import oscillator_basis, oscillator_size
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.series import uses_series
from rovib_pl.molecules.coordinates.system import Coordinates
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.solvers.solve import uses_train
from rovib_pl.solvers.states import TrainStates
from rovib_pl.wells.profiles import Profile

# Floating-point operations for a rough solve and for the last one: about 8 s and 100 s of one core.
# Three times as many leave about a third of a tensor train's error.
_ROUGH_WORK, _FULL_WORK = 3e11, 4e12


@dataclass(frozen=True, eq=False)
class WellRefinement:
    """One request: the lowest `count` levels of angular momentum `j`, to `tolerance` cm^-1."""

    molecule: Molecule | Model
    coordinates: Coordinates
    frame: str
    count: int
    j: int
    tolerance: float

    @property
    def _profiles(self) -> Sequence[Profile]:
        return wanted_profiles(self.molecule, self.coordinates, self.count, self.j)

    def run(self) -> tuple[Solution, Solution, float]:
        """The best solution, a rough one on its grid, and the change from the grid before it."""
        # A tensor train's round takes up to a minute, and a dense one's a second or two.
        most_rounds = 5 if uses_series(self.molecule, self.coordinates) else 12
        rounds = grow(self._first_round(), self._next_round, self.tolerance / 3, most_rounds)
        best = min(range(len(rounds)), key=lambda k: rounds[k].error)
        rough, change = rounds[best]
        found = [(self._polished(rough), rough, change)]
        if found[0][0].states.lost_well and best:  # the grid before it keeps further from the hole
            rough = rounds[best - 1].solution
            found.append((self._polished(rough), rough, change))
        return min(found, key=lambda each: each[0].states.convergence)

    def _polished(self, rough: Solution) -> Solution:
        """The solution on the same grid, as accurate as is wanted or can be afforded."""
        if rough.states.lost_well or rough.states.convergence <= self.tolerance:
            return rough
        return self._solved(rough.grid.sizes, rough, work=_FULL_WORK)

    def _first_round(self) -> Round[Solution]:
        sizes = []
        for profile, family in zip(self._profiles, self._families(), strict=True):
            # Other bases start as for a dense solve, reaching to a decay of exp(-5.5).
            is_plain = family == "hermite"
            sizes.append(
                oscillator_size(profile) if is_plain else resolving_size(profile, 5.5, 2) | 1
            )
        # Only a train keeps to the well where holes lie inside the grid, as they do in many modes.
        while uses_series(self.molecule, self.coordinates) and not self._takes_train(sizes):
            sizes = [size + 1 for size in sizes]
        return Round(self._solved(sizes, None, rough=True), np.inf)

    def _next_round(self, rounds: Sequence[Round[Solution]]) -> Round[Solution] | None:
        last, change = rounds[-1]
        is_near_hole = change > 3 * min(each.error for each in rounds)
        # Past a point, the solver's own error outweighs the grid's.
        if last.states.lost_well or is_near_hole or change < last.states.convergence / 20:
            return None
        sizes = [n + self._points_wanted(last, mode) for mode, n in enumerate(last.grid.sizes)]
        is_train = isinstance(last.states, TrainStates)
        try:
            finer = self._solved(sizes, last, rough=True, follow=is_train)
        except InputError:  # that grid is off the surface, or past the solver's limit
            if not rounds[1:]:  # one grid alone shows nothing of its error
                raise
            return None
        change = float(np.abs(finer.energies - last.energies).max())
        usual = max(last.states.convergence, 5 * self.tolerance)
        if is_train and finer.states.convergence > 2 * usual:  # the old bonds no longer suit it
            finer = self._solved(sizes, finer, rough=True)
        return Round(finer, change)

    def _points_wanted(self, last: Solution, mode: int) -> int:
        """The added points that bring a mode's error within its share, by extrapolation."""
        populations = last.states.marginal([mode])
        top, below = (populations[:, part].sum(axis=1).max() for part in np.s_[-2:, -4:-2])
        ratio = np.clip(top / (below + 1e-300), 0.01, 0.5)
        error = ratio * top * populations.shape[1] * self._profiles[mode].quantum
        share = self.tolerance / len(self._profiles)
        return int(np.clip(np.ceil(2 * np.log(share / (error + 1e-300)) / np.log(ratio)), 1, 4))

    def _families(self) -> list[str]:
        return [choices[0] for choices in families_for(self._profiles)]

    def _solved(
        self, sizes: Sequence[int], start: Solution | None, rough: bool = False, **options: Any
    ) -> Solution:
        grid, tolerance = self._grid(sizes), self.tolerance
        if not self._takes_train(sizes):
            tolerance /= 50  # whole vectors converge so fast that accuracy costs little
        elif rough:
            tolerance, options = 10 * tolerance, {"work": _ROUGH_WORK, **options}
        return solved_on(self.molecule, grid, self.count, self.j, start, tolerance, **options)

    def _takes_train(self, sizes: Sequence[int]) -> bool:
        return uses_train(build_hamiltonian(self.molecule, self._grid(sizes), self.j), self.count)

    def _grid(self, sizes: Sequence[int]) -> Grid:
        bases = map(self._basis, range(len(sizes)), self._families(), sizes)
        return Grid(self.coordinates, self.frame, tuple(bases))

    def _basis(self, mode: int, family: str, size: int) -> Basis:
        if family == "hermite":
            return oscillator_basis(self.molecule, self.coordinates, mode, size)
        return spanning(self._profiles[mode], family, size, 7.0)  # a rotor, or a double well
