"""Arrays grown to whole registers, so that the added states stay apart and lie high."""

import math
from collections.abc import Sequence

import numpy as np

from rovib_pl._arrays import Array, is_traced, namespace
from rovib_pl.hamiltonian.terms import ExtrapolatedTables, Hamiltonian, Matrix, ProductSum, Table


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
    added = np.ones([register_size(size) for size in values.shape], bool)
    added[tuple(map(slice, values.shape))] = False
    # Not pad's own constant: JAX cannot differentiate in that alone.
    return Table(table.modes, xp.where(added, fill, xp.pad(values, widths)))


def pad_matrix(matrix: Matrix, sizes: Sequence[int], diagonal: Array = 0.0) -> Matrix:
    """`matrix` with no coupling to the added states, and `diagonal` on them."""
    xp = namespace(matrix, diagonal)
    shape = tuple(sizes[mode] for mode in matrix.modes)
    added = pad_table(Table(matrix.modes, np.zeros(shape)), 1.0).values.ravel()
    grown = pad_table(Table(matrix.modes * 2, matrix.values.reshape(shape * 2)), 0.0).values
    return Matrix(matrix.modes, grown.reshape(added.size, -1) + diagonal * xp.diag(added))


def crop_matrix(matrix: Matrix, sizes: Sequence[int]) -> Matrix:
    """A matrix on whole registers, cut down to the first `sizes[i]` states of each."""
    index = np.arange(matrix.values.shape[0])
    index = index.reshape([register_size(sizes[mode]) for mode in matrix.modes])
    kept = index[tuple(slice(sizes[mode]) for mode in matrix.modes)].ravel()
    return Matrix(matrix.modes, matrix.values[kept][:, kept])


def well_bottom(part: Table | ProductSum | ExtrapolatedTables) -> Array:
    """The least value of a potential. A series may have holes, so its grid's centre stands in."""
    if not isinstance(part, ProductSum):
        return namespace(part).min(part.values) if isinstance(part, Table) else part.low
    middles = (namespace(part).asarray(f)[:, f.shape[1] // 2] for f in part.functions)
    return part.coefficients @ math.prod(
        f[own] for f, own in zip(middles, part.index.T, strict=True)
    )


def padding_penalties(hamiltonian: Hamiltonian, top: Array | None) -> tuple[Table, ...]:
    """Tables that lift added states above the energy `top`, as far as the potential does not.

    A potential table is padded with its greatest value, which as a rule is lift enough for the
    modes that it covers. Nothing covers the rotational mode, which comes last.
    """
    if top is None:
        return ()
    xp, sizes = namespace(hamiltonian, top), hamiltonian.sizes
    lifts = [0.0] * len(sizes)
    for part in hamiltonian.potential:
        if isinstance(part, ExtrapolatedTables):
            modes, high = tuple(range(len(sizes) - 1)), part.high
        else:  # the leaf of a sum of products lifts its own padded points
            modes, high = part.modes, xp.max(part.values) if isinstance(part, Table) else top
        for mode in modes:
            lifts[mode] += high - well_bottom(part)
    bottom = sum(map(well_bottom, hamiltonian.potential))
    missing = {
        mode: xp.maximum(top - bottom - lifts[mode], 0.0)
        for mode, size in enumerate(sizes)
        if size != register_size(size)
    }
    return tuple(
        pad_table(Table((mode,), np.zeros(sizes[mode])), height)
        for mode, height in missing.items()
        if is_traced(height) or height > 0
    )
