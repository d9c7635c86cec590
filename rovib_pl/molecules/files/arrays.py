"""NumPy's .npy and .npz files, read without unpickling anything."""

import io
import zipfile
import zlib
from pathlib import Path

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.files.text import LARGEST_FILE, File

MAGIC = (b"\x93NUMPY", b"PK\x03\x04")


def read_arrays(source: File | Path) -> dict[str, np.ndarray]:
    """The finite real arrays of a file by name; that of a .npy file has the empty name."""
    name = source.name if isinstance(source, File) else str(source)
    try:
        if isinstance(source, File):
            loaded = np.load(io.BytesIO(source.content), allow_pickle=False)
        else:  # mapped, so that the size is known before memory is taken
            loaded = np.load(source, mmap_mode="r", allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            _check_size(name, loaded.nbytes)
            arrays = {"": loaded}
        else:
            with loaded:
                _check_size(name, sum(entry.file_size for entry in loaded.zip.infolist()))
                arrays = {key: loaded[key] for key in loaded.files}
    except InputError:
        raise
    except (ValueError, OSError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{name} is damaged or holds Python objects; save plain numbers with numpy.save"
        ) from error
    numeric = {
        key: array
        for key, array in arrays.items()
        if isinstance(array, np.ndarray) and array.dtype.kind in "biuf" and array.size
    }
    if not numeric:
        raise InputError(f"{name} holds no array of real numbers; save one, or a text table")
    return {key: _finite(f"{name} {key}".strip(), array) for key, array in numeric.items()}


def _check_size(name: str, size: int) -> None:
    if size > LARGEST_FILE:
        raise InputError(
            f"{name} holds {size / 2**30:.1f} GiB, past the limit of 2; use fewer points"
        )


def _finite(name: str, array: np.ndarray) -> np.ndarray:
    values = np.array(array, dtype=float, order="C")
    finite = np.isfinite(values)
    if not finite.all():
        index = [int(i) for i in np.unravel_index(np.argmin(finite), values.shape)]
        raise InputError(
            f"{name} has {values[*index]} at index {index}; every entry must be finite"
        )
    return values
