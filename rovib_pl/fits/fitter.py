"""Fit a series to a surface of many modes that is known only through its values.

1. Points are drawn from where harmonic states live, and products are added while they help.
2. That series is solved, and is then made to give the surface's own matrix elements in its states,
   which removes the first order of its error. The least useful products are dropped again.
3. Far from the states a series need only be high and moderate. Lightly weighted points are put
   wherever it is not.
4. Its effect on the levels is measured on points that are drawn afresh.
"""

from contextlib import suppress
from dataclasses import replace
from math import ceil

import numpy as np

from rovib_pl.fits.functions import mode_functions
from rovib_pl.fits.region import Region
from rovib_pl.fits.regression import Samples, Solution, extended, least_squares, table_rows
from rovib_pl.fits.state_sample import StateSample, state_sample
from rovib_pl.fits.target import exact_potential, order_of
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.series import FittedSurface, descend, product_sum
from rovib_pl.molecules.coordinates.system import Coordinates
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.molecules.surfaces.polynomial import products
from rovib_pl.molecules.surfaces.series import Series, function_table
from rovib_pl.solvers.solve import DEFAULT_WORK, solve
from rovib_pl.solvers.states import States
from rovib_pl.wells.well import well_of

_SHARE = 0.2  # of the tolerance, that a fit aims at: a smaller share takes more terms
# Higher limits allow closer fits of larger molecules. The time grows as points x terms^2.
MAX_TERMS, MAX_POINTS, MAX_LEVELS = 2500, 1 << 16, 100
MAX_DRAWS = 200_000  # from the states, twice over: less noise against more calls of the surface


class NoFitError(Exception):
    """Why a surface cannot be fitted, as a clause for the user."""


