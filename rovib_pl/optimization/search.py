"""The search over coordinates, frames, basis families and sizes.

It is a best-first search. A first look at a layout takes one measurement of its errors, and the
most hopeful layouts are then tuned by optax. Its length is set by a count of the work done, never
by the clock, so the same input always gives the same result.
"""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from rovib_pl.design.design import error_model
from rovib_pl.design.problem import Problem
from rovib_pl.design.reference import Reference
from rovib_pl.execution.runner import Runner
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.optimization.candidates import Candidate, Layout, Proposal, first_look, tuned
from rovib_pl.optimization.moves import neighbours, with_smallest_grown

# More of any of these finds a slightly cheaper design, in proportionally more time.
MOST_STEPS = 45  # evaluations of the loss in one descent
_MOST_DESCENTS = 5
_WORK_PER_MODE = 10.0  # in the error model's seconds; counted for 6 to 15 modes


@dataclass
class Search:
    """Finds candidates for a problem. With no `steps`, no parameter is tuned."""

    problem: Problem
    reference: Reference
    runner: Runner
    steps: int = MOST_STEPS
    _seen: dict[Layout, Candidate | None] = field(default_factory=dict)
    _tuned: dict[Layout, Candidate] = field(default_factory=dict)
    _expanded: set[Candidate] = field(default_factory=set)
    _spent: float = 0.0  # the share of the allowed work

    def run(self, grids: Sequence[Grid]) -> list[Candidate]:
        """Every tuned candidate and the best sound one that was only looked at, the best first.

        The search starts from the first of `grids`. The others give other coordinates and frames.
        """
        first, *others = grids
        self._look([Proposal(Layout.of(first), first)])
        # Until a candidate meets the tolerance, the search may take twice as long.
        while self._spent < (0.85 if self._to_beat < math.inf else 2) and self._advance(others):
            pass
        untuned = [c for c in self._seen.values() if c and c.layout not in self._tuned]
        spare = sorted((c for c in untuned if c.is_sound), key=lambda c: c.score)[:1]
        return sorted([*self._tuned.values(), *spare], key=lambda c: (not c.is_sound, c.score))

    def enlarged(self, candidate: Candidate) -> list[Candidate]:
        """The candidate with more points on its smallest modes, tuned again, if that is sound."""
        layout = with_smallest_grown(candidate.layout)
        for found in self._look([Proposal(layout, candidate.grid, candidate.ceiling)]):
            self._tune(found)
        return [found for found in self._tuned.values() if found.is_sound]

    def _advance(self, others: Sequence[Grid]) -> bool:
        """Look around the most hopeful candidate, or tune it. False if there is none left."""
        hopeful = [c for c in self._seen.values() if c and c.hope <= self._to_beat]
        hopeful = [c for c in hopeful if c not in self._expanded or c.layout not in self._tuned]
        near_misses = [
            c for c in self._tuned.values() if c.bound < self._to_beat and c not in self._expanded
        ]
        if not (hopeful or near_misses):
            return False
        candidate = min(hopeful or near_misses, key=lambda c: c.hope)
        # Looking around is put off once it would leave too little work for a descent.
        is_pressed = self._spent > 0.3 + 0.7 * len(self._tuned) / _MOST_DESCENTS
        if candidate.layout not in self._tuned and (candidate in self._expanded or is_pressed):
            self._tune(candidate)
            return True
        self._expanded.add(candidate)
        layouts = list(neighbours(self.problem, candidate))
        if candidate.layout in self._tuned and candidate.is_sound:
            layouts += [Layout.of(grid)._replace(sizes=candidate.grid.sizes) for grid in others]
        elif candidate.layout in self._tuned:
            layouts += map(Layout.of, others)
        self._look_around(candidate, layouts)
        return True

    def _look_around(self, candidate: Candidate, layouts: Iterable[Layout]) -> None:
        """Look at the new layouts a few at a time, until one is much more hopeful."""
        chosen, own = self.problem.choices.keys(), candidate.layout
        waiting = [
            Proposal(layout, candidate.grid, candidate.ceiling, min(self._to_beat, candidate.hope))
            for layout in dict.fromkeys(layouts)
            if layout not in self._seen
            and (layout.sizes == own.sizes or "sizes" not in chosen)
            and (layout[:3] == own[:3] or layout[:2] != own[:2] or not chosen & _FIXED_FAMILIES)
        ]
        # Where a look is dear, the next one is chosen knowing the result of the last.
        start, batch = self._spent, 3 if self._work(candidate.grid) < 0.02 else 1
        while waiting and self._spent < start + 0.12:
            found, waiting = self._look(waiting[:batch]), waiting[batch:]
            if any(each.hope < candidate.hope - 0.15 for each in found):
                break

    def _look(self, proposals: list[Proposal]) -> list[Candidate]:
        # Tuning as a rule divides errors by a few, and by far more where they may cancel.
        gain = 1.0 if not self.steps else 100.0 if self.problem.settings.tuned else 4.0
        results = self._runner.map(
            functools.partial(first_look, self.problem, self.reference, gain),
            {self._stage("looking at", proposal.layout): proposal for proposal in proposals},
        )
        for proposal, result in zip(proposals, results, strict=True):
            found = self._seen[proposal.layout] = result and Candidate.from_json(result)
            self._spent += max(self._work(found.grid) / 2 if found else 0, 0.006)
        return [found for proposal in proposals if (found := self._seen[proposal.layout])]

    def _tune(self, candidate: Candidate) -> None:
        work = self._work(candidate.grid)
        steps = min(self.steps, max(int(0.6 * min(1.1 - self._spent, 1) / work), 5))
        (result,) = self._runner.map(
            functools.partial(tuned, self.problem, self.reference),
            {self._stage("descending on", candidate.layout): (candidate, steps, self._to_beat)},
        )
        found = Candidate.from_json(result)
        self._seen[found.layout] = self._tuned[found.layout] = found
        self._spent += max(
            work * min(2 * len(found.steps), steps + 1), bool(steps) * 0.7 / _MOST_DESCENTS
        )

    @property
    def _to_beat(self) -> float:
        return min((c.score for c in self._tuned.values() if c.is_sound), default=math.inf)

    @property
    def _runner(self) -> Runner:
        return self.runner.part(self._spent, self._spent)

    def _work(self, grid: Grid) -> float:
        """The share of the allowed work that one step of a descent takes on this grid."""
        seconds = error_model(self.problem, self.reference, grid).seconds(grid)
        return seconds / (_WORK_PER_MODE * min(max(len(grid.sizes), 6), 15))

    def _stage(self, doing: str, layout: Layout) -> str:
        settings = self.problem.settings
        return f"{settings.method}{', tuned' * settings.tuned}: {doing} {layout}"


_FIXED_FAMILIES = {"families", "parameters"}  # the choices that leave a user's families alone
