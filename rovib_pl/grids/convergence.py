"""Converged levels and states, with what a user must know about the well that holds them."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.grids.binding import further_scan, is_metastable, refuse_above_barrier
from rovib_pl.grids.choices import wanted_profiles
from rovib_pl.grids.growth import Solution
from rovib_pl.grids.refinement import Refinement, default_tolerance
from rovib_pl.grids.well_refinement import WellRefinement
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.series import lowest_point, product_sum, series_of, uses_series
from rovib_pl.molecules.coordinates.system import Coordinates
from rovib_pl.molecules.equilibrium import equilibrium
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.wells.profiles import Profile


@dataclass(frozen=True, eq=False)
class Converged:
    """A `solution` whose levels are uncertain by `convergence` cm^-1 in all.

    Of that, `reach_effect` comes from how far the grid reaches: into a hole if the well is
    `metastable`, and otherwise towards the end of the surface. A molecule of many modes has a
    `rough` solution on the same grid too, from which other operators are quick to solve.
    """

    solution: Solution
    convergence: float
    reach_effect: float
    metastable: bool
    profiles: Sequence[Profile]
    rough: Solution | None = None

    @property
    def is_meaningful(self) -> bool:
        """Whether the grid's reach moves the levels by far less than their spacing."""
        return self.reach_effect < 0.05 * min(profile.quantum for profile in self.profiles)

    def caveat(self, tolerance: float) -> str | None:
        """What a user who wants the levels to `tolerance` cm^-1 should be told, if anything."""
        effect = f"{self.reach_effect:.2g} cm^-1"
        if self.metastable and self.is_meaningful:
            return (
                "the well is metastable: the potential falls away behind a barrier. These are the "
                f"levels of the well, and the grid's reach moves them by {effect}"
            )
        if self.metastable:
            by = f"moves them by {effect}" if np.isfinite(self.reach_effect) else "loses them"
            return (
                "the well has no meaningful levels: its states leak into a hole of the potential, "
                f"and a grid that reaches further {by}; repair the surface, or ask for fewer levels"
            )
        if self.is_meaningful and self.reach_effect <= tolerance:
            return None
        wanted = min(tolerance, 1.0)
        advice = further_scan(
            self.solution.grid.coordinates, self.profiles, self.reach_effect / wanted
        )
        return (
            f"the surface ends too near the well, which leaves the levels uncertain by {effect}; "
            f"for {wanted:g} cm^-1, {advice}"
        )


@lru_cache(maxsize=4)
def converged(
    molecule: Molecule | Model,
    coordinates: Coordinates,
    frame: str,
    count: int,
    j: int,
    tolerance: float | None,
) -> Converged:
    """The lowest `count` levels of angular momentum `j`, to `tolerance` cm^-1 if possible."""
    profiles = wanted_profiles(molecule, coordinates, count, j)
    wanted = tolerance or default_tolerance(len(profiles))
    oscillators = WellRefinement(molecule, coordinates, frame, count, j, wanted)
    if uses_series(molecule, coordinates):
        solution, rough, change = oscillators.run()
        states = solution.states
        has_hole = (
            states.is_metastable or is_metastable(profiles) or _has_hole(molecule, solution.grid)
        )
        convergence = change + solution.states.convergence
        # States that begin to leak have no limit to converge to, so what is left is the hole's.
        reach_effect = convergence if states.lost_well else change if has_hole else 0.0
        return Converged(solution, convergence, reach_effect, has_hole, profiles, rough)

    curves, is_open = Refinement(molecule, coordinates, frame, count, j), is_metastable(profiles)
    found = []
    if is_open and len(profiles) > 1:
        # A relaxed curve ends where any mode can escape, which is too soon for its own grid.
        with contextlib.suppress(InputError):
            solution, _, change = oscillators.run()
            found.append(Converged(solution, max(change, wanted / 1000), change, True, profiles))
    if not found or found[0].convergence > wanted:
        solution, change = curves.run(tolerance)
        refuse_above_barrier(coordinates, profiles, solution.energies)
        shift = curves.edge_shift(solution, wanted)
        is_open = is_open or (
            curves.fault is not None and molecule.domain is None and shift > wanted
        )
        convergence = max(change + shift, wanted / 1000)
        found.append(Converged(solution, convergence, shift, is_open, profiles))
    best = min(found, key=lambda each: each.convergence)
    refuse_above_barrier(coordinates, profiles, best.solution.energies)
    return best


def _has_hole(molecule: Molecule | Model, grid: Grid) -> bool:
    """Whether a search finds the series below its minimum, within twice the grid's reach."""
    series = series_of(molecule, grid.coordinates)
    assert series is not None
    if series is not molecule.surface and not isinstance(molecule, Model):
        return False  # a fit says nothing of the surface so far out
    nodes = [b.centre + np.linspace(-1, 1, 17) * np.ptp(b.points) for b in grid.bases]
    return lowest_point(product_sum(series, nodes))[1] < equilibrium(molecule).energy - 1
