"""Fit a series to a surface of many modes that is known only through its values.

1. Points are drawn from where harmonic states live, and products are added while they help.
2. That series is solved, and is then made to give the surface's own matrix elements in its states,
   which removes the first order of its error. The least useful products are dropped again.
3. Far from the states a series need only be high and moderate. Lightly weighted points are put
   wherever it is not.
4. Its effect on the levels is measured on points that are drawn afresh.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import ceil
from typing import TypeVar

import numpy as np

from rovib_pl._arrays import Array, in_64_bits, namespace
from rovib_pl.fits.region import Region, region_of
from rovib_pl.fits.regression import Samples, Solution, extended, least_squares, table_rows
from rovib_pl.fits.state_sample import StateSample, state_sample
from rovib_pl.fits.target import cut_points, exact_potential, order_of
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.series import (
    MAX_TABULATED_MODES,
    FittedSurface,
    descend,
    product_sum,
    series_of,
)
from rovib_pl.molecules.coordinates.system import Coordinates, Internal
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.molecules.surfaces.polynomial import products
from rovib_pl.molecules.surfaces.series import Series, Variable, function_table
from rovib_pl.solvers.solve import DEFAULT_WORK, solve
from rovib_pl.solvers.states import States
from rovib_pl.wells.profiles import profiles_of
from rovib_pl.wells.well import probe, well_of

M = TypeVar("M", bound=Molecule | Model)

_DEGREE = 8  # of one mode's functions: a higher one follows the tails further, and swings more
_SHARE = 0.2  # of the tolerance, that a fit aims at: a smaller share takes more terms
# Higher limits allow closer fits of larger molecules. The time grows as points x terms^2.
MAX_TERMS, MAX_POINTS, MAX_LEVELS = 2500, 1 << 16, 100
MAX_DRAWS = 200_000  # from the states, twice over: less noise against more calls of the surface
MAX_CUT_POINTS = 3_000_000  # calls of the surface for one sample of an L-mode expansion


class _NoFit(Exception):
    """Why a surface cannot be fitted, as a clause for the user."""


@dataclass(frozen=True)
class HermiteFunctions:
    """Normalised Hermite polynomials of `variable` / `width`.

    They level off outside the range `lower` to `upper` of the coordinate, so that a series which
    has no hole in that box has none anywhere.
    """

    variable: Variable
    width: float
    lower: float
    upper: float
    degree: int = _DEGREE

    def __call__(self, coordinate: Array) -> Array:
        xp, y = namespace(coordinate), self.variable(coordinate)
        inside = xp.clip(y, *self.variable(np.array([self.lower, self.upper])))
        x = inside / self.width + xp.tanh(4 * (y - inside) / self.width) / 4
        rows = [xp.ones_like(x), x]
        for n in range(1, self.degree):
            rows.append((x * rows[n] - np.sqrt(n) * rows[n - 1]) / np.sqrt(n + 1))
        return xp.stack(rows)


def with_series(molecule: M, coordinates: Coordinates, count: int, j: int, tolerance: float) -> M:
    """The molecule with a series fitted for these levels, if it needs one and one can be had.

    Otherwise the molecule comes back as it is, and `fit_failure` says why.
    """
    return _attempt(molecule, coordinates, count, j, tolerance)[0]  # type: ignore[return-value]


def fit_failure(
    molecule: Molecule | Model, coordinates: Coordinates, count: int, j: int, tolerance: float
) -> str | None:
    """A sentence on why `with_series` could not fit this surface, or None if it did not fail."""
    return _attempt(molecule, coordinates, count, j, tolerance)[1]


@lru_cache(maxsize=16)
@in_64_bits
def _attempt(
    molecule: Molecule | Model, coordinates: Coordinates, count: int, j: int, tolerance: float
) -> tuple[Molecule | Model, str | None]:
    if len(coordinates.labels) <= MAX_TABULATED_MODES or series_of(molecule, coordinates):
        return molecule, None
    try:
        region = _checked_region(molecule, coordinates, count, j)
        fit = _Fitter(molecule, coordinates, region).fit(count, j, tolerance)
    except _NoFit as reason:
        return molecule, f"the potential was not fitted by a series, because {reason}"
    return replace(molecule, surface=fit), None


def _checked_region(
    molecule: Molecule | Model, coordinates: Coordinates, count: int, j: int
) -> Region:
    modes, order = len(coordinates.labels), order_of(molecule, coordinates)
    if isinstance(coordinates, Internal) and not coordinates.is_orthogonal:
        raise _NoFit("that needs Radau or Jacobi coordinates")
    if count > MAX_LEVELS:
        raise _NoFit(f"a fit serves {MAX_LEVELS} levels at most")
    if order < modes and (calls := cut_points(modes, order, 12)) > MAX_CUT_POINTS:
        raise _NoFit(f"its {order}-mode expansion would take {calls:.1g} calls of the surface")
    region = region_of(molecule, coordinates, min(count, ceil(count / (2 * j + 1)) + 1))
    if region is not None:
        excitation = float((region.quanta @ region.wavenumbers).max())
        profiles = profiles_of(molecule, coordinates, excitation, j)
        if not any(profile.wraps or profile.barriers for profile in profiles):
            return region
    raise _NoFit("the states do not keep to one nearly harmonic well")


class _Fitter:
    """The samples and the random numbers of one fit."""

    def __init__(
        self, molecule: Molecule | Model, coordinates: Coordinates, region: Region
    ) -> None:
        self.molecule, self.coordinates, self.region = molecule, coordinates, region
        self.random = np.random.default_rng(0)
        self.functions = _functions(molecule, coordinates, region)
        self.order = order_of(molecule, coordinates)
        self.bottom = well_of(molecule, coordinates).energy
        self.zero_point = region.wavenumbers.sum() / 2
        # Six Hermite points reach 3.3 standard deviations.
        usual = region.centre + np.outer(np.linspace(-3.4, 3.4, 9), region.widths)
        self.peaks = np.abs(self._table(usual.clip(region.lower, region.upper))).max(axis=1)

    def fit(self, count: int, j: int, tolerance: float) -> FittedSurface:
        # A residual excites three quanta or more, so two give a cautious second-order error.
        gap = 2 * float(np.exp(np.log(self.region.wavenumbers).mean()))
        vibrations = len(self.region.quanta)
        # The error to expect of a root-mean-square residual: sampling noise, then the second order.
        expected = np.polynomial.Polynomial([0, 2 * np.sqrt(vibrations / MAX_DRAWS), 1 / gap])
        wanted = float((expected - _SHARE * tolerance).roots().max())
        solution, reached = self._grown(wanted)

        def pruned(solution: Solution, residual: float) -> Solution:
            return solution.pruned(total=residual**2 - reached**2)

        def cost(residual: float) -> float:
            """A circuit's T gates go as the root of the terms, over the tolerance that is left."""
            left = max(tolerance - expected(residual), 1e-9)
            return float(np.sqrt(len(pruned(solution, residual).index)) / left)

        residual = min(np.unique(np.maximum(wanted / 2.0 ** np.arange(5), 1.02 * reached)), key=cost)
        draft = self._surface(self._repaired(pruned(solution, residual), residual), np.inf)
        grid = Grid(self.coordinates, "bond", self.region.bases())
        hamiltonian = build_hamiltonian(replace(self.molecule, surface=draft), grid, j)
        states = solve(hamiltonian, max(count, vibrations), tolerance=1.0, work=DEFAULT_WORK / 2)
        draws = int(np.clip(vibrations * (40 * residual / tolerance) ** 2, 8192, MAX_DRAWS))

        sample, exact = self._draw_from(states, grid, draws)
        # Levels that lie further apart than the residual are hardly mixed by it.
        pairs = np.argwhere(np.triu(np.abs(states.energies - states.energies[:, None]) <= residual))
        pairs = pairs[np.argsort(pairs[:, 1] - pairs[:, 0], kind="stable")[: 2 * MAX_LEVELS]]
        elements = exact.averages(solution.index, sample.weights(pairs))
        # Weighted so, matrix elements as wrong as their noise count as much as the residual.
        noises = np.full(len(pairs), np.sqrt(len(pairs) * vibrations / draws))
        solution = self._repaired(pruned(solution.updated(*elements, noises), residual), residual)

        sample, exact = self._draw_from(states, grid, draws)
        error = sample.level_error(exact.residuals(solution.index, solution.coefficients), gap)
        if error > tolerance / 2:
            terms = len(solution.index)
            raise _NoFit(f"{terms} terms still left {error:.2g} cm^-1 of error in the levels")
        return self._surface(solution, error)

    def _surface(self, solution: Solution, error: float) -> FittedSurface:
        pairs = zip(self.functions, solution.index.max(axis=0), strict=True)
        functions = tuple(replace(f, degree=int(degree)) for f, degree in pairs)
        series, given = Series(functions, solution.index, solution.coefficients), self.molecule
        return FittedSurface(
            given.surface, series, self.coordinates, given.expansion_order, given.ceiling, error
        )

    def _draw_from(self, states: States, grid: Grid, draws: int) -> tuple[StateSample, Samples]:
        sample = state_sample(states, draws, self.random)
        nodes = zip(grid.bases, sample.index.T, strict=False)  # less the rotational mode
        points = np.array([basis.points[index] for basis, index in nodes]).T
        values = exact_potential(self.molecule, self.coordinates, points)
        known = _known(values, (sample.amplitudes**2 / sample.chances).sum(axis=0))
        exact = Samples(self._table(points[known]), values[known], 1 / sample.chances[known])
        return sample.only(known), exact

    def _grown(self, wanted: float) -> tuple[Solution, float]:
        """Add products until the residual is well below `wanted`, to leave some to choose from."""
        unit = np.eye(len(self.functions) + 1, len(self.functions), dtype=int)
        index = np.unique((unit[:, None] + unit).reshape(-1, len(unit) - 1), axis=0)
        index = index[np.count_nonzero(index, axis=1) <= self.order]
        samples, previous = self._draw(4096), np.inf
        while True:
            while len(samples.values) < min(60 * len(index), 0.6 * MAX_POINTS):
                samples = samples.joined(self._draw(len(samples.values)))
                samples = replace(samples, weights=samples.weights / 2)
            solution = least_squares(samples, index, self.peaks)
            error = samples.error(index, solution.coefficients)
            solution = solution.pruned(each=0.3 * error**2 / len(index))
            terms = len(solution.index)
            # A residual that is collapsing is worth following: the surface may be a polynomial.
            enough = wanted / 16 if error < previous / 3 else 0.8 * wanted
            if error < enough or error > 0.95 * previous or terms > MAX_TERMS:
                return solution, error
            # The residual falls about as 1 / terms, and the tolerance allows 2.5 times `wanted`.
            if terms > MAX_TERMS / 5 and terms * error > 10 * MAX_TERMS * wanted:
                raise _NoFit(f"it would take far more than {MAX_TERMS} terms")
            growth = min(max(150, int(0.8 * terms)), MAX_TERMS // 2)
            index, previous = extended(samples, solution, self.peaks, growth, self.order), error

    def _draw(self, count: int) -> Samples:
        points, weights = self.region.draw(count, self.random)
        if self.order < len(self.functions):  # on a lattice, the points share their cuts
            steps = 0.7 * self.region.widths
            origin = self.region.centre + steps * self.random.random(len(steps))
            points = origin + steps * np.rint((points - origin) / steps)
            points = points.clip(self.region.lower, self.region.upper)
        values = exact_potential(self.molecule, self.coordinates, points)
        known = _known(values, weights)
        return Samples(self._table(points[known]), values[known], weights[known] / weights.sum())

    def _repaired(self, solution: Solution, residual: float) -> Solution:
        for _ in range(40):
            table, values, scales = self._far_faults(solution)
            if not len(values):
                return solution
            # Missing such a point altogether counts as a hundredth of the squared residual.
            columns = products(table, table_rows(solution.index))
            solution = solution.updated(columns, values, 10 * scales / residual)
        raise _NoFit("no series was found that is free of holes")

    def _far_faults(self, solution: Solution) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The series' holes and spikes: the functions there, the right values and their scale."""
        region = self.region
        nodes = np.linspace(region.lower, region.upper, 17)
        lower, upper = region.lower - region.widths, region.upper + region.widths
        levelled = np.vstack([lower, nodes[1:-1], upper])  # the functions have levelled off there
        extremes, heights = [], []
        for sign in (1, -1):
            series = Series(self.functions, solution.index, sign * solution.coefficients)
            starts = self.random.integers(len(nodes), size=(len(self.functions), 256))
            index, values = descend(product_sum(series, list(levelled.T)), starts)
            extremes.append(index.T)
            heights.append(sign * values - self.bottom)
        index, firsts = np.unique(np.vstack(extremes), axis=0, return_index=True)
        fitted = np.concatenate(heights)[firsts]
        points = np.take_along_axis(nodes, index, axis=0)
        true = exact_potential(self.molecule, self.coordinates, points) - self.bottom
        harmonic = region.harmonic_energies(points)
        true = np.fmin(true, 2 * harmonic + self.zero_point)  # a wall need not be followed up
        scales = np.abs(true) + self.zero_point
        is_hole = fitted < np.minimum(true - scales / 2, 2 * self.zero_point)
        faults = is_hole | (fitted > 3 * np.maximum(scales, harmonic))
        table = self._table(np.take_along_axis(levelled, index[faults], axis=0))
        return table, true[faults] + self.bottom, scales[faults]

    def _table(self, points: np.ndarray) -> np.ndarray:
        return function_table([f(q) for f, q in zip(self.functions, points.T, strict=True)])


def _known(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Which points the surface has a value at. The others must carry next to no weight."""
    known = np.isfinite(values)
    if weights[known].sum() <= 0.9999 * weights.sum():
        raise _NoFit("the surface has no value in part of the region that the states reach")
    return known


def _functions(
    molecule: Molecule | Model, coordinates: Coordinates, region: Region
) -> tuple[HermiteFunctions, ...]:
    """Polynomials in each coordinate or, for a bond, in the Morse variable of its own curve."""
    rest, steps = well_of(molecule, coordinates).point, np.diag(region.widths)
    ahead, behind = probe(molecule, coordinates, rest + np.array([steps, -steps]))
    with np.errstate(invalid="ignore"):
        skews = (behind - ahead) / (behind + ahead)  # Morse's steepness times the step
    functions = []
    for mode, (kind, width) in enumerate(zip(coordinates.kinds, region.widths, strict=True)):
        is_morse = kind == "stretch" and skews[mode] > 0.01
        scale = skews[mode] / width if is_morse else 1.0
        variable = Variable("morse" if is_morse else "plain", rest[mode], scale, periodic=False)
        bounds = region.lower[mode], region.upper[mode]
        functions.append(HermiteFunctions(variable, scale * width, *bounds))
    return tuple(functions)
