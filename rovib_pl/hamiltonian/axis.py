"""One axis of a product grid: its points, its derivative matrices and its volume element."""

from dataclasses import dataclass, replace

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

    def with_exact_oscillator(self) -> "GridAxis":
        """A Hermite axis whose own oscillator has all its levels right; any other as it is.

        On n points, the quadrature of x^2 lacks n / 2 in the top function. The kinetic matrix
        makes up for it, as that of a potential-optimised basis does for its own curve.
        """
        if self.basis is None or self.kinetic is None or self.basis.family != "hermite":
            return self
        top = self.basis.rule.transform[:, -1]
        lacking = self.basis.size / 2 * np.outer(top, top) / self.basis.scale**2
        return replace(self, kinetic=Matrix(self.kinetic.modes, self.kinetic.values + lacking))


def missing_measure(basis: Basis | None, bend: Array) -> tuple[Array, Array]:
    """F' and F'' for the pseudopotential, where exp(2F) is sin(bend) over the basis's weight."""
    if basis is None:
        return np.zeros(np.shape(bend)), np.zeros(np.shape(bend))
    cotangent = 1 / namespace(bend).tan(bend)
    slope, curvature = basis.measure(bend)
    return cotangent / 2 - slope, -(1 + cotangent**2) / 2 - curvature
