"""One choice of coordinates, frame, families and sizes: its first look, and then its tuning."""

import contextlib
import dataclasses
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rovib_pl._arrays import in_64_bits
from rovib_pl.design.design import error_model
from rovib_pl.design.problem import Problem
from rovib_pl.design.reference import Reference
from rovib_pl.errors import InputError
from rovib_pl.execution.threads import COUNTING
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.molecules.coordinates.system import Coordinates
from rovib_pl.optimization.descent import Loss, Point, descend
from rovib_pl.resources.costing import rough_toffolis

# By how much tuning may still lower a first look's effective zeta, as a logarithm. A larger
# allowance overlooks fewer layouts, and tunes more of them in vain.
_NORM_ALLOWANCE = 0.05


class Layout(NamedTuple):
    """The choices that no gradient can make."""

    coordinates: Coordinates
    frame: str
    families: tuple[str, ...]
    sizes: tuple[int, ...]

    @classmethod
    def of(cls, grid: Grid) -> "Layout":
        return cls(grid.coordinates, grid.frame, grid.families, grid.sizes)

    def __str__(self) -> str:
        families = self.families if len(set(self.families)) > 1 else self.families[:1]
        name = f"{self.coordinates.name} {'x'.join(map(str, self.sizes))} {','.join(families)}"
        return name if self.frame == "bond" else f"{name} in the {self.frame} frame"


@dataclass(frozen=True, eq=False)
class Candidate:
    """A grid and its ceiling, with the `toffolis` of a walk step before its bits are searched.

    `score` is the logarithm of the cost, and `hope` is what tuning might yet bring that down to.
    `steps` has the effective zeta and the level error along the way, in cm^-1.
    """

    grid: Grid
    ceiling: float | None
    toffolis: int
    score: float
    hope: float
    is_sound: bool
    by_mode: list[float]
    steps: list[tuple[float, float]]

    @property
    def layout(self) -> Layout:
        return Layout.of(self.grid)

    @property
    def bound(self) -> float:
        """The score, were there no level error."""
        return math.log(self.toffolis * self.steps[-1][0])

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "grid": self.grid.to_json()}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Candidate":
        return cls(**{**data, "grid": Grid.from_json(data["grid"])})


class Proposal(NamedTuple):
    """A layout, a `known` grid and ceiling from which it was reached, and the score to beat."""

    layout: Layout
    known: Grid
    ceiling: float | None = None
    to_beat: float = math.inf


@in_64_bits
def first_look(
    problem: Problem, reference: Reference, gain: float, proposal: Proposal
) -> dict[str, Any] | None:
    """A layout's untuned Candidate as JSON. Its hope is that tuning divides its errors by `gain`.

    A layout that cannot be built, or that would be too dear even with no error, gives None.
    """
    settings, points = problem.settings, []
    try:
        grids = _starts(problem, proposal)
        loss = _loss(problem, reference, grids[0])
        hamiltonian = problem.hamiltonian(grids[0], proposal.ceiling)
        with COUNTING:
            limits = settings.tolerance, settings.max_qubits
            toffolis = rough_toffolis(hamiltonian, settings.method, *limits)
        bound = math.log(toffolis * loss.effective_zeta(hamiltonian, None))
    except InputError:
        return None
    for grid in grids if bound - _NORM_ALLOWANCE < proposal.to_beat else ():
        with contextlib.suppress(InputError):
            points.append(loss.at(grid, None))
    if not points:
        return None
    point = min(points, key=lambda each: each.loss)
    hamiltonian = problem.hamiltonian(point.grid)
    ceiling = loss.model.first_ceiling(hamiltonian, point.errors)
    zeta = float(loss.effective_zeta(hamiltonian, ceiling))
    bound, signed = math.log(toffolis * zeta), point.errors.signed
    hoped = loss.of_errors({source: parts / gain for source, parts in signed.items()})
    score, hope = bound + loss.of_errors(signed), bound + hoped - _NORM_ALLOWANCE
    by_mode, steps = point.errors.by_mode.tolist(), [(zeta, point.errors.total)]
    found = Candidate(point.grid, ceiling, toffolis, score, hope, point.is_sound, by_mode, steps)
    return found.to_json()


@in_64_bits
def tuned(
    problem: Problem, reference: Reference, task: tuple[Candidate, int, float]
) -> dict[str, Any]:
    """A candidate after at most so many steps, as JSON. The task ends with the score to beat."""
    candidate, most_steps, to_beat = task
    loss, price = _loss(problem, reference, candidate.grid), math.log(candidate.toffolis)
    path = descend(loss, loss.at(candidate.grid, candidate.ceiling), most_steps, to_beat - price)
    best: Point = min(path, key=lambda point: (not point.is_sound, point.loss))
    steps = [(point.effective_zeta, point.errors.total) for point in path[: path.index(best) + 1]]
    score, by_mode = price + best.loss, best.errors.by_mode.tolist()
    return Candidate(
        best.grid, best.ceiling, candidate.toffolis, score, score, best.is_sound, by_mode, steps
    ).to_json()


def _loss(problem: Problem, reference: Reference, grid: Grid) -> Loss:
    return Loss(problem, error_model(problem, reference, grid), float(reference.energies[-1]))


def _starts(problem: Problem, proposal: Proposal) -> list[Grid]:
    """The surface's own grid of a layout, and one that keeps what it can of the known grid."""
    layout, known = proposal.layout, proposal.known
    if layout == Layout.of(known):
        return [known]
    fresh = problem.start_grid(**layout._asdict())
    bases = tuple(
        dataclasses.replace(old, size=new.size)
        if old.family == new.family and np.isclose(old.size, new.size, rtol=0.35)
        else new
        for old, new in zip(known.bases, fresh.bases, strict=True)
    )
    if known.coordinates != layout.coordinates or bases == fresh.bases:
        return [fresh]
    return [fresh, dataclasses.replace(fresh, bases=bases)]
