"""Runs an optimisation's independent tasks, keeps their results, and reports its progress."""

import dataclasses
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

from rovib_pl.execution.checkpoint import Checkpoint, resumable_map
from rovib_pl.execution.executor import InProcess
from rovib_pl.execution.threads import on_one_thread

T = TypeVar("T")

# Hears the name of the stage that is running, and the fraction of all the work that is done.
Progress: TypeAlias = Callable[[str, float], object]


def silent(_stage: str, _done: float) -> None:
    """The Progress that shows nothing."""


@dataclass(frozen=True)
class Runner:
    """Runs one part of a job, which spans `start` to `end` on a progress bar from 0 to 1."""

    progress: Progress = silent
    executor: Executor = field(default_factory=InProcess)
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    start: float = 0.0
    end: float = 1.0

    def part(self, start: float, end: float) -> "Runner":
        """The runner for a part of this one's work, given in fractions of that work."""
        return dataclasses.replace(self, start=self._done(start), end=self._done(end))

    def announce(self, stage: str) -> None:
        self.progress(stage, self.start)

    def once(self, stage: str, function: Callable[[], Any]) -> Any:
        """The JSON result of `function`, run in this process unless the checkpoint has it."""
        self.announce(stage)
        if stage not in self.checkpoint:
            self.checkpoint[stage] = function()
        return self.checkpoint[stage]

    def map(self, function: Callable[[T], Any], tasks: Mapping[str, T]) -> list[Any]:
        """The JSON result of each task, which is known by its name in the checkpoint."""
        waiting = list(tasks)

        def finished(name: str, _result: object) -> None:
            waiting.remove(name)
            self.progress((waiting or [name])[0], self._done(1 - len(waiting) / len(tasks)))

        if waiting:
            self.announce(waiting[0])
        function = on_one_thread(function)  # a worker has a thread setting of its own
        return list(
            resumable_map(function, tasks, self.executor, self.checkpoint, finished).values()
        )

    def _done(self, fraction: float) -> float:
        return self.start + min(fraction, 1) * (self.end - self.start)
