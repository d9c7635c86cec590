"""A grid's errors in the target levels, and what any method of finding them must offer."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np

from rovib_pl._arrays import Array
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.resources.budget import ErrorBudget
from rovib_pl.solvers.states import States

# Signed errors in cm^-1 by their source, each of shape (parts, levels). A level's parts, such as
# those of different modes, add in magnitude.
Signed: TypeAlias = Mapping[str, Array]

# The one source that is not charged to the budget: how the errors change on nearby surfaces.
NEARBY = "nearby surfaces"
# The squared overlap that each state must have with the converged one. More takes larger grids.
LEAST_OVERLAP = 0.99


@dataclass(frozen=True, eq=False)
class GridErrors:
    """What an ErrorModel finds on one grid.

    `by_mode` is roughly the error in cm^-1 that more points on each mode would remove. `overlaps`
    are each state's squared overlaps with the converged state, and `states` are the eigenstates of
    the whole Hamiltonian; a model may lack either. Unless `verified`, the states are only the best
    that can be had. `work` is whatever the model wants back later.
    """

    signed: Signed
    by_mode: np.ndarray
    overlaps: np.ndarray | None = None
    states: States | None = None
    verified: bool = False
    work: Any = None

    @property
    def sources(self) -> dict[str, float]:
        """Each source's largest error in any level."""
        charged = {name: parts for name, parts in self.signed.items() if name != NEARBY}
        return {name: float(abs(parts).sum(axis=0).max()) for name, parts in charged.items()}

    @property
    def total(self) -> float:
        return sum(self.sources.values())

    @property
    def nearby(self) -> float:
        """The largest error of any level on a nearby surface."""
        return float(np.max(sum(abs(parts).sum(axis=0) for parts in self.signed.values())))

    def fragility(self, tolerance: float) -> str | None:
        """Why the grid may be good for this one surface's energies alone, or None."""
        if self.overlaps is not None and self.overlaps.min() < LEAST_OVERLAP:
            return f"a state's squared overlap with the true one is only {self.overlaps.min():.3g}"
        if self.nearby > ErrorBudget(tolerance).share(NEARBY):
            return f"on a nearby surface its levels may be off by {self.nearby:.3g} cm^-1"
        return None


class ErrorModel(Protocol):
    """A way to find the errors of grids in one set of coordinates, and their gradient.

    Each method takes the grid, its Hamiltonian before any ceiling, and the ceiling. Eigensolves
    stay outside JAX: the gradient is split into `adjoint`, in NumPy, and `lagrangian`, in JAX.
    """

    @property
    def uncertainty(self) -> float:
        """The error of the reference levels themselves, in cm^-1."""

    def seconds(self, grid: Grid) -> float:
        """About how long `measure` and `adjoint` take, judged from the sizes alone."""

    def first_ceiling(self, hamiltonian: Hamiltonian, errors: GridErrors) -> float | None:
        """A ceiling from which to start tuning, or None if the model cannot judge one."""

    def measure(
        self,
        grid: Grid,
        hamiltonian: Hamiltonian,
        ceiling: float | None,
        near: GridErrors | None = None,
    ) -> GridErrors:
        """The errors that a search goes by. Those `near`, of the same sizes, make it quicker."""

    def check(self, grid: Grid, hamiltonian: Hamiltonian, ceiling: float | None) -> GridErrors:
        """The errors that a design reports, found afresh."""

    def adjoint(self, errors: GridErrors, weights: Signed) -> Any:
        """The arrays that `lagrangian` needs, in shapes that depend on the sizes alone."""

    def lagrangian(
        self, grid: Grid, hamiltonian: Hamiltonian, ceiling: Array | None, adjoint: Any
    ) -> Array:
        """A traceable scalar with the same gradient as the sum of weights times signed errors."""
