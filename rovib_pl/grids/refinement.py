"""Converging levels on grids that are fitted to each mode's own potential curve."""

from collections.abc import Sequence
from math import prod

import numpy as np

from rovib_pl.dvr.basis import MAX_SIZE, POLAR_FAMILIES
from rovib_pl.errors import InputError
from rovib_pl.grids.binding import refuse_resonances, refuse_unbound
from rovib_pl.grids.choices import (
    families_for,
    wanted_profiles,
    with_other_wells,
)
from rovib_pl.grids.fitting import boundary_family, line_levels, resolving_size, spanning
from rovib_pl.grids.growth import Round, Solution, grow, solved_on
from rovib_pl.grids.start import clear_of_holes
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.poles import MAX_JOINT_SIZE
from rovib_pl.hamiltonian.potential import MAX_ENTRIES
from rovib_pl.molecules.coordinates.system import Coordinates
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.solvers.davidson import MAX_ELEMENTS, block_size
from rovib_pl.wells.profiles import Profile

# Default tolerances in cm^-1, for up to three modes and for more. Each holds in full up to that
# many points times states, and loosens beyond, which trades accuracy for waiting time.
_FINE, _COARSE = (2e-3, 1 << 19), (0.1, 1 << 22)


def default_tolerance(modes: int) -> float:
    """The cm^-1 to which levels are converged if no tolerance is named."""
    return (_FINE if modes <= 3 else _COARSE)[0]


