"""Job files, and jobs kept inside saved results."""

import base64
import contextlib
import os
import zlib
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.assembly import assemble, calculator_atoms
from rovib_pl.molecules.calculators.fitting import fit_calculator
from rovib_pl.molecules.calculators.samples import Progress, Samples, calculation_of
from rovib_pl.molecules.custom import probes
from rovib_pl.molecules.files.schema import JOB
from rovib_pl.molecules.files.settings import checked, read_toml
from rovib_pl.molecules.files.text import LARGEST_FILE, File
from rovib_pl.molecules.force_fields.formats import (
    FILE_KEYS,
    force_field_paths,
    is_force_field,
)
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.molecules.surfaces.script import Script, digest_of, is_calculator

_DATA_KEYS = {"xyz": "molecule", "table": "potential", "coefficients": "potential"}


@dataclass(frozen=True, eq=False, repr=False)
class Job:
    """A molecule, with the tables, data files and Python file that it was made from."""

    molecule: Molecule | Model
    tables: Mapping[str, Any]
    files: Mapping[str, File]
    script: Script | None = None

    def __repr__(self) -> str:
        return f"<Job {self.molecule.name}>"

    @property
    def grid(self) -> dict[str, Any]:
        """The choices given in [grid], with the atoms of a Z-matrix counted from 0."""
        grid = dict(self.tables.get("grid", {}))
        if isinstance(rows := grid.get("coordinates"), list):
            grid["coordinates"] = tuple(tuple(atom - 1 for atom in row) for row in rows)
        return grid

    @property
    def run(self) -> dict[str, Any]:
        """The settings given in [run]."""
        return dict(self.tables.get("run", {}))


def read_job(
    path: str | Path, *, executor: Executor | None = None, progress: Progress | None = None
) -> Job:
    """Read a job file or a force-field file. A `python` key in a job runs the file that it names.

    Args:
        path: A TOML job file, or a force field from Gaussian, CFOUR, MidasCpp or VHCI.
        executor: Computes the points of an ASE calculator, if the job names one.
        progress: Called as `progress(stage, fraction)` while that calculator is sampled.

    Returns:
        The job, which has the `molecule` and the settings of `grid` and `run`.

    **Example**

    >>> import pathlib, tempfile, rovib_pl
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "hdo.toml")
    ...     _ = path.write_text('molecule = {builtin = "water", symbols = ["O", "H", "D"]}')
    ...     rovib_pl.read_job(path)
    <Job hdo>
    """
    path = Path(path)
    if is_force_field(path):
        tables = _force_field_tables(path)
        files = {key: File.read(place) for key, place in force_field_paths(path).items()}
        return Job(assemble(tables, files, None), tables, files)
    written = read_toml(File.read(path))
    if not written:
        raise InputError(f"{path.name} is empty; give a job or a finished force-field file")
    try:
        tables = _tables(written, name=path.stem)
        files = {key: File.read(place) for key, place in _data_paths(path, tables).items()}
        script = None
        if python := _python(tables):
            script = Script(_beside(path, python[0]), python[1])
        if script is not None and is_calculator(script.function):
            files["fit"], script = _fit(path, tables, files, script, executor, progress), None
        return Job(assemble(tables, files, script), tables, files, script)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error


def files_named_by(path: str | Path) -> list[Path]:
    """The data and Python files that belong to a job or a force field. No code is run."""
    path = Path(path)
    if is_force_field(path):
        return list(force_field_paths(path).values())
    tables = _tables(read_toml(File.read(path)), name=path.stem)
    names = [*(_python(tables) or ())[:1], tables.get("potential", {}).get("samples")]
    return [*_data_paths(path, tables).values(), *(_beside(path, name) for name in names if name)]


def builtin_job(name: str) -> Job:
    """The job of a built-in molecule as it comes."""
    tables = _tables({"molecule": {"builtin": name}}, name=name.lower())
    return Job(assemble(tables, {}, None), tables, {})


def job_to_json(job: Job, folder: str | Path | None = None) -> dict[str, Any]:
    """The job as JSON for a file in `folder`. Data and fits are embedded; Python code never is."""
    data: dict[str, Any] = {
        "tables": job.tables,
        "files": {
            key: base64.b64encode(zlib.compress(file.content)).decode()
            for key, file in job.files.items()
        },
    }
    if job.script is not None:
        places = [job.script.path.as_posix()]
        if folder is not None:
            with contextlib.suppress(ValueError):  # there is no relative path to another drive
                places.insert(0, Path(os.path.relpath(job.script.path, folder)).as_posix())
        # The energies show a change in anything that the file imports or reads.
        data["python"] = {
            "paths": places,
            "sha256": job.script.digest,
            "energies_cm1": _fingerprint(job.molecule).tolist(),
        }
    return data


