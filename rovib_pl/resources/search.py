"""The error budget: how many bits each table and rotation gets, and what is left for QPE."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.encoding.circuit import Compiler
from rovib_pl.encoding.methods import Recipe
from rovib_pl.encoding.norm import slope
from rovib_pl.encoding.quantise import Precision, Quantiser, is_potential
from rovib_pl.encoding.sites import FEWEST_BITS, MOST_BITS, bits_for, error_bound
from rovib_pl.encoding.tree import Basis, Encoding, Node, Sum, Unbuilt
from rovib_pl.resources.budget import Objective
from rovib_pl.resources.qpe import qpe_cost, walk_steps
from rovib_pl.resources.targets import FirstOrderLevels, Targets

LEAST_QPE_SHARE = 1e-3  # of the tolerance
_MOST_SINGLE_SITES = 32  # with more sites than this, bits change only in groups
_TRUNCATION_SHARES = (0.05, 0.2)
_SMALLEST_TRUNCATED = 10  # address bits; Walsh lookups win on less only if qubits are short
_SPARE_WALSH_BITS = 5
_CLOSE_LEVELS = 0.005  # of the targets' range
_LEAST_GAIN = 5e-4  # of the cost: less is not worth another step of the search
_QUICK_BASIS = 64  # rows


@dataclass(frozen=True)
class Goal:
    """What a design must meet, and what it minimises."""

    tolerance: float
    max_qubits: int | None
    objective: Objective


@dataclass(frozen=True, eq=False)
class Trial:
    """One precision, with its circuit and its price."""

    precision: Precision
    encoding: Encoding
    circuit: Routine
    level_error: float
    qpe_error: float
    effective_zeta: float
    steps: int
    t_count: int
    qubits: int
    rank: tuple[float, int, int]  # error past the tolerance, qubits past the limit, cost


class Budget:
    """Prices one exact tree at many precisions, and searches them."""

    def __init__(self, exact: Encoding, recipe: Recipe, targets: Targets, goal: Goal) -> None:
        self.exact, self.recipe, self.targets, self.goal = exact, recipe, targets, goal
        # If the grid alone misses the tolerance, the closest design spends it on the rest.
        self._grid_error = targets.error_of(targets.energies)
        hopeless = self._grid_error >= (1 - 2 * LEAST_QPE_SHARE) * goal.tolerance
        self._allowed = goal.tolerance + (self._grid_error if hopeless else 0.0)
        states = targets.states if recipe.by_levels and not hopeless else None
        self._levels = None if states is None else FirstOrderLevels(exact, states)
        densities = None if states is None else _densities(states, targets.reference)
        self._quantise = Quantiser(exact.root, recipe, densities)
        self._compiler = Compiler(exact.qubits)
        self._trials: dict[Precision, Trial] = {}

    @property
    def counted(self) -> bool:
        """Whether every table is built."""
        return not any(isinstance(site, Unbuilt) for site in self._quantise.sites)

    def trial(self, precision: Precision) -> Trial:
        """The price of a precision, with the level error predicted but not yet verified."""
        if precision not in self._trials:
            encoding = dataclasses.replace(self.exact, root=self._quantise(precision))
            if self._levels:
                error = self.targets.error_of(self._levels(encoding))
            else:
                error = self._grid_error + error_bound(encoding.root)
            self._trials[precision] = self.priced(precision, encoding, error)
        return self._trials[precision]

    def priced(self, precision: Precision, encoding: Encoding, level_error: float) -> Trial:
        """The price of a quantised tree whose levels are off by at most `level_error`."""
        circuit = self._compiler.whole(encoding.root)
        least = LEAST_QPE_SHARE * self.goal.tolerance
        left = self._allowed - level_error
        qpe_error = max(left * (1 - 1e-12), least)  # so that the sum never rounds up past the whole
        effective_zeta = float(np.max(slope(encoding, np.asarray(self.targets.reference))))
        steps = walk_steps(effective_zeta, qpe_error)
        counts, qubits = qpe_cost(circuit, steps)
        limit = self.goal.max_qubits
        rank = (
            max(0.0, least - left),
            0 if limit is None else max(0, qubits - limit),
            counts.t * (qubits if self.goal.objective == "volume" else 1),
        )
        return Trial(
            precision,
            encoding,
            circuit,
            level_error,
            qpe_error,
            effective_zeta,
            steps,
            counts.t,
            qubits,
            rank,
        )

    def first_guess(self) -> Trial:
        """A sensible precision, found without a search of the bits."""
        sites = self._quantise.sites
        share = 0.5 if self._levels else 0.2 / len(sites)
        resolution = share * (self._allowed - self._grid_error)
        return self._fit_width(self.trial(Precision(bits_for(sites, resolution))))

    def search(self) -> Trial:
        """The cheapest precision that a descent from the first guess finds."""
        sums = self._sites(lambda site: isinstance(site, Sum))
        values = self._sites(lambda site: not isinstance(site, Sum))
        slow = self._sites(lambda site: isinstance(site, Basis) and len(site.matrix) > _QUICK_BASIS)
        best = self.first_guess()
        if slow:  # each trial takes seconds, so make only those that the goal needs
            return self._climb(best, values) if any(best.rank[:2]) else best
        groups = [values, sums]
        if self.recipe.by_levels:
            bases = self._sites(lambda site: isinstance(site, Basis))
            potentials = self._sites(lambda site: is_potential(site) or isinstance(site, Unbuilt))
            groups += [bases, potentials, sorted({*values} - {*bases, *potentials})]
        for group in (*groups, values):
            best = self._climb(best, group)
        best = self._fit_width(best)
        if self._levels and len(values) <= _MOST_SINGLE_SITES:
            # A small table's rounding error is erratic in its bits, so look past the neighbours.
            for site in (*sums, *values):
                changed = (shifted(best.precision, [site], change) for change in (-1, -2, -3, 1))
                best = self._best(best, changed)
        return self._fit_width(self._truncate(best))

    def _sites(self, wanted: Callable[[Node], bool]) -> list[int]:
        return [k for k, site in enumerate(self._quantise.sites) if wanted(site)]

    def _best(self, best: Trial, others: Iterable[Precision]) -> Trial:
        rival = min(map(self.trial, others), key=lambda trial: trial.rank)
        worthwhile = (*best.rank[:2], (1 - _LEAST_GAIN) * best.rank[2])
        return rival if rival.rank < worthwhile else best

    def _climb(self, best: Trial, group: Sequence[int]) -> Trial:
        for change in (-1, 1):
            start = best
            while (
                better := self._best(best, [shifted(best.precision, group, change)])
            ) is not best:
                best = better
            if best is not start:
                break
        return best

    def _fit_width(self, best: Trial) -> Trial:
        """The best width for lookups: wide ones save Toffolis."""

        def with_width(width: int | None) -> Trial:
            return self.trial(dataclasses.replace(best.precision, lookup_qubits=width))

        fitting = with_width(None)
        if fitting.rank[1]:
            low, high = 0, min(fitting.circuit.work, self.goal.max_qubits or 0) + 1
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (low, middle) if with_width(middle).rank[1] else (middle, high)
            fitting = with_width(low)
        trials = [best, fitting]
        if self.goal.objective == "volume":
            work = fitting.circuit.work
            halvings = np.arange(0.5, math.log2(max(work, 16) / 16), 0.5)
            trials += [with_width(int(work / 2**halving)) for halving in halvings]
        return min(trials, key=lambda trial: trial.rank)

    def _truncate(self, best: Trial) -> Trial:
        """Let Walsh lookups drop terms of the potential, where they stand a chance of winning."""
        qubits = self.exact.qubits
        least = _SMALLEST_TRUNCATED if best.precision.lookup_qubits is None else 0
        tables = self._sites(lambda s: is_potential(s) and sum(qubits[m] for m in s.modes) >= least)
        if not tables:
            return best
        # A Walsh lookup's spare bits cost little, but it must match rounding noise term by term.
        starts = (best.precision, shifted(best.precision, tables, _SPARE_WALSH_BITS))
        trials = [best]
        for start, share in itertools.product(starts, _TRUNCATION_SHARES):
            truncation = share * (self._allowed - self._grid_error)
            trials.append(self.trial(dataclasses.replace(start, truncation=truncation)))
        # More bits may take a few qubits too many, which narrower lookups give back.
        cheapest = min(trials, key=lambda trial: trial.rank[::2])
        return min(*trials, self._fit_width(cheapest), key=lambda trial: trial.rank)


def _densities(states: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """What a change of the potential is weighed by: each level, and each pair that it may mix."""
    close = np.diff(energies) <= _CLOSE_LEVELS * np.ptp(energies)
    return np.concatenate([states**2, (states[1:] * states[:-1])[close]])


def shifted(precision: Precision, group: Iterable[int], change: int) -> Precision:
    """`precision` with `change` more bits at each site of `group`."""
    bits = list(precision.bits)
    for site in group:
        bits[site] = min(max(bits[site] + change, FEWEST_BITS), MOST_BITS)
    return dataclasses.replace(precision, bits=tuple(bits))
