"""The outcome of an optimisation, and its file."""

import dataclasses
import json
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rovib_pl._arrays import in_64_bits
from rovib_pl.design.design import Design, design_on
from rovib_pl.design.display import comparison_table
from rovib_pl.design.implications import Machine, Physical
from rovib_pl.design.problem import Problem
from rovib_pl.design.reference import Reference
from rovib_pl.design.start import attainable
from rovib_pl.design.summary import Summary
from rovib_pl.design.targets import FORMAT_VERSION, damaged, read_saved
from rovib_pl.errors import InputError
from rovib_pl.execution.checkpoint import write_atomically
from rovib_pl.execution.runner import Runner
from rovib_pl.execution.threads import on_one_thread
from rovib_pl.molecules.builtin import as_molecule
from rovib_pl.molecules.job import job_to_json
from rovib_pl.molecules.molecule import Model, Molecule


@dataclass(frozen=True)
class Trace:
    """How one candidate grid changed as it was tuned. Its Toffoli count is a rough one."""

    layout: str
    toffoli_per_step: int
    effective_zeta_cm1: tuple[float, ...]
    level_error_cm1: tuple[float, ...]

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Trace":
        zetas, errors = tuple(data["effective_zeta_cm1"]), tuple(data["level_error_cm1"])
        return cls(data["layout"], data["toffoli_per_step"], zetas, errors)


@dataclass(frozen=True)
class FrontPoint:
    """A design that meets the tolerance, and that no other found beats in both qubits and T."""

    logical_qubits: int
    t_count: int
    layout: str
    verified: bool


@dataclass(frozen=True, eq=False)
class Result:
    """What `optimize` found.

    Attributes:
        start: The design before the search, which is what `estimate` gives.
        best: The cheapest design that was found.
        history: How each candidate changed as it was tuned, the best one first.
        front: The designs that no other beats in both qubits and T gates, the narrowest first.

    Example:
        >>> import rovib_pl
        >>> result = rovib_pl.optimize("co", levels=2)
        >>> result.best.costing.t_count < result.start.costing.t_count
        True
    """

    start: Design
    best: Design
    history: tuple[Trace, ...] = dataclasses.field(default=(), repr=False)
    front: tuple[FrontPoint, ...] = dataclasses.field(default=(), repr=False)

    def _repr_html_(self) -> str:
        return comparison_table({"start": self.start, "best": self.best})

    def to_json(
        self,
        t_rate: float = Machine.t_rate,
        overlap: float | None = None,
        physical: Physical = None,
    ) -> dict[str, Any]:
        return {
            "start": self.start.to_json(t_rate, overlap, physical),
            "best": self.best.to_json(t_rate, overlap, physical),
            "front": [dataclasses.asdict(point) for point in self.front],
            "history": [dataclasses.asdict(trace) for trace in self.history],
        }


def save_result(
    result: Result | Design,
    path: str | os.PathLike[str],
    t_rate: float = Machine.t_rate,
    overlap: float | None = None,
    physical: Physical = None,
) -> None:
    """Write all that it takes to rebuild a result. The file is replaced whole or not at all.

    Args:
        result: What `optimize` or `estimate` returned.
        path: The JSON file to write.
        t_rate: T gates a second, for the run times in the file.
        overlap: A squared overlap to assume for the trial states, in place of the measured ones.
        physical: True, or a dictionary of hardware assumptions, to add a surface-code estimate.

    Example:
        >>> import pathlib, tempfile, rovib_pl
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "co.json")
        ...     rovib_pl.save_result(rovib_pl.estimate("co", levels=2), path)
        ...     path.exists()
        True
    """
    if isinstance(result, Design):
        result = Result(result, result)
    problem, path = result.best.problem, Path(path)
    content = {
        "format_version": FORMAT_VERSION,
        **result.to_json(t_rate, overlap, physical),
        "settings": dataclasses.asdict(problem.settings),
        "choices": plain_choices(problem),
        "tabulated": problem.tabulated,
        "job": problem.job and job_to_json(problem.job, path.absolute().parent),
    }
    write_atomically(path, (json.dumps(content, indent=1, allow_nan=False) + "\n").encode())


def plain_choices(problem: Problem) -> dict[str, Any]:
    """The choices about the grid, as JSON. A Coordinates object is known by its name."""
    return {
        name: np.asarray(getattr(value, "name", value)).tolist()
        for name, value in problem.choices.items()
    }


@on_one_thread
@in_64_bits
def load_result(
    path: str | os.PathLike[str], molecule: Molecule | Model | str | None = None
) -> Result:
    """Rebuild a saved result's designs and check them afresh.

    Args:
        path: A file that `save_result` or the command's `--output` wrote.
        molecule: Needed only if the molecule was made in Python, since a file never holds code.

    Returns:
        The Result. The designs in a file of the first release are tuned ones.

    Example:
        >>> import pathlib, tempfile, rovib_pl
        >>> design = rovib_pl.estimate("co", levels=2)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     rovib_pl.save_result(design, pathlib.Path(folder, "co.json"))
        ...     opened = rovib_pl.load_result(pathlib.Path(folder, "co.json"))
        >>> opened.best.costing.t_count == design.costing.t_count
        True
    """
    target = read_saved(Path(path), None if molecule is None else as_molecule(molecule))
    try:
        saved = [Summary.from_json(target.content[name]) for name in ("start", "best")]
        front = tuple(FrontPoint(**point) for point in target.content["front"])
        history = tuple(Trace.from_json(trace) for trace in target.content["history"])
    except (LookupError, TypeError, ValueError) as error:
        raise damaged(Path(path), error) from error
    attained = attainable(target.problem, saved[1].grid, Runner())
    problem, reference = attained.problem, attained.reference
    start, best = (attained.answer(rebuild(problem, reference, design)) for design in saved)
    return Result(start, best, history, front)


def rebuild(problem: Problem, reference: Reference, saved: Summary) -> Design:
    """The design on a saved grid: the same circuit, if its precision still applies."""
    known = saved.grid, saved.ceiling, saved.precision
    try:
        design = design_on(problem, reference, *known, tuned_because=saved.tuned_because)
    except InputError:
        design = design_on(problem, reference, saved.grid, saved.ceiling)
        warnings.warn(
            "the saved precision does not fit, so the bits were chosen anew", stacklevel=2
        )
    if abs(design.costing.t_count - saved.t_count) > 1e-3 * saved.t_count:
        change = (
            f"{design.costing.t_count:.4g} T, not the {saved.t_count:.4g} that it was saved with"
        )
        warnings.warn(f"the rebuilt design takes {change}", stacklevel=2)
    return design