def job_from_json(data: Any, folder: str | Path = ".") -> Job:
    """The job that `job_to_json` gave, for a file that is now in `folder`."""
    try:
        tables = _tables(data["tables"], name="molecule")
        names = _data_files(tables)
        others = {key: key for key in (*FILE_KEYS, "fit") if key in data["files"]}
        files = {k: File(name, _unpacked(data["files"][k])) for k, name in (others | names).items()}
        python = _python(tables)
        if python is None or "fit" in files:
            return Job(assemble(tables, files, None), tables, files)
        saved = data["python"]
        path = _find_script(python[0], saved["paths"], saved["sha256"], Path(folder))
        expected = np.array(saved["energies_cm1"], dtype=float).reshape(5)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, zlib.error) as error:
        raise InputError(
            "the job in the saved result is damaged; run its job file again"
        ) from error
    script = Script(path, python[1])
    molecule = assemble(tables, files, script)
    change = np.abs(_fingerprint(molecule) - expected).max()
    if not change < 1e-3:
        raise InputError(
            f"the energies of {path} have changed by {change:.3g} cm^-1 since the save; "
            "restore the files that it imports or reads, or run the job file again"
        )
    return Job(molecule, tables, files, script)


def _tables(written: Any, name: str) -> dict[str, Any]:
    """The checked tables, with `name` for the molecule unless they give one."""
    tables = checked(written, JOB, JOB)
    if "force_field" in tables.get("potential", {}) and "model" not in tables:
        tables.setdefault("molecule", {})
    for key in tables.keys() & {"molecule", "model"}:
        tables[key].setdefault("name", name)
    return tables


def _force_field_tables(path: Path) -> dict[str, Any]:
    """The job that a force-field file stands for. CFOUR's files take their folder's name."""
    place = path.resolve()
    is_bare = place.name.lower() in FILE_KEYS and place.is_file()
    name = (place.parent.name if is_bare else place.stem) or "molecule"
    return _tables({"potential": {"force_field": place.name}}, name)


def _fit(
    job: Path,
    tables: Mapping[str, Any],
    files: Mapping[str, File],
    script: Script,
    executor: Executor | None,
    progress: Progress | None,
) -> File:
    """The fit to the job's calculator, whose samples are kept beside the job file by default."""
    symbols, masses, start = calculator_atoms(tables, files)
    calculation = calculation_of(symbols, script)
    name = tables["potential"].get("samples", f"{script.path.stem}-{calculation.identity}.samples")
    samples = Samples(calculation, _beside(job, name).absolute(), executor, progress)
    return fit_calculator(samples, masses, start)


def _data_paths(job: Path, tables: Mapping[str, Any]) -> dict[str, Path]:
    paths = {key: _beside(job, name) for key, name in _data_files(tables).items()}
    field = tables.get("potential", {}).get("force_field")
    return paths | (force_field_paths(_beside(job, field)) if field else {})


def _data_files(tables: Mapping[str, Any]) -> dict[str, str]:
    return {key: tables[t][key] for key, t in _DATA_KEYS.items() if key in tables.get(t, {})}


def _python(tables: Mapping[str, Any]) -> tuple[str, str] | None:
    """The file and the function that a `python` key names."""
    text = tables.get("potential", {}).get("python")
    if text is None:
        return None
    file, _, function = (part.strip() for part in text.rpartition(":"))
    if not file or not all(part.isidentifier() for part in function.split(".")):
        raise InputError(
            f'python is {text!r}; name a file and its function, as in "surface.py:energy"'
        )
    return file, function


def _beside(job: Path, name: str) -> Path:
    return job.parent / os.path.expanduser(name.replace("\\", "/"))


def _fingerprint(molecule: Molecule | Model) -> np.ndarray:
    return molecule.surface(probes(molecule.geometry))


def _unpacked(text: str) -> bytes:
    unpacker = zlib.decompressobj()
    content = unpacker.decompress(base64.b64decode(text), LARGEST_FILE)
    if not unpacker.eof:
        raise ValueError("an embedded file is cut short or too large")
    return content


def _find_script(name: str, places: list[str], digest: str, folder: Path) -> Path:
    """The unchanged Python file: where it was, seen from the result, or beside the result."""
    name = PureWindowsPath(name).name  # this takes either separator, as older results have them
    candidates = [folder / place.replace("\\", "/") for place in [*places, name]]
    present = [path for path in candidates if path.is_file()]
    for path in present:
        if digest_of(File.read(path).text()) == digest:
            return path
    if present:
        raise InputError(
            f"{present[0]} has changed since the result was saved; "
            "restore it, or run the job file again"
        )
    raise InputError(
        f"the saved result needs {name}, which is no longer at {places[-1]}; "
        "put it beside the result"
    )
