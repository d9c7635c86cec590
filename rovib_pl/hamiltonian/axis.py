"""One axis of a product grid: its points, its derivative matrices and its volume element."""

from dataclasses import dataclass

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.dvr.basis import Basis
from rovib_pl.hamiltonian.terms import Matrix


@dataclass(frozen=True, eq=False)
class GridAxis:
    """A mode on the points of `basis`, or held at one point if there is no basis."""

    points: Array
    basis: Basis | None = None
    derivative: Matrix | None = None
    kinetic: Matrix | None = None

    @classmethod
    def of(cls, mode: int, basis: Basis) -> "GridAxis":
        matrices = (Matrix((mode,), values) for values in (basis.derivative, basis.kinetic))
        return cls(basis.points, basis, *matrices)


def missing_measure(basis: Basis | None, bend: Array) -> tuple[Array, Array]:
    """F' and F'' for the pseudopotential, where exp(2F) is sin(bend) over the basis's weight."""
    if basis is None:
        return np.zeros(np.shape(bend)), np.zeros(np.shape(bend))
    cotangent = 1 / namespace(bend).tan(bend)
    slope, curvature = basis.measure(bend)
    return cotangent / 2 - slope, -(1 + cotangent**2) / 2 - curvature
