"""Turn what a user names (a molecule, a job file or a saved result) into a Problem."""

import dataclasses
import json
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias, TypedDict

from rovib_pl.design.problem import Problem, Settings, check_whole
from rovib_pl.design.summary import Summary
from rovib_pl.errors import InputError
from rovib_pl.execution.runner import Progress
from rovib_pl.grids.choices import CoordinateChoice, level_count
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.molecules.builtin import BUILTIN_NAMES
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.force_fields.formats import is_force_field
from rovib_pl.molecules.job import Job, builtin_job, job_from_json, read_job
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.molecules.spelling import hint

FORMAT_VERSION = 2

_SETTINGS = tuple(setting.name for setting in dataclasses.fields(Settings))
_LAYOUT = ("coordinates", "frame", "families", "sizes")


class Options(TypedDict, total=False):
    """What overrides a target's own settings. None leaves a setting as it is."""

    levels: int | None
    j: int | None
    tolerance: float | None
    max_qubits: int | None
    method: str | None
    objective: str | None
    exponent: float | None
    confidence: float | None
    tuned: bool | None
    expansion_order: int | None
    coordinates: CoordinateChoice
    frame: str | None
    families: str | Sequence[str] | None
    sizes: int | Sequence[int] | None


@dataclass(frozen=True, eq=False)
class Target:
    """A problem, with the `grid` and `ceiling` to use if the user or a saved result gave them.

    A saved result also has its whole JSON `content`, and the `saved` design to rebuild.
    """

    problem: Problem
    grid: Grid | None = None
    ceiling: float | None = None
    saved: Summary | None = None
    content: Mapping[str, Any] = field(default_factory=dict)

    def with_options(self, options: Options) -> "Target":
        """The target as the options leave it. A saved design keeps what they do not touch."""
        for name in options.keys() - {*Options.__annotations__, "count"}:
            raise InputError(f"unknown option {name!r}; {hint(name, Options.__annotations__)}")
        given: dict[str, Any] = {name: v for name, v in options.items() if v is not None}
        if "count" in given:
            given["levels"] = level_count(given["count"], given.get("levels"))
        problem = self.problem.with_settings(**{k: given[k] for k in _SETTINGS if k in given})
        molecule = _expanded(problem.molecule, given.get("expansion_order"))
        layout = {name: _one_or_each(given[name]) for name in _LAYOUT if name in given}
        choices = {**problem.choices, **layout}
        if layout.keys() & {"coordinates", "families"}:
            choices.pop("parameters", None)  # they belonged to other bases

        changed = dataclasses.replace(problem, molecule=molecule, choices=choices)
        if layout:
            return Target(changed)
        if (changed.settings, molecule) == (self.problem.settings, self.problem.molecule):
            return Target(changed, self.grid, self.ceiling, self.saved)
        return Target(changed, self.grid, self.ceiling)


Source: TypeAlias = Molecule | Model | Job | Target | str | os.PathLike[str]


def load_target(
    source: Source, executor: Executor | None = None, progress: Progress | None = None
) -> Target:
    """The problem that a molecule, a built-in name, a job or a saved result stands for.

    A job's calculator is sampled with the `executor`, and reports its `progress`.
    """
    if isinstance(source, Target):
        return source
    if isinstance(source, Molecule | Model):
        return Target(Problem(source))
    if isinstance(source, Job):
        return Target(Problem(source.molecule, Settings(**source.run), source.grid, source))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a target is a molecule, a name or a path; got {type(source).__name__}")
    if isinstance(source, str) and source.lower() in BUILTIN_NAMES:
        return load_target(builtin_job(source))
    path = Path(os.path.expanduser(source))
    if not os.path.exists(path) and not path.suffix and len(path.parts) <= 1:
        advice = hint(str(source), BUILTIN_NAMES)
        raise InputError(f"unknown molecule {str(source)!r}, and no such job file; {advice}")
    if path.suffix.lower() in (".xyz", ".py"):
        raise InputError(f"{path} is not a job; name it in a TOML job file, and give that instead")
    if is_force_field(path):
        return load_target(read_job(path))
    if path.suffix.lower() == ".json" or File.read(path).text().lstrip().startswith("{"):
        return read_saved(path)
    return load_target(read_job(path, executor=executor, progress=progress))


def read_saved(path: Path, molecule: Molecule | Model | None = None) -> Target:
    """A saved result. One whose molecule was made in Python needs that `molecule`."""
    content = _migrated(_saved_content(path))
    if molecule is None and content.get("job", {}) is None:
        raise InputError(
            f"the molecule of {path} was made in Python; open it with load_result(path, molecule)"
        )
    try:
        job = None if molecule else job_from_json(content["job"], path.parent)
        molecule = _expanded(molecule or job.molecule, content["best"]["expansion_order"])  # type: ignore[union-attr]
        settings, choices = Settings(**content["settings"]), dict(content["choices"])
        problem = Problem(molecule, settings, choices, job, bool(content["tabulated"]))
        best = Summary.from_json(content["best"])
        return Target(problem, best.grid, best.ceiling, best, content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        raise damaged(path, error) from error


def damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"the saved result {path} is damaged ({error!r}); run its job again")


def _saved_content(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(File.read(path).text())
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: {error.msg}; give a result that --output saved"
        ) from None
    if not isinstance(content, dict) or "format_version" not in content:
        raise InputError(f"{path} has no format_version; give a result that --output saved")
    if content["format_version"] not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format_version {content['format_version']!r}, but this release reads "
            f"1 to {FORMAT_VERSION}; upgrade rovib-pl"
        )
    return content


def _migrated(content: dict[str, Any]) -> dict[str, Any]:
    """Format 1 knew only tuned designs, and only potentials that are tables."""
    if content["format_version"] > 1 or not isinstance(content.get("settings"), dict):
        return content
    return {**content, "settings": {**content["settings"], "tuned": True}, "tabulated": True}


def _expanded(molecule: Molecule | Model, order: int | None) -> Molecule | Model:
    if order is None or order == molecule.expansion_order:
        return molecule
    order = check_whole("the expansion order", order, 1)
    return dataclasses.replace(molecule, expansion_order=order)


def _one_or_each(value: Any) -> Any:
    """A list of one entry stands for every mode."""
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value
