"""The converged levels from which a design's errors are measured."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rovib_pl.design.problem import Problem
from rovib_pl.grids.levels import levels, rough_levels, within_reach
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.potential import MAX_ENTRIES
from rovib_pl.solvers.davidson import MAX_ELEMENTS, block_size

# With more modes, a level or two may still be converged, but no design could be checked on them.
_MOST_MODES = 7


@dataclass(frozen=True, eq=False)
class Reference:
    """Levels converged to `convergence` cm^-1.

    Out of the eigensolver's reach that is None, and they are those of harmonic oscillators and a
    rigid rotor.
    """

    energies: np.ndarray
    convergence: float | None

    def can_verify(self, problem: Problem, grid: Grid) -> bool:
        """Whether an eigensolve on `grid` is affordable, and has true levels to be held against."""
        elements = problem.states(grid) * block_size(len(self.energies))
        is_built = np.prod(grid.sizes, dtype=float) <= MAX_ENTRIES
        return self.convergence is not None and is_built and 2 * elements <= MAX_ELEMENTS

    def to_json(self) -> dict[str, Any]:
        return {"energies_cm1": self.energies.tolist(), "convergence_cm1": self.convergence}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Reference":
        convergence = data["convergence_cm1"]
        energies = np.array(data["energies_cm1"], dtype=float)
        return cls(energies, None if convergence is None else float(convergence))


def finest_tolerance(modes: int) -> float:
    """Below this, converging the reference well enough would be slow or impossible."""
    return 1e-6 if modes == 1 else 1e-4 if modes <= 3 else 1e-2


def reference_levels(problem: Problem, grid: Grid) -> Reference:
    """The target levels, converged well within the tolerance if the eigensolver can reach them."""
    molecule, settings, modes = problem.molecule, problem.settings, len(grid.sizes)
    # Only a truncated expansion depends on its coordinates.
    is_truncated = (molecule.expansion_order or modes) < modes
    coordinates = grid.coordinates if is_truncated else None
    if modes > _MOST_MODES or not within_reach(molecule, settings.levels, settings.j, coordinates):
        return Reference(rough_levels(molecule, settings.levels, settings.j), None)
    wanted = min(settings.tolerance / 20, 2e-3 if modes <= 3 else 0.5)
    found = levels(molecule, settings.levels, settings.j, coordinates=coordinates, tolerance=wanted)
    return Reference(np.asarray(found.energies), float(found.convergence))
