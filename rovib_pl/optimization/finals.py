"""From the search's candidates to exact costs: the finalists, the descent, and the front."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from rovib_pl._arrays import in_64_bits
from rovib_pl.design.accuracy import SolvedErrors
from rovib_pl.design.design import design_on, rank
from rovib_pl.design.problem import Problem
from rovib_pl.design.reference import Reference
from rovib_pl.design.results import FrontPoint, Trace
from rovib_pl.encoding.methods import PAPER_METHODS
from rovib_pl.encoding.padding import register_size
from rovib_pl.encoding.recipe import Recipe
from rovib_pl.errors import InputError
from rovib_pl.execution.runner import Runner
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.optimization.candidates import Candidate, Layout
from rovib_pl.optimization.descent import descend
from rovib_pl.optimization.objective import Parameters
from rovib_pl.optimization.search import search

Record = dict[str, Any]  # a design's JSON

_CLOSE = math.log(1.15)  # a rough cost may be this far out
_SMOOTH_TABLE = 2**13  # entries from which a Walsh lookup may win, if no ceiling kinks the table
_SLOW_COSTING = 2e5  # states times levels, past which fewer designs are costed
_FEW_QUBITS = 3
_TINY_GRID = 2**7  # states


class Entry(NamedTuple):
    """A grid to be costed exactly."""

    problem: Problem
    grid: Grid
    ceiling: float | None
    recipe: Recipe | None = None


@in_64_bits
def _costed(reference: Reference, entry: Entry) -> Record | None:
    problem, grid, ceiling, recipe = entry
    try:
        return design_on(problem, reference, grid, ceiling, recipe=recipe).to_json()
    except InputError:  # too large for this method
        return None


@dataclass
class Finalists:
    """Collects every exactly costed design, starting with that of the untuned grid."""

    problem: Problem
    reference: Reference
    records: list[Record]
    candidates: list[Candidate] = field(default_factory=list)

    @property
    def best(self) -> Record:
        return min(self.records, key=lambda record: rank(record, self.problem.settings))

    def run(self, grids: Sequence[Grid], runner: Runner) -> None:
        """Search from `grids`, then cost the winner under other qubit limits."""
        self._tune(self.problem, grids, runner.part(0, 0.8))
        for rival in self._rivals(runner.part(0.8, 0.8)):
            self._tune(rival, grids, runner.part(0.8, 0.8))
        self._trade_qubits(runner.part(0.8, 1))

    def history(self) -> tuple[Trace, ...]:
        best = Layout.of(Grid.from_json(self.best["grid"]))
        return tuple(
            Trace(str(c.layout), c.toffolis, *map(tuple, np.transpose(c.steps).tolist()))
            for c in sorted(self.candidates, key=lambda candidate: candidate.layout != best)
        )

    def front(self) -> tuple[FrontPoint, ...]:
        points: list[FrontPoint] = []
        for record in sorted(self.records, key=lambda r: (r["logical_qubits"], r["t_count"])):
            is_cheaper = not points or record["t_count"] < points[-1].t_count
            if is_cheaper and not rank(record, self.problem.settings)[0]:
                layout = str(Layout.of(Grid.from_json(record["grid"])))
                qubits, t_count = record["logical_qubits"], record["t_count"]
                points.append(FrontPoint(qubits, t_count, layout, record["verified"]))
        return tuple(points)

    def _tune(self, problem: Problem, grids: Sequence[Grid], runner: Runner) -> None:
        candidates = search(problem, self.reference, grids, runner.part(0, 0.6))
        if not candidates:
            return
        winner, *others = candidates
        if self.reference.can_verify(problem, winner.grid) and Parameters(winner.grid).size:
            (finished,) = runner.part(0.6, 0.8).map(
                functools.partial(descend, SolvedErrors(problem, self.reference)),
                {f"{problem.settings.method}: descending on {winner.layout}": winner},
            )
            winner = Candidate.from_json(finished)
        self.candidates += [winner, *others]

        sound = [c for c in others if not c.misses]
        close = [c for c in sound[:1] if c.score < winner.score + _CLOSE]
        finalists = [winner] if self._is_slow(winner.grid) else [winner, *close]
        entries = {str(c.layout): Entry(problem, c.grid, c.ceiling) for c in finalists}
        if winner.ceiling is not None and math.prod(winner.grid.sizes) >= _SMOOTH_TABLE:
            entries[f"{winner.layout} with no ceiling"] = Entry(problem, winner.grid, None)
        self._cost(entries, runner.part(0.8, 1))
        if problem.settings.objective == "volume" or any(rank(self.best, problem.settings)[:2]):
            narrow = sorted(sound, key=lambda c: math.prod(map(register_size, c.grid.sizes)))
            entries = {str(c.layout): Entry(problem, c.grid, c.ceiling) for c in narrow[:2]}
            self._cost(entries, runner.part(1, 1))

    def _rivals(self, runner: Runner) -> list[Problem]:
        """The paper's methods that might beat the default one on grids of their own."""
        best, settings = self.best, self.problem.settings
        grid = Grid.from_json(best["grid"])
        if settings.method != "auto":
            return []
        is_tiny = self.problem.states(grid) <= _TINY_GRID
        methods = [method for method in PAPER_METHODS if is_tiny or method == best["encoding"]]
        rivals = [self.problem.with_settings(method=method) for method in methods]
        entries = {f"{r.settings.method} as a rival": Entry(r, grid, None) for r in rivals}
        *limits, cost = rank(best, settings)
        return [
            rival
            for rival, record in zip(rivals, self._cost(entries, runner), strict=True)
            if record and rank(record, settings) <= (*limits, 2 * cost)
        ]

    def _trade_qubits(self, runner: Runner) -> None:
        """Cost the best grid as narrow as it can be, with no limit, and at some limits between."""
        best, settings = self.best, self.problem.settings
        if any(rank(best, settings)[:2]):
            return
        grid = Grid.from_json(best["grid"])

        recipe = Recipe.from_json(best["precision"])

        def entries(limits: Sequence[int | None]) -> dict[str, Entry]:
            free = self.problem.with_settings(objective="t_count")
            return {
                f"the best grid in {limit or 'any number of'} qubits": Entry(
                    free.with_settings(max_qubits=limit), grid, best["ceiling_cm1"], recipe
                )
                for limit in limits
            }

        is_widest = settings.max_qubits is None and settings.objective == "t_count"
        ends = self._cost(entries([1] if is_widest else [1, None]), runner.part(0, 0.4))
        widths = [record["logical_qubits"] for record in (best, *ends) if record]
        # The T count falls fastest just above the narrowest width.
        steps = np.array([0.3] if self._is_slow(grid) else [0.1, 0.25, 0.5])
        limits = np.rint(min(widths) * (max(widths) / min(widths)) ** steps).astype(int).tolist()
        apart = [limit for limit in limits if min(abs(limit - w) for w in widths) > _FEW_QUBITS]
        self._cost(entries(sorted(set(apart))), runner.part(0.4, 1))

    def _is_slow(self, grid: Grid) -> bool:
        elements = self.problem.states(grid) * self.problem.settings.levels
        return elements > _SLOW_COSTING and self.reference.can_verify(self.problem, grid)

    def _cost(self, entries: dict[str, Entry], runner: Runner) -> list[Record | None]:
        tasks = {f"{e.problem.settings.method}: costing {name}": e for name, e in entries.items()}
        records = runner.map(functools.partial(_costed, self.reference), tasks)
        self.records += filter(None, records)
        return records