class Fitter:
    """One fit in progress: its samples, its random numbers and its longest series so far."""

    def __init__(
        self, molecule: Molecule | Model, coordinates: Coordinates, region: Region
    ) -> None:
        self.molecule, self.coordinates, self.region = molecule, coordinates, region
        self.random = np.random.default_rng(0)
        self.functions = mode_functions(molecule, coordinates, region)
        self.order = order_of(molecule, coordinates)
        self.bottom = well_of(molecule, coordinates).energy
        self.zero_point = region.wavenumbers.sum() / 2
        # A residual excites three quanta or more, so two give a cautious second-order error.
        self.gap = 2 * float(np.exp(np.log(region.wavenumbers).mean()))
        # The error to expect of a root-mean-square residual: sampling noise, then the second order.
        noise = 2 * np.sqrt(len(region.quanta) / MAX_DRAWS)
        self.expected = np.polynomial.Polynomial([0, noise, 1 / self.gap])
        # Six Hermite points, a usual number, reach 3.3 standard deviations.
        usual = region.centre + np.outer(np.linspace(-3.4, 3.4, 9), region.widths)
        self.peaks = np.abs(self._table(usual.clip(region.lower, region.upper))).max(axis=1)
        self.samples = self._draw(4096)
        unit = np.eye(len(self.functions) + 1, len(self.functions), dtype=int)
        quadratic = np.unique((unit[:, None] + unit).reshape(-1, len(self.functions)), axis=0)
        self._refit(quadratic[np.count_nonzero(quadratic, axis=1) <= self.order])

    def fit(self, count: int, j: int, tolerance: float) -> FittedSurface:
        """A fit for the lowest `count` levels.

        If it misses its aim, the states go where harmonic ones do not. A second fit then takes in
        points of the true states, and aims lower.
        """
        aim = _SHARE * tolerance
        fit, visited = self._attempt(count, j, tolerance, aim)
        if fit.error > 1.5 * aim:
            self._add(visited)
            self._refit(self.longest.index)
            with suppress(NoFitError):
                second = self._attempt(count, j, tolerance, 0.75 * aim)[0]
                fit = min(fit, second, key=lambda each: each.error)
        if fit.error > tolerance / 2:
            terms = len(fit.series.index)
            raise NoFitError(f"{terms} terms still left {fit.error:.2g} cm^-1 in the levels")
        return fit

    def _attempt(
        self, count: int, j: int, tolerance: float, aim: float
    ) -> tuple[FittedSurface, Samples]:
        """A fit whose error is expected to be `aim` or less, and some points of its states."""
        wanted = float((self.expected - aim).roots().max())
        self._grow(wanted, hopeless=float((self.expected - tolerance / 2).roots().max()))

        def cost(residual: float) -> float:
            """A circuit's T gates go as the root of the terms, over the tolerance that is left."""
            left = max(tolerance - self.expected(residual), 1e-9)
            return float(np.sqrt(len(self._pruned(self.longest, residual).index)) / left)

        choices = np.maximum(wanted / 2.0 ** np.arange(5), 1.02 * self.residual)
        residual = float(min(np.unique(choices), key=cost))
        draft = self._surface(self.longest, residual)
        grid = Grid(self.coordinates, "bond", self.region.bases(least=7))
        hamiltonian = build_hamiltonian(replace(self.molecule, surface=draft), grid, j)
        vibrations = len(self.region.quanta)
        states = solve(hamiltonian, max(count, vibrations), tolerance=1.0, work=DEFAULT_WORK / 2)
        draws = int(np.clip(vibrations * (8 * residual / aim) ** 2, 8192, MAX_DRAWS))

        sample, exact = self._draw_from(states, grid, draws)
        # Levels that lie further apart than the residual are hardly mixed by it.
        pairs = np.argwhere(np.triu(np.abs(states.energies - states.energies[:, None]) <= residual))
        pairs = pairs[np.argsort(pairs[:, 1] - pairs[:, 0], kind="stable")[: 2 * MAX_LEVELS]]
        elements = exact.averages(self.longest.index, sample.weights(pairs))
        # Weighted so, matrix elements as wrong as their noise count as much as the residual.
        noises = np.full(len(pairs), np.sqrt(len(pairs) * vibrations / draws))
        fit = self._surface(self.longest.updated(*elements, noises), residual)

        sample, exact = self._draw_from(states, grid, draws)
        residuals = exact.residuals(fit.series.index, fit.series.coefficients)
        error = sample.level_error(residuals, self.gap)
        step = ceil(2 * len(residuals) / MAX_POINTS)
        weights = exact.weights[::step] / exact.weights[::step].sum()
        return replace(fit, error=error), Samples(
            exact.table[:, ::step], exact.values[::step], weights
        )

    def _grow(self, wanted: float, hopeless: float) -> None:
        """Add products until the residual is well below `wanted`, to leave some to choose from."""
        previous = np.inf
        while (terms := len(self.longest.index)) <= MAX_TERMS and self.residual < 0.95 * previous:
            # A residual that is collapsing is worth following: the surface may be a polynomial.
            is_collapsing = 3 * self.residual < previous < np.inf
            if self.residual < (wanted / 16 if is_collapsing else 0.8 * wanted):
                return
            # A residual falls about as 1 / terms. This allows it to do twice as well.
            if terms > MAX_TERMS / 5 and terms * self.residual > 2 * MAX_TERMS * hopeless:
                raise NoFitError(f"it would take far more than {MAX_TERMS} terms")
            previous, more = self.residual, min(max(150, int(0.8 * terms)), MAX_TERMS // 2)
            index = extended(self.samples, self.longest, self.peaks, more, self.order)
            self._refit(index, self.longest)

    def _add(self, more: Samples) -> None:
        both = self.samples.joined(more)
        self.samples = replace(both, weights=both.weights / 2)

    def _refit(self, index: np.ndarray, known: Solution | None = None) -> None:
        # With fewer points to a term, a fit follows the chance of where they fell.
        while len(self.samples.values) < min(60 * len(index), 0.6 * MAX_POINTS):
            self._add(self._draw(len(self.samples.values)))
            known = None
        solution = least_squares(self.samples, index, self.peaks, known)
        error = self.samples.error(index, solution.coefficients)
        self.longest = solution.pruned(each=0.3 * error**2 / len(index))
        self.residual = self.samples.error(self.longest.index, self.longest.coefficients)

    def _pruned(self, solution: Solution, residual: float) -> Solution:
        return solution.pruned(total=residual**2 - self.residual**2)

    def _surface(self, solution: Solution, residual: float) -> FittedSurface:
        """The solution cut down to that residual and freed of holes. Its error is not known yet."""
        solution = self._repaired(self._pruned(solution, residual), residual)
        pairs = zip(self.functions, solution.index.max(axis=0), strict=True)
        functions = tuple(replace(f, degree=int(degree)) for f, degree in pairs)
        series, given = Series(functions, solution.index, solution.coefficients), self.molecule
        return FittedSurface(
            given.surface, series, self.coordinates, given.expansion_order, given.ceiling, np.inf
        )

    def _draw_from(self, states: States, grid: Grid, draws: int) -> tuple[StateSample, Samples]:
        sample = state_sample(states, draws, self.random)
        nodes = zip(grid.bases, sample.index.T, strict=False)  # less the rotational mode
        points = np.array([basis.points[index] for basis, index in nodes]).T
        values = exact_potential(self.molecule, self.coordinates, points)
        weights = (sample.amplitudes**2 / sample.chances).mean(axis=0)
        known = _known(values, weights)
        exact = Samples(self._table(points[known]), values[known], weights[known])
        return sample.only(known), exact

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
        for attempt in range(60):
            table, values, scales = self._far_faults(solution)
            if not len(values):
                return solution
            # Missing such a point altogether counts as a hundredth of the squared residual at
            # first, and for more if faults keep coming.
            columns = products(table, table_rows(solution.index))
            solution = solution.updated(columns, values, 10 * 0.9**attempt * scales / residual)
        raise NoFitError("no series was found that is free of holes")

    def _far_faults(self, solution: Solution) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The series' holes and spikes: the functions there, better values and their scale."""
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
        # A dip that stays above this cannot hold a state as low as the wanted ones.
        safe = (region.quanta @ region.wavenumbers).max() + self.zero_point / 2
        is_hole = fitted < np.minimum(true - scales / 2, safe)
        faults = is_hole | (fitted > 3 * np.maximum(scales, harmonic))
        table = self._table(np.take_along_axis(levelled, index[faults], axis=0))
        targets = np.where(is_hole, np.minimum(true, 3 * safe), 2 * np.maximum(scales, harmonic))
        return table, targets[faults] + self.bottom, scales[faults]

    def _table(self, points: np.ndarray) -> np.ndarray:
        return function_table([f(q) for f, q in zip(self.functions, points.T, strict=True)])


def _known(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Which points the surface has a value at. The others must carry next to no weight."""
    known = np.isfinite(values)
    if weights[known].sum() <= 0.9999 * weights.sum():
        raise NoFitError("the surface has no value in part of the region that the states reach")
    return known
