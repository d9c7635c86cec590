"""What is asked for: a molecule, the levels and limits, and any choices about its grid."""

import dataclasses
import math
import numbers
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from rovib_pl._arrays import Array
from rovib_pl.encoding.methods import METHOD_NAMES
from rovib_pl.errors import InputError
from rovib_pl.grids.start import start_grid
from rovib_pl.hamiltonian.build import DEFAULT_EXPONENT, build_hamiltonian, with_ceiling
from rovib_pl.hamiltonian.grid import Grid, check_grid
from rovib_pl.hamiltonian.request import MAX_COUNT, MAX_J
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.molecules.job import Job
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.molecules.spelling import hint
from rovib_pl.resources.budget import Objective
from rovib_pl.resources.qpe import checked_confidence

OBJECTIVES = ("t_count", "volume")
LOOSEST_TOLERANCE = 1e6


def check_whole(name: str, value: object, least: int, most: float = math.inf) -> int:
    """`value` as a Python integer, if it is one within the bounds."""
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (is_whole and least <= value <= most):  # type: ignore[operator]
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {span}; got {value!r}")
    return int(value)  # type: ignore[call-overload]


def _check_positive(name: str, value: object, most: float) -> float:
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_real and 0 < float(value) <= most):  # type: ignore[arg-type]
        raise InputError(f"{name} must be a positive number, at most {most:g}; got {value!r}")
    return float(value)  # type: ignore[arg-type]


def _check_name(name: str, value: object, choices: Collection[str]) -> str:
    for choice in choices:
        if str(value).lower().replace("_", "-") == choice.replace("_", "-"):
            return choice
    raise InputError(f"unknown {name} {value!r}; {hint(str(value), choices)}")


@dataclass(frozen=True)
class Settings:
    """The lowest `levels` levels of angular momentum `j`, each within `tolerance` cm^-1 in all.

    `exponent` is an assumption: a table too large to build needs (entries) ** exponent Walsh terms.
    One run lands with probability `confidence`. With None, one standard deviation is budgeted.
    A `tuned` design need only fit the energies of this one surface, and its errors may cancel.
    """

    levels: int = 10
    j: int = 0
    tolerance: float = 1.0
    max_qubits: int | None = None
    method: str = "auto"
    objective: Objective = "t_count"
    exponent: float = DEFAULT_EXPONENT
    confidence: float | None = None
    tuned: bool = False

    def __post_init__(self) -> None:
        limit = self.max_qubits
        checked = {
            "levels": check_whole("the number of levels", self.levels, 1, MAX_COUNT),
            "j": check_whole("J", self.j, 0, MAX_J),
            "tolerance": _check_positive("the tolerance", self.tolerance, LOOSEST_TOLERANCE),
            "max_qubits": None if limit is None else check_whole("the qubit limit", limit, 1),
            "method": _check_name("method", self.method, METHOD_NAMES),
            "objective": _check_name("objective", self.objective, OBJECTIVES),
            "exponent": _check_positive("the exponent", self.exponent, 1),
            "confidence": checked_confidence(self.confidence),
        }
        if not isinstance(self.tuned, bool | np.bool_):
            raise InputError(f"tuned must be True or False; got {self.tuned!r}")
        for name, value in (checked | {"tuned": bool(self.tuned)}).items():
            object.__setattr__(self, name, value)


@dataclass(frozen=True, eq=False)
class Problem:
    """A request. `choices` are those of a job file's [grid] table; what they omit is left free.

    `job` says how to make the molecule again, unless it was made in Python. A `tabulated` problem
    holds its potential as tables even if it is a series, as the results of format 1 did.
    """

    molecule: Molecule | Model
    settings: Settings = Settings()
    choices: Mapping[str, Any] = field(default_factory=dict)
    job: Job | None = None
    tabulated: bool = False

    def start_grid(self, **layout: Any) -> Grid:
        """The grid derived from the surface, with `layout` where the choices leave room."""
        given = {**layout, **self.choices}
        parameters = given.pop("parameters", None)
        grid = start_grid(self.molecule, count=self.settings.levels, j=self.settings.j, **given)
        if parameters is not None:
            grid = _with_parameters(grid, parameters)
            check_grid(self.molecule, grid)
        return grid

    def hamiltonian(self, grid: Grid, ceiling: Array | None = None) -> Hamiltonian:
        """The Hamiltonian on `grid`, with its potential capped at `ceiling`. It can be traced."""
        settings = self.settings
        form: Literal["tables"] | None = "tables" if self.tabulated else None
        built = build_hamiltonian(
            self.molecule, grid, settings.j, exponent=settings.exponent, form=form
        )
        return built if ceiling is None else with_ceiling(built, ceiling)

    def states(self, grid: Grid) -> int:
        """The dimension of the Hamiltonian on `grid`."""
        return math.prod(grid.sizes) * (2 * self.settings.j + 1 if grid.sizes[1:] else 1)

    def with_settings(self, **changes: Any) -> "Problem":
        return dataclasses.replace(self, settings=dataclasses.replace(self.settings, **changes))


def _with_parameters(grid: Grid, parameters: Sequence[Mapping[str, float]]) -> Grid:
    if len(parameters) != len(grid.bases):
        raise InputError(
            f"parameters has {len(parameters)} entries; give one for each of "
            f"{', '.join(grid.labels)}"
        )
    bases = []
    for label, basis, given in zip(grid.labels, grid.bases, parameters, strict=True):
        values = {name.lower(): float(value) for name, value in given.items()}
        for name in sorted(values.keys() - basis.parameters.keys()):
            advice = hint(name, basis.parameters) if basis.parameters else "give it none"
            raise InputError(f"the {basis.family} basis of {label} has no {name!r}; {advice}")
        bases.append(dataclasses.replace(basis, parameters={**basis.parameters, **values}))
    return dataclasses.replace(grid, bases=tuple(bases))
