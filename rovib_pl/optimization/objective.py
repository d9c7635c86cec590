"""What is minimised, and the parameters that may move.

With the register sizes fixed a step's Toffolis hardly change, so the T count goes as
effective zeta / (tolerance - level error). The loss is the logarithm of that.
"""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.dvr.basis import FAMILIES, Basis
from rovib_pl.hamiltonian.grid import Grid, tied_modes

_ROUNDING_SHARE = 0.1  # of the tolerance: about what quantisation takes
_KNEE = 0.8
_CEILING_RATE = 3.0  # the levels feel the ceiling's height less than the grid's width


def room_for_error(tolerance: float, uncertainty: float) -> float:
    """What the grid's error and phase estimation have to share."""
    return (1 - _ROUNDING_SHARE) * max(tolerance - uncertainty, tolerance / 100)


def loss(effective_zeta: Array, used: Array) -> Array:
    """The logarithm of the cost, when the level error has `used` that fraction of the room.

    Past a knee the pole at 1 gives way to a power law, so a grid that misses the tolerance by
    any amount still has a slope to follow.
    """
    xp = namespace(effective_zeta, used)
    beyond = _KNEE / (1 - _KNEE) * xp.log(xp.maximum(used, _KNEE) / _KNEE)
    return xp.log(effective_zeta) - xp.log1p(-xp.minimum(used, _KNEE)) + beyond


def loss_slope(used: float) -> float:
    """The derivative of `loss` in `used`."""
    return 1 / (1 - used) if used < _KNEE else _KNEE / (1 - _KNEE) / used


@dataclass(frozen=True, eq=False)
class Parameters:
    """The parameters of `grid` and the `ceiling`, as one vector that is zero at their values here.

    A unit step moves a basis by its half width, or widens it e-fold. Tied modes stay exactly
    equal, and the ceiling stays above the highest target level, `top`.
    """

    grid: Grid
    ceiling: float | None = None
    top: float = 0.0

    @cached_property
    def parameters(self) -> list[tuple[tuple[int, ...], str]]:
        """The modes and the name of each knob but the ceiling's, which comes last."""
        return [
            (modes, name)
            for modes in tied_modes(self.grid)
            for name in FAMILIES[self.grid.families[modes[0]]].parameters
        ]

    @property
    def size(self) -> int:
        return len(self.parameters) + (self.ceiling is not None)

    def at(self, x: Array) -> tuple[Grid, Array | None]:
        """The grid and the ceiling at `x`. It can be traced."""
        bases = list(self.grid.bases)
        for knob, (modes, name) in enumerate(self.parameters):
            value = _turned(self.grid.bases[modes[0]], name, x[knob])
            basis = bases[modes[0]]
            basis = dataclasses.replace(basis, parameters={**basis.parameters, name: value})
            bases = [basis if mode in modes else other for mode, other in enumerate(bases)]
        grid = dataclasses.replace(self.grid, bases=tuple(bases))
        if self.ceiling is None:
            return grid, None
        return grid, self.top + (self.ceiling - self.top) * namespace(x).exp(_CEILING_RATE * x[-1])


def _turned(basis: Basis, name: str, x: Array) -> Array:
    value = basis.parameters[name]
    if name == FAMILIES[basis.family].shift:
        return value + x * np.ptp(basis.points) / 2
    return value * namespace(x).exp(-2 * x if name == "omega" else x)


Knobs = Parameters
