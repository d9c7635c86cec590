"""Leaves of the tree, made from the tables and matrices of a Hamiltonian."""

import math
from collections.abc import Sequence

import numpy as np

from rovib_pl._arrays import Array, is_traced, largest, namespace
from rovib_pl.encoding.nodes.base import Node
from rovib_pl.encoding.nodes.diagonal import Diagonal, Potential
from rovib_pl.encoding.nodes.extrapolated import ExtrapolatedPotential
from rovib_pl.encoding.nodes.product import IDENTITY
from rovib_pl.encoding.nodes.sparse import Sparse
from rovib_pl.encoding.nodes.walsh_potential import walsh_potential
from rovib_pl.encoding.padding import pad_table, padding_penalties
from rovib_pl.encoding.passes.tables import tabulated
from rovib_pl.hamiltonian.product import aligned
from rovib_pl.hamiltonian.terms import ExtrapolatedTables, Hamiltonian, Matrix, ProductSum, Table

NEGLIGIBLE = 1e-11  # relative to the largest element: rounding noise, not structure


def constant(value: Array) -> Table:
    """A table of no modes."""
    return Table((), namespace(value).asarray(value))


def multiply(tables: Sequence[Table]) -> Table:
    """The product of tables, on all their modes."""
    modes = tuple(sorted({mode for table in tables for mode in table.modes}))
    return Table(modes, math.prod(aligned(table, modes) for table in tables))


def disjoint(tables: Sequence[Table]) -> tuple[Table, ...]:
    """The same product with no mode in two tables and no needless constant, smallest first."""
    groups: list[Table] = []
    for table in tables:
        touching = [group for group in groups if {*group.modes} & {*table.modes}]
        groups = [group for group in groups if group not in touching]
        groups.append(multiply([*touching, table]))
    groups.sort(key=lambda table: table.values.size)
    constants = sum(not table.modes for table in groups)
    return (multiply([constant(1.0), *groups[: constants + 1]]), *groups[constants + 1 :])


def signed(table: Table) -> Diagonal:
    """A diagonal with no shift, fit to be a factor."""
    height = largest(abs(table.values))
    return Diagonal((pad_table(table, 0.0),), -height, height, "centre")


def signed_factors(tables: Sequence[Table]) -> tuple[Diagonal, ...]:
    """One or more unshifted diagonals whose product is that of `tables`, the smallest last."""
    return tuple(signed(table) for table in reversed(disjoint(tables)))


def positive(tables: Sequence[Table]) -> Diagonal:
    """A product of non-negative tables, on a range that starts at zero."""
    padded = tuple(pad_table(table, largest(table.values)) for table in disjoint(tables))
    return Diagonal(padded, 0.0, math.prod(largest(table.values) for table in padded), "zero")


def ranged(table: Table, kind: type[Diagonal] = Diagonal) -> Diagonal:
    """A table on its own range: the constant that it drops is added back classically."""
    low, high = -largest(-table.values), largest(table.values)
    return kind((pad_table(table, high),), low, high, "low", table.values.shape)


def potential_terms(hamiltonian: Hamiltonian, top: Array | None) -> list[tuple[str, Node]]:
    """The potential and any lift of padded states, as labelled terms."""

    def leaf(part: Table | ProductSum | ExtrapolatedTables) -> Node:
        if isinstance(part, ExtrapolatedTables):
            return ExtrapolatedPotential(part, (part.high - part.low) / 2)
        return ranged(part, Potential) if isinstance(part, Table) else walsh_potential(part, top)

    hamiltonian = tabulated(hamiltonian)
    terms = [("potential", leaf(part)) for part in hamiltonian.potential]
    return terms + [("padding", ranged(t)) for t in padding_penalties(hamiltonian, top)]


def is_diagonal(matrix: Matrix) -> bool:
    """Whether a matrix is known to be diagonal."""
    if is_traced(matrix):
        return False
    off_diagonal = matrix.values - np.diag(np.diag(matrix.values))
    return bool(np.max(abs(off_diagonal)) <= NEGLIGIBLE * np.max(abs(matrix.values)))


def banded(matrix: Matrix, symmetric: bool) -> Sparse:
    """A padded matrix by its cyclic diagonals, with the norm rho * max|element|.

    Which diagonals are empty is unknown while JAX traces, so then only the norm is filled in.
    """
    xp = namespace(matrix)
    size = len(matrix.values)
    columns = np.arange(size)
    offsets = np.arange(size)
    weights = np.ones(size)
    if symmetric:
        # The circuit is self-inverse if each offset has its opposite beside it. Offsets 0 and
        # size / 2 are their own opposites, so they come twice, at half weight.
        offsets = np.outer(np.arange(size // 2 + 1), [1, -1]).ravel()
        weights = np.where(2 * offsets % size == 0, 0.5, 1.0)
    bands = weights[:, None] * matrix.values[(columns + offsets[:, None]) % size, columns]
    heights = xp.max(abs(bands), axis=1)
    used = heights > NEGLIGIBLE * xp.max(heights)
    rho = 2 ** xp.ceil(xp.log2(xp.sum(used)) - 1e-9)
    norm = rho * xp.max(heights)
    if is_traced(matrix):
        return Sparse(matrix.modes, "shift", (), None, norm, self_inverse=symmetric)
    spare = int(rho) - int(used.sum())
    kept = (*map(int, offsets[used]), *(0,) * spare)
    values = np.pad(bands[used], ((0, spare), (0, 0)))
    return Sparse(matrix.modes, "shift", kept, values, norm, self_inverse=symmetric)


def banded_factors(matrix: Matrix) -> tuple[Node, Sparse]:
    """A padded matrix as `banded`, after a flip of the last wire if that lowers the norm.

    The flip exchanges each rotational cosine with its sine, and so halves the norms of two of
    the three angular momenta.
    """
    plain, size = banded(matrix, symmetric=False), len(matrix.values)
    if is_traced(matrix):
        return IDENTITY, plain
    flipped = banded(Matrix(matrix.modes, matrix.values[:, np.arange(size) ^ 1]), symmetric=False)
    if flipped.norm > 0.75 * plain.norm:
        return IDENTITY, plain
    return Sparse(matrix.modes, "xor", (1,), np.ones((1, size)), 1.0), flipped
