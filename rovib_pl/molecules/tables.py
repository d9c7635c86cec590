"""Plain tables of numbers, as a lookup loads them."""

import contextlib
import warnings
from pathlib import Path

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.files.arrays import MAGIC, read_arrays
from rovib_pl.molecules.files.columns import read_columns
from rovib_pl.molecules.files.text import File


def read_table(path: str | Path) -> np.ndarray:
    """The finite numbers in a .npy, .npz or text file, in its shape; one column comes flat."""
    if _is_binary(Path(path)):
        arrays = read_arrays(Path(path))
        if len(arrays) > 1:
            raise InputError(f"{path} holds the arrays {', '.join(arrays)}; save just the table")
        return np.atleast_1d(*arrays.values())
    values = _text_values(File.read(path))
    return values[:, 0] if values.shape[1] == 1 else values


def _is_binary(path: Path) -> bool:
    if not path.is_file():  # a pipe can be read only once
        return False
    with contextlib.suppress(OSError), path.open("rb") as file:
        return file.read(8).startswith(MAGIC)
    return False


def _text_values(file: File) -> np.ndarray:
    lines = file.text().split("\n")
    heading = next((index for index, line in enumerate(lines) if not line.startswith("# ")), 0)
    # NumPy reads a clean file of millions of entries far faster than the tolerant reader.
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
        values = np.loadtxt(lines, ndmin=2, comments=None, skiprows=heading)
        may_be_count = values.size and len(values) - 1 in values[0] and (values[1:] % 1).any()
        if values.size and np.isfinite(values).all() and not may_be_count:
            return values
    return read_columns(file, several_columns=False).values