class Refinement:
    """One request's convergence. Each round adds points to every mode and extends its reach."""

    def __init__(
        self,
        molecule: Molecule | Model,
        coordinates: Coordinates,
        frame: str,
        count: int,
        j: int,
    ) -> None:
        self.molecule, self.coordinates, self.frame = molecule, coordinates, frame
        self.count, self.j = count, j
        self.profiles: Sequence[Profile] = wanted_profiles(molecule, coordinates, count, j)
        refuse_unbound(coordinates, self.profiles, count, j)
        self.is_small = len(self.profiles) <= 3
        self.decay = 7.0 if self.is_small else 5.5
        self.fault: InputError | None = None
        self.families = self._families()

    def is_within_reach(self) -> bool:
        return self._fits([size + 1 for size in self._first_sizes()])

    def run(self, wish: float | None) -> Round[Solution]:
        """The last solution, with the most that its levels moved from the grid before it."""
        default, cheap = _FINE if self.is_small else _COARSE
        tolerance = wish or default
        sizes = self._first_sizes()
        changes = [0.0]

        def next_round(rounds: Sequence[Round[Solution]]) -> Round[Solution] | None:
            last, change = rounds[-1]
            if self._has_stalled(changes, last.grid.sizes):
                return None
            # Points are wasted once the surface's end causes far more error than they remove.
            if len(rounds) % 4 == 0 and change < self.edge_shift(last, tolerance) / 10:
                return None
            self._follow(last)
            if (grown := self._grown(last, tolerance)) is None:
                return None
            # Unless a tolerance was named, a dearer grid needs a larger error to justify it.
            if wish is None and change < default * self._work(grown) / cheap:
                return None
            self.decay += 1 if self.is_small else 0.5
            finer = self._solved(grown, last, tolerance)
            changes.append(float(np.abs(finer.energies - last.energies).max()))
            if self._has_stalled(changes, grown):
                return Round(finer, max(changes[-3:]))
            return Round(finer, max(changes[-1], changes[-2] / 10))  # two grids can agree by luck

        first = Round(self._solved(sizes, None, tolerance), np.inf)
        last, change = grow(first, next_round, tolerance)[-1]
        if self.j and len(self.profiles) == 1:
            refuse_resonances(self.molecule, self.coordinates, last.energies, self.j)
        return Round(last, change)

    def _has_stalled(self, changes: list[float], sizes: Sequence[int]) -> bool:
        """Whether more points have stopped helping, as on a surface with a kink or with noise."""
        is_dear = len(changes) > 6 and self._elements(sizes) > _FINE[1]
        return is_dear and max(changes[-3:]) > max(changes[-6:-3]) / 3

    def _families(self) -> list[str]:
        families = []
        for profile, choices in zip(self.profiles, families_for(self.profiles), strict=True):
            family = choices[0] if len(choices) == 1 else None
            joint = resolving_size(profile, self.decay, 10) * (2 * self.j + 1)
            if self.is_small and (joint <= 1024 or family):
                family = boundary_family(profile, self.decay + 2)
            families.append(family or ("potential-optimised" if self.profiles[1:] else "sinc"))
        return families

    def _first_sizes(self) -> list[int]:
        sizes = []
        for profile, family in zip(self.profiles, self.families, strict=True):
            wanted = np.count_nonzero(line_levels(profile) <= profile.energy)
            if family == "potential-optimised":
                size = int(1.2 * wanted) + 6 if self.is_small else wanted + 3
            else:
                size = resolving_size(profile, self.decay, 8 if self.is_small else 2)
            sizes.append(min(max(int(size), 4) | (family == "fourier"), MAX_SIZE * 3 // 4))
        return sizes

    def _grown(self, last: Solution, tolerance: float) -> list[int] | None:
        """Sizes that favour the modes whose top functions are still in use, if any fit."""
        steps = []
        for mode, (size, profile) in enumerate(zip(last.grid.sizes, self.profiles, strict=True)):
            tail = last.states.marginal([mode])[:, -2:].sum(axis=1).max()
            is_short = tail * size * profile.quantum > 20 * tolerance
            if self.is_small:
                steps.append(max(2, size // (3 if is_short else 8)))
            else:
                steps.append(max(2, size // 4) if is_short else 1 + (size > 12))
        if last.grid.families != tuple(self.families):  # another well has come within reach
            steps = np.maximum(steps, np.subtract(self._first_sizes(), last.grid.sizes)).tolist()
        for trial in (steps, [min(step, 2) for step in steps], [1] * len(steps)):
            sizes = [size + step for size, step in zip(last.grid.sizes, trial, strict=True)]
            is_leap = self._work(sizes) > max(_COARSE[1], 3 * self._work(last.grid.sizes))
            if self._fits(sizes) and (max(trial) == 1 or not is_leap):
                return sizes
        return None

    def _elements(self, sizes: Sequence[int]) -> int:
        return prod(sizes) * (2 * self.j + 1 if len(sizes) > 1 else 1) * block_size(self.count)

    def _joint_size(self, sizes: Sequence[int]) -> int:
        """The size of the matrix on all the angles and the rotation, where poles call for one."""
        if not any(family in POLAR_FAMILIES for family in self.families):
            return 0
        kinds = self.coordinates.kinds
        angles = (size for size, kind in zip(sizes, kinds, strict=True) if kind != "stretch")
        return (2 * self.j + 1) * prod(angles)

    def _work(self, sizes: Sequence[int]) -> float:
        return self._elements(sizes) * max(1, self._joint_size(sizes) / 500)

    def _fits(self, sizes: Sequence[int]) -> bool:
        return (
            max(sizes) <= MAX_SIZE
            and prod(sizes) <= MAX_ENTRIES
            and self._elements(sizes) <= MAX_ELEMENTS
            and self._joint_size(sizes) <= MAX_JOINT_SIZE
        )

    def _solved(self, sizes: Sequence[int], start: Solution | None, tolerance: float) -> Solution:
        def attempt(profiles: Sequence[Profile]) -> Solution:
            modes = zip(profiles, self.families, sizes, strict=True)
            bases = tuple(spanning(p, family, size, self.decay) for p, family, size in modes)
            grid = Grid(self.coordinates, self.frame, bases)
            return solved_on(self.molecule, grid, self.count, self.j, start, tolerance / 50)

        solution, self.profiles, fault = clear_of_holes(self.profiles, attempt)
        self.fault = self.fault or fault
        return solution

    def _follow(self, last: Solution) -> None:
        """Widen the profiles if the levels have turned out higher than they were made for."""
        excitation = float(last.energies[-1] - last.energies[0])
        if any(excitation > 1.05 * p.energy - p.quantum / 2 for p in self.profiles):
            self.profiles = with_other_wells(self.molecule, self.coordinates, excitation, self.j, 0)
            self.families = self._families()

    def edge_shift(self, last: Solution, tolerance: float) -> float:
        """How far the levels move when the grid is shortened at ends that it could not extend.

        Those are ends at a hole or at a table's edge, whose error adding points cannot show.
        """
        pulled = [self._pulled_in(p, f) for p, f in zip(self.profiles, self.families, strict=True)]
        if all(new is old for new, old in zip(pulled, self.profiles, strict=True)):
            return 0.0
        whole, self.profiles = self.profiles, pulled
        shorter = self._solved(last.grid.sizes, last, tolerance)
        self.profiles = whole
        return float(np.abs(shorter.energies - last.energies).max())

    def _pulled_in(self, profile: Profile, family: str) -> Profile:
        if family == "fourier":
            return profile
        is_closed = profile.poles(np.inf) if family in POLAR_FAMILIES else (False, False)
        for side, end in enumerate((0, -1)):
            decay, point = profile.decays[end], profile.points[end]
            if decay < self.decay - 0.5 and not is_closed[side]:
                inner = profile.span(decay - 0.7)[side] if decay > 0.7 else point
                least = point + 0.03 * (profile.centre - point)
                profile = profile.cut(max(inner, least) if side == 0 else min(inner, least))
        return profile
