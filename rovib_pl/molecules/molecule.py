"""What the rest of the library needs to know about a molecule."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from rovib_pl._arrays import Array

# Energies in cm^-1, shape (points,), for a batch of geometries. It takes NumPy arrays without
# compiling anything, and JAX tracers, under which it has first derivatives.
Surface: TypeAlias = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Molecule:
    """Atoms on a potential surface of Cartesian geometries (points, atoms, 3) in angstrom.

    `geometry` is near the minimum and `masses` are in Da. With `expansion_order` = L, the surface
    is replaced by its L-mode expansion about the minimum.
    """

    name: str
    symbols: tuple[str, ...]
    masses: tuple[float, ...]
    geometry: np.ndarray
    surface: Surface
    expansion_order: int | None = None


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
