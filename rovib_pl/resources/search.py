"""The search for the cheapest precision: the bits of each site, and the width of the lookups."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.encoding.compiler import Compiler
from rovib_pl.encoding.norm import slope
from rovib_pl.encoding.quantise import Precision, Quantiser, Site, bits_for
from rovib_pl.encoding.recipe import Recipe
from rovib_pl.encoding.tree import Encoding
from rovib_pl.resources.budget import ErrorBudget, Objective
from rovib_pl.resources.qpe import qpe_cost, walk_steps
from rovib_pl.resources.targets import EncodedLevels, Targets

# Each of these trades the time of the search against the last per cent of the cost.
_MOST_SINGLE_SITES = 32  # with more sites than this, bits change only in groups
_SMALLEST_TRUNCATED = 10  # address bits; Walsh lookups win on less only if qubits are short
_LEAST_GAIN = 5e-4  # of the cost: less is not worth another step

_VALUES = ("angles", "potential", "table")  # the kinds of site whose bits change the operator


@dataclass(frozen=True)
class Requirements:
    """What a design must meet, and what it minimises. `max_qubits` counts all its qubits."""

    tolerance: float
    max_qubits: int | None = None
    objective: Objective = "t_count"
    confidence: float | None = None  # of one phase estimation; None is one standard deviation


class Rank(NamedTuple):
    """How designs compare: first by what they miss, then by their cost."""

    excess_error: float
    excess_qubits: int
    cost: float


@dataclass(frozen=True, eq=False)
class Trial:
    """One precision, with its circuit and its price."""

    precision: Precision
    encoding: Encoding
    circuit: Routine
    budget: ErrorBudget
    effective_zeta: float
    steps: int
    t_count: int
    qubits: int
    rank: Rank


class PrecisionSearch:
    """Prices one exact tree at many precisions, and searches them."""

    def __init__(
        self,
        exact: Encoding,
        recipe: Recipe,
        targets: Targets,
        wanted: Requirements,
        levels: EncodedLevels | None = None,
    ) -> None:
        self.exact, self.recipe, self.targets, self.wanted = exact, recipe, targets, wanted
        self.levels = levels
        unrounded = ErrorBudget(wanted.tolerance, targets.level_errors(0.0))
        states = targets.states if "by_levels" in recipe.passes else None
        if unrounded.left <= 2 * unrounded.share("least phase estimation"):
            # The grid alone misses the tolerance, so the closest design spends it all on the rest.
            unrounded = ErrorBudget(wanted.tolerance + unrounded.level_error, unrounded.errors)
            states = None
        self._unrounded = unrounded
        self._levels = levels if states else None
        self._quantise = Quantiser(exact.root, recipe, targets.marginal(states) if states else None)
        self._compiler = Compiler(exact.qubits)
        self._trials: dict[Precision, Trial] = {}
        self._first_orders: dict[object, np.ndarray] = {}

    def trial(self, precision: Precision) -> Trial:
        """The price of a precision, with the level error predicted but not yet verified."""
        if precision not in self._trials:
            encoding = dataclasses.replace(self.exact, root=self._quantise(precision))
            rounding = encoding.root.error
            if self._levels:
                # Unless it truncates, a lookup loads the same values at any width.
                key = precision if precision.truncation else precision.bits
                if key not in self._first_orders:
                    self._first_orders[key] = self._levels.first_order(encoding)
                rounding = self._first_orders[key]
            self._trials[precision] = self.priced(precision, encoding, rounding)
        return self._trials[precision]

    def priced(
        self, precision: Precision, encoding: Encoding, rounding: np.ndarray | float
    ) -> Trial:
        """The price of a quantised tree, given its levels or a bound on their shift by rounding."""
        circuit = self._compiler.whole(encoding.root)
        budget = ErrorBudget(self._unrounded.tolerance, self.targets.level_errors(rounding))
        zeta = float(np.max(slope(encoding, np.asarray(self.targets.reference))))
        steps = walk_steps(zeta, budget.qpe_error, self.wanted.confidence)
        counts, qubits = qpe_cost(circuit, steps, self.wanted.confidence)
        excess_qubits = max(0, qubits - (self.wanted.max_qubits or qubits))
        cost = counts.t * (qubits if self.wanted.objective == "volume" else 1)
        rank = Rank(budget.excess, excess_qubits, cost)
        return Trial(precision, encoding, circuit, budget, zeta, steps, counts.t, qubits, rank)

    def first_guess(self) -> Trial:
        """A sensible precision, found without a search of the bits."""
        sites = self._quantise.sites
        resolution = self._unrounded.resolution(len(sites), bool(self._levels))
        return self.with_bits(bits_for(sites, resolution))

    def by_groups(self) -> Trial:
        """The best precision that changing whole kinds of sites finds, from the first guess."""
        best, values = self.first_guess(), self._sites(*_VALUES)
        if self._is_slow:  # make only the trials that the requirements need
            return self._climb(best, values) if any(best.rank[:2]) else best
        best = self._best_weights(best, self._sites("weights"))
        groups = [values]
        if "by_levels" in self.recipe.passes:
            groups += map(self._sites, _VALUES)
        for group in (*groups, values):
            best = self._climb(best, group)
        return self._fit_width(best)

    def by_sites(self, best: Trial) -> Trial:
        """What changing one site at a time, and then truncating, makes of `best`."""
        values = self._sites(*_VALUES)
        if self._levels and len(values) <= _MOST_SINGLE_SITES and not self._is_slow:
            # A small table's rounding error is erratic in its bits, so look past the neighbours.
            for site in (*self._sites("weights"), *values):
                changed = (best.precision.finer([site], change) for change in (-1, -2, -3, 1))
                best = self._best(best, changed)
        return self.truncated(best)

    def truncated(self, best: Trial) -> Trial:
        """`best`, or its bits with Walsh lookups that drop terms of the potential, if those win."""
        return best if self._is_slow else self._fit_width(self._truncate(best))

    def with_bits(self, bits: tuple[int, ...]) -> Trial:
        """These bits, with the best width for lookups."""
        return self._fit_width(self.trial(Precision(bits)))

    @property
    def _is_slow(self) -> bool:
        """Whether each trial takes seconds."""
        return bool(self._where(lambda site: site.kind != "weights" and site.node.is_slow))

    def _sites(self, *kinds: str) -> list[int]:
        return self._where(lambda site: site.kind in kinds)

    def _where(self, wanted: Callable[[Site], bool]) -> list[int]:
        return [k for k, site in enumerate(self._quantise.sites) if wanted(site)]

    def _best(self, best: Trial, others: Iterable[Precision]) -> Trial:
        rival = min(map(self.trial, others), key=lambda trial: trial.rank)
        worthwhile = best.rank._replace(cost=(1 - _LEAST_GAIN) * best.rank.cost)
        return rival if rival.rank < worthwhile else best

    def _climb(self, best: Trial, group: Sequence[int]) -> Trial:
        """Change the bits of a group of sites for as long as that pays.

        A measured error is erratic in the bits, so then the search looks past the neighbours.
        """
        changes = (-1, 1, -2, 2) if self._levels else (-1, 1)
        while True:
            better = self._best(best, (best.precision.finer(group, change) for change in changes))
            if better is best:
                return best
            best = better

    def _best_weights(self, best: Trial, weights: Sequence[int]) -> Trial:
        """The best bits for the sums' weights.

        They change the level error only by chance, so they are compared without regard to it.
        """
        trials = (self.trial(best.precision.finer(weights, change)) for change in range(-1, 4))
        return min(trials, key=lambda trial: trial.rank.cost * trial.budget.qpe_error)

    def _fit_width(self, best: Trial) -> Trial:
        """The best width for lookups: wide ones save Toffolis."""

        def with_width(width: int | None) -> Trial:
            return self.trial(dataclasses.replace(best.precision, lookup_qubits=width))

        fitting = with_width(None)
        if fitting.rank.excess_qubits:
            low, high = 0, min(fitting.circuit.work, self.wanted.max_qubits or 0) + 1
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (low, middle) if with_width(middle).rank[1] else (middle, high)
            fitting = with_width(low)
        trials = [best, fitting]
        if self.wanted.objective == "volume":
            work = fitting.circuit.work
            halvings = np.arange(0.5, math.log2(max(work, 16) / 16), 0.5)
            trials += [with_width(int(work / 2**halving)) for halving in halvings]
        return min(trials, key=lambda trial: trial.rank)

    def _truncate(self, best: Trial) -> Trial:
        """Let Walsh lookups drop terms of the potential, where they stand a chance of winning."""
        least = _SMALLEST_TRUNCATED if best.precision.lookup_qubits is None else 0
        tables = self._where(
            lambda s: (
                s.kind == "potential" and s.node.counted and self._compiler.size(s.node) >= least
            )
        )
        if not tables:
            return best
        # A Walsh lookup's spare bits cost little, but it must match rounding noise term by term.
        starts = (best.precision, best.precision.finer(tables, 5))
        trials = [best]
        for start, truncation in itertools.product(starts, self._unrounded.truncations):
            trials.append(self.trial(dataclasses.replace(start, truncation=truncation)))
        # More bits may take a few qubits too many, which narrower lookups give back.
        cheapest = min(trials, key=lambda trial: (trial.rank.excess_error, trial.rank.cost))
        return min(*trials, self._fit_width(cheapest), key=lambda trial: trial.rank)
