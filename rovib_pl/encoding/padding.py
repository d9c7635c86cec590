"""Arrays grown to whole registers, so that the added states stay apart and lie high."""

from collections.abc import Sequence

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.hamiltonian.terms import Hamiltonian, Matrix, Sketch, Table


def register_size(size: int) -> int:
    """The least power of two that holds `size` states."""
    return 1 << (size - 1).bit_length()


def pad_table(table: Table, fill: Array) -> Table:
    """`table` with `fill` at every added point."""
    xp = namespace(table, fill)
    values = xp.asarray(table.values)
    widths = [(0, register_size(size) - size) for size in values.shape]
    if not any(after for _, after in widths):
        return Table(table.modes, values)
    return Table(table.modes, xp.pad(values, widths, constant_values=fill))


def pad_matrix(matrix: Matrix, sizes: Sequence[int], diagonal: Array = 0.0) -> Matrix:
    """`matrix` with no coupling to the added states, and `diagonal` on them."""
    xp = namespace(matrix, diagonal)
    shape = tuple(sizes[mode] for mode in matrix.modes)
    added = pad_table(Table(matrix.modes, np.zeros(shape)), 1.0).values.ravel()
    grown = pad_table(Table(matrix.modes * 2, matrix.values.reshape(shape * 2)), 0.0).values
    return Matrix(matrix.modes, grown.reshape(added.size, -1) + diagonal * xp.diag(added))


def padding_penalties(hamiltonian: Hamiltonian, top: Array | None) -> tuple[Table, ...]:
    """Tables that lift added states above the energy `top`, where the potential does not.

    A potential table is padded with its greatest value, which lifts the modes that it covers.
    Nothing covers the rotational mode.
    """
    if top is None:
        return ()
    xp = namespace(hamiltonian, top)
    lifted: set[int] = set()
    bottom = 0.0
    for part in hamiltonian.potential:
        if isinstance(part, Sketch):
            lifted.update(range(len(hamiltonian.sizes) - 1))
            bottom += part.low
        else:
            lifted.update(part.modes)
            bottom += xp.min(part.values)
    return tuple(
        pad_table(Table((mode,), np.zeros(size)), top - bottom)
        for mode, size in enumerate(hamiltonian.sizes)
        if mode not in lifted and size != register_size(size)
    )
