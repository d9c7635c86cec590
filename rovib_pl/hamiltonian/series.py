"""The potential as a sparse sum of products, for grids too large to tabulate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rovib_pl._arrays import Array
from rovib_pl.hamiltonian.terms import ProductSum
from rovib_pl.molecules.coordinates.system import Coordinates
from rovib_pl.molecules.molecule import Model, Molecule, Surface
from rovib_pl.molecules.surfaces.polynomial import factors_of, products
from rovib_pl.molecules.surfaces.series import Series
from rovib_pl.wells.well import well_of

# Up to four atoms, one table is exact, can be capped, and is cheaper to encode than a series.
MAX_TABULATED_MODES = 6


@dataclass(frozen=True, eq=False)
class FittedSurface:
    """A `surface`, which it still evaluates, with a `series` that stands for it on grids.

    The series is in `coordinates` and includes their pseudopotential. It holds for the molecule's
    `expansion_order` and `ceiling` at the time. `error` is the most that it moves one of the
    levels that it was made for, in cm^-1, as measured in their states.
    """

    surface: Surface
    series: Series
    coordinates: Coordinates
    expansion_order: int | None
    ceiling: float | None
    error: float

    def __call__(self, points: Array) -> Array:
        return self.surface(points)


def fit_of(molecule: Molecule | Model, coordinates: Coordinates) -> FittedSurface | None:
    """The molecule's fit, if it has one that holds in these coordinates."""
    fit, wanted = molecule.surface, (coordinates, molecule.expansion_order, molecule.ceiling)
    if not isinstance(fit, FittedSurface):
        return None
    return fit if (fit.coordinates, fit.expansion_order, fit.ceiling) == wanted else None


@lru_cache(maxsize=32)
def series_of(molecule: Molecule | Model, coordinates: Coordinates) -> Series | None:
    """The potential as a series in these coordinates, if it is one. A capped series is not."""
    if fit := fit_of(molecule, coordinates):
        return fit.series
    surface = molecule.surface
    if not isinstance(surface, Series) or molecule.ceiling is not None:
        return None
    if molecule.expansion_order is None:
        return surface
    return surface.truncated(molecule.expansion_order, well_of(molecule, coordinates).point)


def uses_series(molecule: Molecule | Model, coordinates: Coordinates) -> bool:
    """Whether the potential is a `ProductSum` on every grid, however small."""
    has_many_modes = len(coordinates.labels) > MAX_TABULATED_MODES
    return has_many_modes and series_of(molecule, coordinates) is not None


def product_sum(series: Series, nodes: Sequence[Array]) -> ProductSum:
    """The series on the product of each mode's `nodes`. Only its `functions` depend on them."""
    functions = tuple(f(q) for f, q in zip(series.functions, nodes, strict=True))
    return ProductSum(tuple(range(len(nodes))), functions, series.index, series.coefficients)


def descend(potential: ProductSum, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The local minima on the grid that lie downhill of the points `index` (modes, points).

    Each step moves one mode to its best node. Returns the minima's index and their energies.
    """
    index, functions = np.array(index), potential.functions
    modes, ranks = factors_of(potential.index)
    rows = ranks * len(functions) + modes
    table = np.ones((max(map(len, functions)) * len(functions), index.shape[1]))
    own = [slice(k, len(f) * len(functions), len(functions)) for k, f in enumerate(functions)]
    for k, values in enumerate(functions):
        table[own[k]] = values[:, index[k]]
    for _ in range(20):  # ties could go round for ever
        before = index.copy()
        for k, values in enumerate(functions):
            terms = np.flatnonzero(potential.index[:, k])
            table[own[k]] = 1
            picks = np.eye(len(values))[potential.index[terms, k]].T * potential.coefficients[terms]
            index[k] = (values.T @ (picks @ products(table, rows[terms]))).argmin(axis=0)
            table[own[k]] = values[:, index[k]]
        if (index == before).all():
            break
    return index, potential.coefficients @ products(table, rows)


def lowest_point(potential: ProductSum, starts: int = 32) -> tuple[np.ndarray, float]:
    """The lowest grid point that a search from random points finds, and its energy.

    That is an upper bound on the least value, and can show a hole but not rule one out.
    """
    sizes = np.array([values.shape[1] for values in potential.functions])
    index = np.random.default_rng(0).integers(sizes[:, None], size=(len(sizes), starts))
    index[:, ::2] = (index[:, ::2] >= sizes[:, None] // 2) * (sizes[:, None] - 1)  # corners
    index, energies = descend(potential, index)
    return index[:, energies.argmin()], float(energies.min())
