"""Drop the terms of a long series that hardly move the levels."""

from dataclasses import replace

import numpy as np

from rovib_pl.fits.region import Region
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.series import series_of
from rovib_pl.hamiltonian.terms import ProductSum
from rovib_pl.molecules.coordinates.system import Coordinates
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.molecules.surfaces.series import Series
from rovib_pl.solvers.solve import DEFAULT_WORK, solve
from rovib_pl.wells.well import well_of

# With fewer terms, loading them is not most of a step, so dropping some saves little.
MANY_TERMS = 1000
# The predicted saving that is worth a part of the error budget and one more eigensolve.
_LEAST_SAVING = 0.15


def shortened(
    molecule: Molecule | Model, coordinates: Coordinates, region: Region, tolerance: float
) -> tuple[Series, float] | None:
    """The molecule's series without its weakest couplings, and the most that this moves a level.

    The first order is taken in the solver's states. In the second, a term adds its mean square over
    the largest quantum of its modes. None means that dropping terms does not pay.
    """
    series = series_of(molecule, coordinates)
    grid = Grid(coordinates, "bond", region.bases(least=4))
    hamiltonian = build_hamiltonian(molecule, grid)
    (potential,) = hamiltonian.potential
    assert series is not None and isinstance(potential, ProductSum)
    second = _second_order(potential, grid, region, well_of(molecule, coordinates).quanta)
    if not _worth_dropping(second, np.zeros_like(second), tolerance).any():
        return None
    states = solve(hamiltonian, len(region.quanta), tolerance=tolerance, work=DEFAULT_WORK / 20)
    if states.lost_well:
        return None
    dropped = _worth_dropping(
        second, states.term_expectations(potential) * series.coefficients, tolerance
    )
    if not dropped.any():
        return None
    change = replace(
        potential, index=series.index[dropped], coefficients=series.coefficients[dropped]
    )
    matrix = states.expectation(replace(hamiltonian, potential=(change,), kinetic=()))
    # States that are close in energy are mixed, so their own means do not tell the whole shift.
    shifts = np.linalg.eigvalsh(np.diag(states.energies) - matrix) - states.energies
    error = float(np.abs(shifts).max() + second[:, dropped].sum(axis=1).max())
    kept = replace(series, index=series.index[~dropped], coefficients=series.coefficients[~dropped])
    return (kept, error) if error < tolerance / 4 else None


def _second_order(
    potential: ProductSum, grid: Grid, region: Region, quanta: np.ndarray
) -> np.ndarray:
    """Each term's effect (states, terms) on harmonic states. A term of one mode is always kept."""
    # A coordinate's variance in a state gives its mean number of quanta, and so its density.
    variances = (region.quanta + 0.5) @ region.displacements.T**2
    occupations = ((variances / region.widths**2 - 1) / 2).clip(0)
    squares = np.tile(potential.coefficients**2, (len(occupations), 1))
    for basis, values, column, numbers in zip(
        grid.bases, potential.functions, potential.index.T, occupations.T, strict=True
    ):
        shares = (1 - np.abs(numbers[:, None] - np.arange(basis.size))).clip(0)
        squares *= (shares @ basis.rule.transform.T**2 @ values.T**2)[:, column]
    involved = potential.index > 0
    gaps = (involved * quanta).max(axis=1, initial=quanta.min())
    return np.where(involved.sum(axis=1) > 1, squares / gaps, np.inf)


def _worth_dropping(second: np.ndarray, first: np.ndarray, tolerance: float) -> np.ndarray:
    """The weakest terms, as many as make the root of the rest over the tolerance left least."""
    order = np.argsort((second + np.abs(first)).max(axis=0), kind="stable")
    errors = (second[:, order].cumsum(axis=1) + np.abs(first[:, order].cumsum(axis=1))).max(axis=0)
    errors = np.maximum.accumulate(errors) / tolerance
    kept = 1 - np.arange(1, len(order) + 1) / len(order)
    costs = np.where(errors < 0.1, np.sqrt(kept) / (1 - errors.clip(max=0.1)), np.inf)
    dropped = np.zeros(len(order), dtype=bool)
    dropped[order[: costs.argmin() + 1]] = costs.min() < 1 - _LEAST_SAVING
    return dropped
