"""What the rest of the library needs to know about a molecule."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.errors import InputError

# Energies in cm^-1, shape (points,), for a batch of geometries. It takes NumPy arrays without
# compiling anything, and JAX tracers, under which it has first derivatives.
Surface: TypeAlias = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Domain:
    """Where a tabulated surface is known: lower <= measure(geometries) <= upper.

    `measure` gives the table's coordinates, shape (points, len(labels)), and traces as a surface
    does. A side without a bound, as of a periodic axis, is infinite.
    """

    labels: tuple[str, ...]
    lower: np.ndarray
    upper: np.ndarray
    measure: Callable[[Array], Array]

    def margins(self, geometries: Array) -> Array:
        """Distances to the finite bounds, shape (points, bounds): positive inside the table."""
        values = self.measure(geometries)
        below, above = np.isfinite(self.lower), np.isfinite(self.upper)
        sides = [values[:, below] - self.lower[below], self.upper[above] - values[:, above]]
        return namespace(values).concatenate(sides, axis=1)

    def check(self, geometries: np.ndarray) -> None:
        """Raise an InputError that names the coordinate if a geometry is outside the table."""
        values = self.measure(geometries)
        excess = np.maximum(self.lower - values, values - self.upper)
        point, axis = np.unravel_index(np.argmax(excess), excess.shape)
        if excess[point, axis] > 1e-9:
            raise InputError(
                f"the grid reaches {self.labels[axis]} = {values[point, axis]:.6g}, outside the "
                f"table's range {self.lower[axis]:.6g} to {self.upper[axis]:.6g} (angstrom, "
                "radian); extend the table, narrow the grid or ask for fewer levels"
            )


@dataclass(frozen=True, eq=False)
class Molecule:
    """Atoms on a potential surface of Cartesian geometries (points, atoms, 3) in angstrom.

    `geometry` is near the minimum and `masses` are in Da. With `expansion_order` = L, the surface
    is replaced by its L-mode expansion about the minimum. `ceiling` caps the potential, in cm^-1 on
    the surface's own zero. Outside its `domain`, if it has one, the surface is not to be trusted.
    """

    name: str
    symbols: tuple[str, ...]
    masses: tuple[float, ...]
    geometry: np.ndarray
    surface: Surface
    expansion_order: int | None = None
    ceiling: float | None = None
    domain: Domain | None = None


@dataclass(frozen=True, eq=False)
class Model:
    """A reduced model: a surface of coordinates (points, modes) and a constant metric.

    The kinetic operator is -(1/2) sum_ij metric[i, j] d^2 / dq_i dq_j, in cm^-1. `periods` has None
    for a coordinate that is not periodic, and `geometry` is a point near the minimum.
    """

    name: str
    labels: tuple[str, ...]
    periods: tuple[float | None, ...]
    metric: np.ndarray
    geometry: np.ndarray
    surface: Surface
    expansion_order: int | None = None
    ceiling: float | None = None
    domain: Domain | None = None
