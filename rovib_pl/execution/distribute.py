"""Share the evaluation of a potential among an executor's workers."""

import functools
import time
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from rovib_pl._arrays import Array, is_traced
from rovib_pl.execution.executor import InProcess
from rovib_pl.molecules.molecule import Model, Molecule, Surface
from rovib_pl.molecules.surfaces.series import Series

M = TypeVar("M", Molecule, Model)

# Less work than this is done sooner here than it is sent away.
_WORTH_SENDING_SECONDS = 0.2
_SAMPLE_POINTS = 64  # timed here first: more give a better forecast, but are not shared out
_MOST_TASKS = 256  # more balance the workers better, but each costs the scheduler time


def distributed(molecule: M, executor: Executor) -> M:
    """The same molecule, with every slow batch of its surface shared among the workers."""
    # A series is quick to evaluate, and wrapping it would hide its structure.
    if isinstance(executor, InProcess) or isinstance(molecule.surface, Series):
        return molecule
    return replace(molecule, surface=_DistributedSurface(molecule.surface, executor))


@dataclass(frozen=True, eq=False)
class _DistributedSurface:
    surface: Surface
    executor: Executor

    def __call__(self, points: Array) -> Array:
        if is_traced(points) or len(points) <= _SAMPLE_POINTS:
            return self.surface(points)
        start = time.perf_counter()
        sample, rest = self.surface(points[:_SAMPLE_POINTS]), points[_SAMPLE_POINTS:]
        seconds = (time.perf_counter() - start) * len(rest) / _SAMPLE_POINTS
        tasks = min(int(seconds / _WORTH_SENDING_SECONDS), _MOST_TASKS, len(rest))
        if tasks < 2:
            return np.concatenate([sample, self.surface(rest)])
        pieces = np.array_split(np.asarray(rest), tasks)
        return np.concatenate([sample, *self.executor.map(self.surface, pieces)])

    def __reduce__(self) -> tuple[Any, ...]:
        # A task that is already on a worker evaluates the surface there.
        return functools.partial, (self.surface,)
