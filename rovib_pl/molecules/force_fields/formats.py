"""Tell the programs' force-field files apart by their content."""

import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path

from rovib_pl.errors import InputError
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.force_fields import cfour, gaussian, midas, vhci
from rovib_pl.molecules.force_fields.field import ForceField

# A job keeps a lone file under its key, force_field, and CFOUR's three under their own names.
FILE_KEYS = ("force_field", *cfour.PARTS)

_READERS = (
    (gaussian.SIGNATURE, gaussian.read_gaussian),
    (midas.SIGNATURE, midas.read_midas),
    (vhci.SIGNATURE, vhci.read_vhci),
)


def is_force_field(path: str | Path) -> bool:
    """Whether this is a force-field file, or a folder or one file of CFOUR's."""
    path = Path(path)
    return bool(_cfour_paths(path)) or (path.is_file() and _reader(File.read(path)) is not None)


def force_field_paths(path: Path) -> dict[str, Path]:
    """The files that hold the force field at `path`, by their keys."""
    return _cfour_paths(path) or {"force_field": path}


def read_force_field(files: Mapping[str, File], source: str) -> ForceField:
    """The field in the files of `force_field_paths`, which messages call `source`."""
    if "force_field" not in files:
        return cfour.read_cfour(files, source)
    file = files["force_field"]
    if (reader := _reader(file)) is None:
        raise InputError(
            f"{file.name} is no force field that can be read; give a Gaussian log, a MidasCpp .mop "
            "file, VHCI input, or the folder of CFOUR's quadratic, cubic and quartic"
        )
    return reader(file)


def _reader(file: File) -> Callable[[File], ForceField] | None:
    text = file.text()
    reader = next((reader for signature, reader in _READERS if signature.search(text)), None)
    return None if reader is None or _is_job_or_result(text) else reader


def _is_job_or_result(text: str) -> bool:
    """Whether a program's words stand only in a comment or a name of one of our own files."""
    try:
        return text.lstrip().startswith("{") or bool(tomllib.loads(text))
    except tomllib.TOMLDecodeError:
        return False


def _cfour_paths(path: Path) -> dict[str, Path]:
    """CFOUR's files have no header, so they are known by name: cubic, CUBIC or h2co.cubic.txt."""
    words = "|".join(cfour.PARTS)
    if path.is_dir():
        folder, pattern = path, rf"({words})(\.txt|\.dat)?"
    elif path.is_file() and _may_be_cfour(path):
        before, *rest = re.split(rf"(?:{words})(?!.*(?:{words}))", path.name, flags=re.I)
        if not rest:
            return {}
        folder, pattern = path.parent, rf"{re.escape(before)}({words}){re.escape(rest[0])}"
    else:
        return {}
    matches = ((re.fullmatch(pattern, file.name, re.I), file) for file in sorted(folder.iterdir()))
    return {match[1].lower(): file for match, file in matches if match}


def _may_be_cfour(path: Path) -> bool:
    """Whether a file named like CFOUR's is not, say, quartic.toml or h2co_quartic.log."""
    if not any(part in path.name.lower() for part in cfour.PARTS):
        return False
    file = File.read(path)
    is_ours = path.suffix.lower() in (".toml", ".json") or _is_job_or_result(file.text())
    return not is_ours and _reader(file) is None
