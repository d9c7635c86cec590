"""From the search's candidates to exact costs: the best design, and the front by qubits."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from rovib_pl._arrays import in_64_bits
from rovib_pl.design.design import design_on, error_model
from rovib_pl.design.problem import Problem
from rovib_pl.design.reference import Reference
from rovib_pl.design.results import FrontPoint, Trace
from rovib_pl.design.summary import Summary
from rovib_pl.encoding.methods import PAPER_METHODS
from rovib_pl.encoding.padding import register_size
from rovib_pl.errors import InputError
from rovib_pl.execution.runner import Runner
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.optimization.candidates import Candidate, Layout
from rovib_pl.optimization.search import Search
from rovib_pl.resources.budget import ErrorBudget


class Entry(NamedTuple):
    """A grid to be costed exactly, with the bits of a known `precision` if there is one."""

    problem: Problem
    grid: Grid
    ceiling: float | None
    precision: Mapping[str, Any] | None = None


@in_64_bits
def _costed(reference: Reference, entry: Entry) -> dict[str, Any] | None:
    problem, grid, ceiling, precision = entry
    try:
        return design_on(problem, reference, grid, ceiling, precision, refit=True).summary.to_json()
    except InputError:  # too large for this method
        return None


@dataclass
class Finalists:
    """Collects every exactly costed design, starting with that of the untuned grid."""

    problem: Problem
    reference: Reference
    steps: int
    designs: list[Summary]
    candidates: list[Candidate] = field(default_factory=list)

    @property
    def best(self) -> Summary:
        return min(self.designs, key=lambda design: design.rank(self.problem.settings))

    def run(self, grids: Sequence[Grid], runner: Runner) -> None:
        """Search from `grids`, then cost the winner under other qubit limits."""
        settings, late = self.problem.settings, runner.part(0.8, 0.8)
        self._search(self.problem, grids, runner.part(0, 0.8))
        rank = self.best.rank(settings)
        if not settings.tuned and (rank.misses_limits or rank.is_tuned):
            self._search(self.problem.with_settings(tuned=True), grids, late)
        if settings.method == "auto" and self.best.encoding in PAPER_METHODS:
            # It won on a grid that was tuned for another, and may do better on its own.
            self._search(self.problem.with_settings(method=self.best.encoding), grids, late)
        self._trade_qubits(runner.part(0.8, 1))

    def history(self) -> tuple[Trace, ...]:
        best = Layout.of(self.best.grid)
        return tuple(
            Trace(str(c.layout), c.toffolis, *map(tuple, np.transpose(c.steps).tolist()))
            for c in sorted(self.candidates, key=lambda candidate: candidate.layout != best)
        )

    def front(self) -> tuple[FrontPoint, ...]:
        """The designs that meet the tolerance, and whose claims are as strong as the best one's."""
        points: list[FrontPoint] = []
        best = self.best.rank(self.problem.settings)
        for design in sorted(self.designs, key=lambda d: (d.logical_qubits, d.t_count)):
            is_cheaper = not points or design.t_count < points[-1].t_count
            rank = design.rank(self.problem.settings)
            if is_cheaper and not rank.excess_error and not rank.claims_less_than(best):
                qubits, layout = design.logical_qubits, str(Layout.of(design.grid))
                points.append(FrontPoint(qubits, design.t_count, layout, design.verified))
        return tuple(points)

    def _search(self, problem: Problem, grids: Sequence[Grid], runner: Runner) -> None:
        found = Search(problem, self.reference, runner.part(0, 0.8), self.steps).run(grids)
        if not found:
            return
        self.candidates += found
        winner, sound = found[0], [c for c in found[1:] if c.is_sound]
        # A rough count of Toffolis may be 15% out, so a close second is costed too.
        close = [c for c in sound[:1] if c.score < winner.score + 0.15]
        asked = problem.with_settings(tuned=self.problem.settings.tuned)

        def cost(candidates: Sequence[Candidate], runner: Runner) -> None:
            rules = ", tuned" * problem.settings.tuned
            entries = {f"{c.layout}{rules}": Entry(asked, c.grid, c.ceiling) for c in candidates}
            self._cost(entries, runner)

        cost([winner] if self._is_slow(winner.grid) else [winner, *close], runner.part(0.8, 1))
        # The search's own measure of the errors may pass a grid that the fresh check does not.
        checked = self.designs[-1]
        rank, best = (design.rank(problem.settings) for design in (checked, self.best))
        has_failed = rank.is_tuned or rank.claims_less_than(best)
        if winner.is_sound and has_failed and not problem.settings.tuned:
            cost(sound[:1], runner.part(1, 1))
        if "sizes" not in problem.choices and self._was_misjudged(winner, checked):
            again = Search(problem, self.reference, runner.part(1, 1), self.steps)
            self.candidates += (larger := again.enlarged(winner))
            cost(larger, runner.part(1, 1))
        if problem.settings.objective == "volume" or self.best.rank(problem.settings).misses_limits:
            narrow = sorted(sound, key=lambda c: math.prod(map(register_size, c.grid.sizes)))
            cost(narrow[:2], runner.part(1, 1))

    def _was_misjudged(self, candidate: Candidate, design: Summary) -> bool:
        """Whether a candidate's circuit has a large error that the search could not see.

        A sum of squares differs from the grid's Hamiltonian, most of all on modes of few points.
        """
        known = error_model(self.problem, self.reference, candidate.grid).uncertainty
        unseen = design.max_level_error - candidate.steps[-1][1] - known
        is_its_own = Layout.of(design.grid) == candidate.layout
        return is_its_own and unseen > ErrorBudget(self.problem.settings.tolerance).share("unseen")

    def _trade_qubits(self, runner: Runner) -> None:
        """Cost the best grid and bits at their narrowest, with no limit, and at limits between."""
        best, settings = self.best, self.problem.settings
        if best.rank(settings).misses_limits:
            return
        free = self.problem.with_settings(objective="t_count")
        rules = ", tuned" * settings.tuned

        def entries(limits: Sequence[int | None]) -> dict[str, Entry]:
            return {
                f"{Layout.of(best.grid)}{rules} in {limit or 'any number of'} qubits": Entry(
                    free.with_settings(max_qubits=limit), best.grid, best.ceiling, best.precision
                )
                for limit in limits
            }

        is_widest = settings.max_qubits is None and settings.objective == "t_count"
        ends = self._cost(entries([1] if is_widest else [1, None]), runner.part(0, 0.4))
        widths = [design.logical_qubits for design in (best, *ends)]
        # The T count falls fastest just above the narrowest width.
        steps = np.array([0.3] if self._is_slow(best.grid) else [0.2, 0.5])
        limits = np.rint(min(widths) * (max(widths) / min(widths)) ** steps).astype(int).tolist()
        apart = [limit for limit in limits if min(abs(limit - width) for width in widths) > 3]
        self._cost(entries(sorted(set(apart))), runner.part(0.4, 1))

    def _is_slow(self, grid: Grid) -> bool:
        """Whether a costing takes so long that fewer of them are made."""
        model = error_model(self.problem, self.reference, grid)
        return len(grid.sizes) > 6 or model.seconds(grid) > 0.3

    def _cost(self, entries: dict[str, Entry], runner: Runner) -> list[Summary]:
        tasks = {f"{e.problem.settings.method}: counting {name}": e for name, e in entries.items()}
        results = runner.map(functools.partial(_costed, self.reference), tasks)
        designs = [Summary.from_json(result) for result in results if result]
        self.designs += designs
        return designs
