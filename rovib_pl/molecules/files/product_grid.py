"""Energies on a product grid, from rows in any order or from NumPy arrays."""

import itertools
import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.files.arrays import MAGIC, read_arrays
from rovib_pl.molecules.files.columns import Columns, read_columns
from rovib_pl.molecules.files.headers import column_order, named_columns
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.spelling import hint


class ProductGrid(NamedTuple):
    """Ascending nodes of each coordinate and the energies at their product, in the file's units."""

    nodes: list[np.ndarray]
    energies: np.ndarray
    heading: str


def read_product_grid(
    file: File,
    labels: Sequence[str],
    columns: Sequence[int | str] | None,
    indexing: str | None = None,
) -> ProductGrid:
    """The table whose `columns` (or arrays) hold the labelled coordinates and then the energy.

    `indexing` is that of numpy.meshgrid, for an array of energies whose shape does not show it.
    """
    meaning = ", ".join([*labels, "energy"])
    if columns is not None and len(columns) != len(labels) + 1:
        raise InputError(f"columns names {len(columns)}; it needs one each for {meaning}")
    table = read_numbers(file)
    if isinstance(table, dict):
        rows = _rows_of_arrays(file, table, columns, labels, indexing)
        return _on_grid(file, rows, range(1, len(rows) + 1), labels, "")
    rows = table.pick(columns, labels, meaning)
    return _on_grid(file, rows, table.lines, labels, table.heading)


def read_numbers(file: File) -> Columns | dict[str, np.ndarray]:
    """The columns of a text file or of a lone two-dimensional array, or else arrays by name."""
    if not file.content.startswith(MAGIC):
        return read_columns(file)
    arrays = read_arrays(file)
    first, *others = arrays.values()
    if others or first.ndim != 2:
        return arrays
    return Columns(file, first, tuple(range(1, len(first) + 1)), (), "")


def _rows_of_arrays(
    file: File,
    arrays: dict[str, np.ndarray],
    names: Sequence[int | str] | None,
    labels: Sequence[str],
    indexing: str | None,
) -> np.ndarray:
    count, meaning = len(labels) + 1, ", ".join([*labels, "energy"])
    if len(arrays) < count:
        raise InputError(f"{file.name} has too few arrays; save one each for {meaning}")
    saved = list(arrays)
    if names is None and len(saved) == count in (2, len(named_columns(saved, labels)) + 1):
        names = [saved[index] for index in column_order(saved, labels)]
    if names is None:
        # The order in which arrays were saved says nothing of their meaning.
        raise InputError(
            f"{file.name} holds the arrays {', '.join(arrays)}; "
            f"name those of {meaning}, in this order, with `columns`"
        )
    for name in map(str, names):
        if name not in arrays:
            raise InputError(f"{file.name} has no array {name!r}; {hint(name, arrays)}")
    *coordinates, energies = (arrays[str(name)] for name in names)
    if all(q.ndim == 1 for q in coordinates) and energies.ndim == len(coordinates):
        indexing = indexing or _indexing(file, coordinates, energies)
        coordinates = list(np.meshgrid(*coordinates, indexing="xy" if indexing == "xy" else "ij"))
    elif all(q.ndim == energies.ndim for q in coordinates):  # a sparse mesh shows its own order
        coordinates = (
            list(np.broadcast_arrays(*coordinates)) if _is_mesh(coordinates) else coordinates
        )
    if any(q.shape != energies.shape for q in coordinates):
        shapes = ", ".join(str(q.shape) for q in coordinates)
        raise InputError(
            f"in {file.name}, energies of shape {energies.shape} do not match coordinates of "
            f"shapes {shapes}; give the energies one axis for each coordinate, in order"
        )
    return np.stack([array.ravel() for array in (*coordinates, energies)], axis=1)


def _is_mesh(coordinates: Sequence[np.ndarray]) -> bool:
    return all(
        len({*sizes} - {1}) <= 1 for sizes in zip(*(q.shape for q in coordinates), strict=True)
    )


def _indexing(file: File, coordinates: Sequence[np.ndarray], energies: np.ndarray) -> str:
    """The order of the energies' axes, from their lengths. Equal lengths hide it."""
    sizes = tuple(map(len, coordinates))
    if sizes != energies.shape:
        return "xy"
    for first, second in itertools.combinations(range(len(sizes)), 2):
        if sizes[first] == sizes[second]:
            change = np.abs(energies - energies.swapaxes(first, second)).max()
            if change > 1e-9 * np.ptp(energies):
                warnings.warn(
                    f"the energies in {file.name} have axes of equal length, which hide their "
                    'order; they are read in the order of the coordinates. Set indexing = "ij" if '
                    'that is right, or "xy" if they come from numpy.meshgrid\'s default, which '
                    "transposes the first two",
                    stacklevel=2,
                )
                break
    return "ij"


def _on_grid(
    file: File, rows: np.ndarray, lines: Sequence[int], labels: Sequence[str], heading: str
) -> ProductGrid:
    nodes, indices = zip(*map(_distinct, rows.T[:-1]), strict=True)
    shape = tuple(map(len, nodes))
    if math.prod(shape) > 2 * len(rows):
        raise InputError(
            f"the {len(rows)} rows of {file.name} do not fill the {' x '.join(map(str, shape))} "
            "grid of their coordinates; tabulate every combination, or fit a function instead"
        )
    places = np.asarray(np.ravel_multi_index(indices, shape))
    filled, first = np.unique(places, return_index=True)
    energies = np.full(shape, np.nan)
    energies.flat[filled] = rows[first, -1]
    clashes = np.flatnonzero(energies.flat[places] != rows[:, -1])
    if clashes.size:
        row = int(clashes[0])
        earlier = lines[int(np.argmax(places == places[row]))]
        cause = f"this point has another energy on line {earlier}; remove one of the two"
        raise file.error(lines[row], cause)
    if len(filled) < energies.size:
        missing = np.argwhere(np.isnan(energies))[0]
        point = [f"{q} = {n[i]:g}" for q, n, i in zip(labels, nodes, missing, strict=True)]
        raise InputError(
            f"{file.name} has no row for {', '.join(point)}; tabulate every combination"
        )
    return ProductGrid(list(nodes), energies, heading)


def _distinct(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ascending values, merged where they differ by round-off, and each one's index."""
    ordered = np.sort(values)
    nodes = ordered[np.diff(ordered, prepend=-np.inf) > 1e-9 * np.ptp(values)]
    return nodes, np.searchsorted(nodes, values, side="right") - 1
