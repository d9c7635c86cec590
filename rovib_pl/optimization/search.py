"""The search over coordinates, basis families and sizes.

It is a local search from the best candidate so far. Its length is set by a count of the work done,
never by the clock, so the same input always gives the same result.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from rovib_pl.design.few_modes import SAFETY
from rovib_pl.design.problem import LOOSEST_TOLERANCE, Problem
from rovib_pl.design.reference import Reference
from rovib_pl.execution.runner import Runner
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.optimization.candidates import Candidate, Layout, Task, screen
from rovib_pl.optimization.moves import cheaper, more_accurate
from rovib_pl.optimization.objective import Parameters
from rovib_pl.optimization.screening import step_work

_BATCH = 3  # candidates that are screened side by side, the same on a cluster as here
_QUICK_SOLVE = 2e5  # states times levels up to which eigensolves do all the screening
_TUNED_AWAY = 3.0  # times the tolerance: an estimated error that eigensolves can as a rule mend

# The work allowed: so many fits, or so much in the units of `step_work`.
_MOST_FITS, _MOST_WORK = 12, 75.0
_OVERTIME = 1.6  # times that, for the last repairs
_SETTING_UP = 2  # steps' worth of work that come before a fit's first

_RIVAL = math.log(1.5)  # other coordinates are searched while they are within this of the best
_WORTH_REPAIRING, _WORTH_OVERTIME = math.log(0.9), math.log(0.85)
_ACCURATE, _FAR_OFF, _BEYOND_REPAIR = 0.3, 3.0, 300.0  # shares of the room for error


def search(
    problem: Problem, reference: Reference, grids: Sequence[Grid], runner: Runner
) -> list[Candidate]:
    """Every candidate that was fitted, the best first. `grids` are where the search starts."""
    if reference.convergence is None:
        return _Search(problem, reference, False, runner).run(grids)
    estimated = []
    if problem.states(grids[0]) * problem.settings.levels > _QUICK_SOLVE:
        # The estimate's margin of safety is not needed, since eigensolves follow.
        tolerance = min(_TUNED_AWAY * SAFETY * problem.settings.tolerance, LOOSEST_TOLERANCE)
        looser = problem.with_settings(tolerance=tolerance)
        estimated = _Search(looser, reference, False, runner.part(0, 0.35)).run(grids)
        grids, runner = [*(c.grid for c in estimated), *grids][:1], runner.part(0.35, 1)
    grids = [grid for grid in grids if reference.can_verify(problem, grid)]
    return _Search(problem, reference, True, runner).run(grids) or estimated


@dataclass
class _Search:
    problem: Problem
    reference: Reference
    solved: bool
    runner: Runner
    tried: dict[Layout, Candidate | None] = field(default_factory=dict)
    spent: float = 0.0  # of the work allowed

    def run(self, grids: Sequence[Grid]) -> list[Candidate]:
        self._screen([Task(Layout.of(grid), grid) for grid in grids[:1]])
        to_beat = min((c.score for c in self._ranked() if not c.misses), default=math.inf)
        self._screen([Task(Layout.of(grid), grid, to_beat + _RIVAL) for grid in grids[1:]])
        while (ranked := self._ranked()) and self.spent < (2 if ranked[0].misses else 1):
            if not self._screen_batch(self._proposals(ranked)):
                break
        while (ranked := self._ranked()) and self.spent < _OVERTIME:
            if not self._screen_batch(self._last_repairs(ranked)):
                break
        return self._ranked()

    def _screen_batch(self, proposals: Iterator[Task]) -> bool:
        """Screen the first few layouts, and say whether there were any."""
        batch: dict[Layout, Task] = {}
        for task in proposals:
            if batch.setdefault(task.layout, task) and len(batch) == _BATCH:
                break
        self._screen(list(batch.values()))
        return bool(batch)

    def _last_repairs(self, ranked: list[Candidate]) -> Iterator[Task]:
        """Repairs of the candidates that would be much cheaper than the best, and barely miss."""
        best = ranked[0]
        for candidate in sorted(ranked, key=lambda c: c.bound):
            is_close = _ACCURATE < candidate.used < _FAR_OFF
            if is_close and candidate.bound < best.score + _WORTH_OVERTIME:
                yield from self._moves(candidate, True, best)

    def _ranked(self) -> list[Candidate]:
        return sorted(filter(None, self.tried.values()), key=lambda c: (c.misses, c.score))

    def _screen(self, tasks: list[Task]) -> None:
        stage = f"{self.problem.settings.method}: {'fitting' if self.solved else 'estimating'}"
        results = self.runner.part(self.spent, self.spent).map(
            functools.partial(screen, self.problem, self.reference, self.solved),
            {f"{stage} {task.layout}": task for task in tasks},
        )
        for task, result in zip(tasks, results, strict=True):
            candidate = self.tried[task.layout] = result and Candidate.from_json(result)
            work = step_work(
                self.problem, Parameters(candidate.grid if candidate else task.known), self.solved
            )
            work *= _SETTING_UP + (len(candidate.steps) - 1 if candidate else 0)
            self.spent += max(work / _MOST_WORK, (1 if candidate else 0.25) / _MOST_FITS)

    def _proposals(self, ranked: list[Candidate]) -> Iterator[Task]:
        """In turn: moves from the best, repairs of cheap near misses, and moves of rivals."""
        best = ranked[0]
        leaders = {c.grid.coordinates: c for c in reversed(ranked)}
        rivals = [c for c in leaders.values() if c is not best and c.bound < best.score + _RIVAL]
        near_misses = [
            c
            for c in ranked[1:]
            if c.bound < best.score + _WORTH_REPAIRING and _ACCURATE < c.used < _BEYOND_REPAIR
        ]
        queues = (
            self._moves(best, best.misses, best),
            itertools.chain(*(self._moves(c, True, best) for c in near_misses)),
            itertools.chain(*(self._moves(c, c.misses, c) for c in rivals)),
        )
        return filter(None, itertools.chain(*itertools.zip_longest(*queues)))

    def _moves(self, candidate: Candidate, repair: bool, to_beat: Candidate) -> Iterator[Task]:
        for layout in (more_accurate if repair else cheaper)(self.problem, candidate):
            if self._is_allowed(layout, candidate.grid) and not self._is_settled(layout):
                yield Task(layout, candidate.grid, math.inf if to_beat.misses else to_beat.score)

    def _is_allowed(self, layout: Layout, known: Grid) -> bool:
        """Whether a layout keeps to the user's choices."""
        chosen = self.problem.choices.keys()
        keeps_sizes = layout.sizes == known.sizes or "sizes" not in chosen
        keeps_families = layout.families == known.families or not chosen & {
            "families",
            "parameters",
        }
        return keeps_sizes and keeps_families

    def _is_settled(self, layout: Layout) -> bool:
        """Whether a layout was tried, or one with more points in the same bases was far off."""
        return layout in self.tried or any(
            other[:2] == layout[:2] and all(map(int.__le__, layout.sizes, other.sizes))
            for other, candidate in self.tried.items()
            if candidate is not None and candidate.used > _FAR_OFF
        )
