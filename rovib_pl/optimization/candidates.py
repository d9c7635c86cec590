"""One choice of coordinates, families and sizes, fitted and roughly priced."""

import contextlib
import dataclasses
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rovib_pl._arrays import in_64_bits
from rovib_pl.design.accuracy import ErrorModel, GridErrors, SolvedErrors
from rovib_pl.design.few_modes import FewModes
from rovib_pl.design.problem import Problem
from rovib_pl.design.reference import Reference
from rovib_pl.encoding.norm import effective_zeta
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.molecules.coordinates.system import Coordinates
from rovib_pl.optimization.objective import Parameters, loss, room_for_error
from rovib_pl.optimization.screening import first_ceiling, fit
from rovib_pl.resources.costing import rough_toffolis

_MOST_FROM_TUNING = 0.15  # the share of a start's effective zeta that a fit may still remove


class Layout(NamedTuple):
    """The choices that no gradient can make."""

    coordinates: Coordinates
    families: tuple[str, ...]
    sizes: tuple[int, ...]

    @classmethod
    def of(cls, grid: Grid) -> "Layout":
        return cls(grid.coordinates, grid.families, grid.sizes)

    def __str__(self) -> str:
        families = self.families if len(set(self.families)) > 1 else self.families[:1]
        return f"{self.coordinates.name} {'x'.join(map(str, self.sizes))} {','.join(families)}"


@dataclass(frozen=True, eq=False)
class Candidate:
    """A tuned grid. `steps` has the effective zeta and the level error along the way, in cm^-1.

    `used` is the share of the tolerance's room that the last error takes, and `toffolis` are those
    of a walk step before its bits are searched.
    """

    grid: Grid
    ceiling: float | None
    steps: list[tuple[float, float]]
    used: float
    by_mode: tuple[float, ...]
    toffolis: int

    @property
    def layout(self) -> Layout:
        return Layout.of(self.grid)

    @property
    def bound(self) -> float:
        """The logarithm of the cost, were there no level error."""
        return math.log(self.toffolis * self.steps[-1][0])

    @property
    def score(self) -> float:
        """The logarithm of the cost."""
        return float(loss(self.toffolis * self.steps[-1][0], self.used))

    @property
    def misses(self) -> bool:
        return self.used >= 1

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "grid": self.grid.to_json()}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Candidate":
        return cls(**{**data, "grid": Grid.from_json(data["grid"])})


class Task(NamedTuple):
    """A layout to screen, a grid that is tuned already, and the logarithm of the cost to beat."""

    layout: Layout
    known: Grid
    to_beat: float = math.inf


@in_64_bits
def screen(
    problem: Problem, reference: Reference, solved: bool, task: Task
) -> dict[str, Any] | None:
    """The Candidate of a layout, as JSON. Its errors come from an eigensolve if `solved`.

    A layout that cannot be built, or that would be too dear even with no error, gives None.
    """
    try:
        candidate = _screened(problem, reference, solved, task)
    except InputError:
        return None
    return None if candidate is None else candidate.to_json()


def _screened(problem: Problem, reference: Reference, solved: bool, task: Task) -> Candidate | None:
    settings, top = problem.settings, float(reference.energies[-1])
    model = (
        SolvedErrors(problem, reference) if solved else FewModes(problem, task.layout.coordinates)
    )
    starts = _starts(problem, model, task.layout, task.known)
    grid, reading = min(starts, key=lambda start: start[1].error)
    ceiling = None
    if reading.states is not None and settings.method == "auto":
        ceiling = first_ceiling(problem, grid, reading.states.dense(), top)
        reading = model.read(grid, ceiling, reading)

    hamiltonian = problem.hamiltonian(grid, ceiling)
    toffolis = rough_toffolis(hamiltonian, settings.method, settings.tolerance, settings.max_qubits)
    zeta = float(effective_zeta(hamiltonian, top, settings.method))
    if math.log(toffolis * zeta * (1 - _MOST_FROM_TUNING)) > task.to_beat:
        return None

    scale = zeta / reading.effective_zeta  # an estimate's zeta is only in proportion
    to_beat = task.to_beat - math.log(toffolis * scale)
    tuned = fit(problem, model, Parameters(grid, ceiling, top), reading, to_beat)
    steps = [(scale * own, error) for own, error in tuned.steps]
    used = tuned.reading.error / room_for_error(settings.tolerance, model.uncertainty)
    return Candidate(tuned.grid, tuned.ceiling, steps, used, tuned.reading.by_mode, toffolis)


def _starts(
    problem: Problem, model: ErrorModel, layout: Layout, known: Grid
) -> list[tuple[Grid, GridErrors]]:
    """The surface's own grid of that layout, and one that keeps what it can of the known grid."""
    if layout == Layout.of(known):
        return [(known, model.read(known, None))]
    fresh = problem.start_grid(**layout._asdict())
    starts = [(fresh, model.read(fresh, None))]
    if known.coordinates == layout.coordinates:
        bases = tuple(
            dataclasses.replace(old, size=new.size)
            if old.family == new.family and np.isclose(old.size, new.size, rtol=0.35)
            else new
            for old, new in zip(known.bases, fresh.bases, strict=True)
        )
        kept = dataclasses.replace(known, bases=bases)
        with contextlib.suppress(InputError):  # with more points it may leave the surface
            starts.append((kept, model.read(kept, None, starts[0][1])))
    return starts
