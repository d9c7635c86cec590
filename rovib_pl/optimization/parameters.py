"""A grid's continuous parameters and its ceiling, as one well-scaled vector."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.dvr.basis import FAMILIES, Basis
from rovib_pl.hamiltonian.grid import Grid, tied_modes


@dataclass(frozen=True, eq=False)
class Parameters:
    """The parameters of `grid` and the `ceiling`, as a vector that is zero at their values here.

    A unit step moves a basis by its half width, or widens it e-fold. Equivalent modes stay exactly
    equal, and the ceiling stays above the highest target level, `top`.
    """

    grid: Grid
    ceiling: float | None = None
    top: float = 0.0

    @cached_property
    def entries(self) -> list[tuple[tuple[int, ...], str]]:
        """The modes and the name of each entry but the ceiling's, which comes last."""
        return [
            (modes, name)
            for modes in tied_modes(self.grid)
            for name in FAMILIES[self.grid.families[modes[0]]].parameters
        ]

    @property
    def size(self) -> int:
        return len(self.entries) + (self.ceiling is not None)

    def at(self, x: Array) -> tuple[Grid, Array | None]:
        """The grid and the ceiling at `x`. It can be traced."""
        bases = list(self.grid.bases)
        for entry, (modes, name) in enumerate(self.entries):
            value = _moved(self.grid.bases[modes[0]], name, x[entry])
            basis = bases[modes[0]]
            basis = dataclasses.replace(basis, parameters={**basis.parameters, name: value})
            bases = [basis if mode in modes else other for mode, other in enumerate(bases)]
        grid = dataclasses.replace(self.grid, bases=tuple(bases))
        if self.ceiling is None:
            return grid, None
        # The levels feel the ceiling's height less than the grid's width, so it moves faster.
        return grid, self.top + (self.ceiling - self.top) * namespace(x).exp(3 * x[-1])


def _moved(basis: Basis, name: str, x: Array) -> Array:
    value = basis.parameters[name]
    if name == FAMILIES[basis.family].shift:
        return value + x * np.ptp(basis.points) / 2
    return value * namespace(x).exp(-2 * x if name == "omega" else x)
