"""One mode as the Hamiltonian sees it: its points, its matrices and its share of the measure."""

from dataclasses import dataclass

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.dvr.basis import Basis
from rovib_pl.hamiltonian.terms import Matrix


@dataclass(frozen=True, eq=False)
class Axis:
    """A mode on the points of `basis`, or held at one point if there is no basis."""

    points: Array
    basis: Basis | None = None
    derivative: Matrix | None = None
    kinetic: Matrix | None = None

    @classmethod
    def of(cls, mode: int, basis: Basis) -> "Axis":
        matrices = (Matrix((mode,), values) for values in (basis.derivative, basis.kinetic))
        return cls(basis.points, basis, *matrices)


def missing_measure(basis: Basis | None, bend: Array) -> tuple[Array, Array]:
    """Two derivatives of the logarithm of the part of sqrt(sin(bend)) that `basis` leaves out."""
    if basis is None:
        return np.zeros(np.shape(bend)), np.zeros(np.shape(bend))
    cotangent = 1 / namespace(bend).tan(bend)
    slope, curvature = basis.measure(bend)
    return cotangent / 2 - slope, -(1 + cotangent**2) / 2 - curvature
