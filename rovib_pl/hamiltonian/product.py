"""A Hamiltonian times vectors of shape (count, *sizes), without its matrix."""

from collections.abc import Sequence
from math import prod

from rovib_pl._arrays import Array, namespace
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.terms import (
    Coupling,
    ExtrapolatedTables,
    Hamiltonian,
    Local,
    Matrix,
    Table,
)


def apply_table(table: Table, vectors: Array) -> Array:
    return spread(table, vectors.shape[1:]) * vectors


def spread(table: Table, sizes: Sequence[int]) -> Array:
    """The table's values, shaped to broadcast over a grid."""
    shape = [size if mode in table.modes else 1 for mode, size in enumerate(sizes)]
    return namespace(table.values).reshape(table.values, shape)


def apply_matrix(matrix: Matrix, vectors: Array) -> Array:
    xp, axes = namespace(matrix.values, vectors), [mode + 1 for mode in matrix.modes]
    together = list(range(axes[0], axes[0] + len(axes)))
    if axes != together:
        together = list(range(vectors.ndim - len(axes), vectors.ndim))
        moved = Matrix(tuple(axis - 1 for axis in together), matrix.values)
        return xp.moveaxis(
            apply_matrix(moved, xp.moveaxis(vectors, axes, together)), together, axes
        )
    size, after = len(matrix.values), prod(vectors.shape[axes[-1] + 1 :])
    if after == 1:
        return (vectors.reshape(-1, size) @ matrix.values.T).reshape(vectors.shape)
    return (matrix.values @ vectors.reshape(-1, size, after)).reshape(vectors.shape)


def apply(hamiltonian: Hamiltonian, vectors: Array) -> Array:
    """H times each of `vectors`, in NumPy or under JAX's tracing."""
    # Terms that share a matrix share its products: once on the way in, and once on the way out.
    slopes: dict[tuple[object, ...], Array] = {}
    fluxes: dict[tuple[object, ...], tuple[Matrix, Array]] = {}

    def slope(matrix: Matrix | None) -> Array:
        if matrix is None:
            return vectors
        key = (matrix.modes, id(matrix.values))
        if key not in slopes:
            slopes[key] = apply_matrix(matrix, vectors)
        return slopes[key]

    def collect(matrix: Matrix, flux: Array) -> None:
        key = (matrix.modes, id(matrix.values))
        fluxes[key] = matrix, fluxes[key][1] + flux if key in fluxes else flux

    total = total_potential(hamiltonian) * vectors
    for term in hamiltonian.kinetic:
        if isinstance(term, Local):
            total += _weighted(term.tables, apply_matrix(term.matrix, vectors))
        elif isinstance(term, Coupling):
            collect(term.left, _weighted(term.tables, slope(term.right)))
            collect(term.right, _weighted(term.tables, slope(term.left)))
        else:
            first, *rest = (_weighted(part.tables, slope(part.matrix)) for part in term.parts)
            inner = _weighted(term.tables, sum(rest, first))
            for part in term.parts:
                if part.matrix is None:
                    total += _weighted(part.tables, inner)
                else:
                    collect(part.matrix, _weighted(part.tables, inner))
    for matrix, flux in fluxes.values():
        total += apply_matrix(Matrix(matrix.modes, matrix.values.T), flux)
    return total


def total_potential(hamiltonian: Hamiltonian) -> Array:
    """The sum of the potential's tables, shaped to broadcast over the grid."""
    tables = [term for term in hamiltonian.potential if not isinstance(term, ExtrapolatedTables)]
    if len(tables) < len(hamiltonian.potential):
        raise InputError(
            "this potential is too large to build, so it has no levels; use fewer points"
        )
    return sum((spread(table, hamiltonian.sizes) for table in tables), 0.0)


def _weighted(tables: Sequence[Table], vectors: Array) -> Array:
    if not tables:
        return vectors
    first, *rest = (spread(table, vectors.shape[1:]) for table in tables)
    return prod(rest, start=first) * vectors
