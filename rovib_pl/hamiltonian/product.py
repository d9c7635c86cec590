"""Operators on a product grid, and their product with vectors of shape (count, *sizes).

No matrix of the whole grid is built. The values may be NumPy's, or traced by JAX.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from math import prod
from operator import add
from typing import TypeAlias

from scipy.sparse import issparse

from rovib_pl._arrays import Array, namespace
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.terms import (
    Coupling,
    ExtrapolatedTables,
    Hamiltonian,
    Local,
    Matrix,
    ProductSum,
    Table,
)


@dataclass(frozen=True, eq=False)
class Exchange:
    """The swap of two modes of equal size."""

    modes: tuple[int, int]


@dataclass(frozen=True, eq=False)
class Operator:
    """A sum of `chains`. A chain is a product of factors, of which the first acts first.

    A `Table` or a `ProductSum` is a diagonal. A `Matrix` may hold a SciPy sparse array.
    """

    chains: tuple["Chain", ...]

    @functools.cached_property
    def modes(self) -> tuple[int, ...]:
        return tuple(sorted({mode for chain in self.chains for f in chain for mode in f.modes}))

    def __call__(self, vectors: Array) -> Array:
        """The operator times each of `vectors`.

        Chains that start with the same matrix share its product, and so do those that end with it.
        """
        started: dict[Matrix, Array] = {}
        ending: dict[Matrix | None, Array] = {}

        def start(chain: Chain) -> Array:
            first = chain[0] if chain else None
            if isinstance(first, Operator):
                return _run(chain[1:], functools.reduce(add, map(start, first.chains)))
            if not isinstance(first, Matrix):
                return _run(chain, vectors)
            if first not in started:
                started[first] = apply_matrix(first, vectors)
            return _run(chain[1:], started[first])

        def finish(chain: Chain, images: Array | None) -> None:
            last = chain[-1] if chain and isinstance(chain[-1], Matrix | Operator) else None
            before = chain[:-1] if last else chain
            images = start(before) if images is None else _run(before, images)
            if isinstance(last, Operator):
                for inner in last.chains:
                    finish(inner, images)
            else:
                ending[last] = ending[last] + images if last in ending else images

        for chain in self._with_tables:
            finish(chain, None)
        results = (apply_matrix(last, part) if last else part for last, part in ending.items())
        return functools.reduce(add, results) if ending else 0 * vectors

    @functools.cached_property
    def _with_tables(self) -> tuple["Chain", ...]:
        """The chains with each sum of products evaluated, which is then done only once."""

        def evaluated(factor: Factor) -> Factor:
            if isinstance(factor, Operator):
                return Operator(factor._with_tables)
            return as_table(factor) if isinstance(factor, ProductSum) else factor

        return tuple(tuple(map(evaluated, chain)) for chain in self.chains)


Factor: TypeAlias = Table | Matrix | ProductSum | Exchange | Operator
Chain: TypeAlias = tuple[Factor, ...]


def transposed(chain: Sequence[Factor], known: dict[Factor, Factor] | None = None) -> Chain:
    """The chain of the transposed product. A matrix that is `known` keeps its one transpose."""
    known = {} if known is None else known
    for factor in chain:
        if isinstance(factor, Operator):
            known[factor] = Operator(tuple(transposed(inner, known) for inner in factor.chains))
        elif isinstance(factor, Matrix):
            known.setdefault(factor, Matrix(factor.modes, factor.values.T))
    return tuple(known.get(factor, factor) for factor in reversed(chain))


def merged(chain: Sequence[Factor]) -> Chain:
    """The same product in fewer passes over the vectors: a dense matrix absorbs what follows it."""
    factors: list[Factor] = []
    for factor in chain:
        touching = [k for k, earlier in enumerate(factors) if {*earlier.modes} & {*factor.modes}]
        earlier = factors[touching[-1]] if touching else None
        if not isinstance(earlier, Matrix) or issparse(earlier.values):
            factors.append(factor)
        elif isinstance(factor, Matrix) and earlier.modes == factor.modes:
            factors[touching[-1]] = Matrix(factor.modes, factor.values @ earlier.values)
        elif isinstance(factor, Table) and earlier.modes == factor.modes:
            scaled = factor.values.reshape(-1, 1) * earlier.values
            factors[touching[-1]] = Matrix(factor.modes, scaled)
        else:
            factors.append(factor)
    return tuple(factors)


def operator_of(hamiltonian: Hamiltonian) -> Operator:
    """The Hamiltonian's terms as chains."""
    matrices: dict[object, Matrix] = {}
    transposes: dict[Factor, Factor] = {}

    def shared(matrix: Matrix | None) -> Chain:
        if matrix is None:
            return ()
        return (matrices.setdefault((matrix.modes, id(matrix.values)), matrix),)

    chains: list[Chain] = [(part,) for part in _built_potential(hamiltonian)]
    for term in hamiltonian.kinetic:
        if isinstance(term, Local):
            chains.append((*term.tables, term.matrix))
        elif isinstance(term, Coupling):
            left, right = shared(term.left), shared(term.right)
            chains.append((*right, *term.tables, *transposed(left, transposes)))
            chains.append((*left, *term.tables, *transposed(right, transposes)))
        else:
            root = Operator(tuple((*shared(part.matrix), *part.tables) for part in term.parts))
            chains.append((root, *term.tables, *transposed([root], transposes)))
    return Operator(tuple(chains))


def apply(hamiltonian: Hamiltonian, vectors: Array) -> Array:
    """H times each of `vectors`."""
    return operator_of(hamiltonian)(vectors)


def total_potential(hamiltonian: Hamiltonian) -> Array:
    """The sum of the potential's parts, shaped to broadcast over the grid."""
    modes = range(len(hamiltonian.sizes))
    return sum((aligned(as_table(part), modes) for part in _built_potential(hamiltonian)), 0.0)


def as_table(diagonal: Table | ProductSum) -> Table:
    """The values at every point of the diagonal's modes, which must be few."""
    if isinstance(diagonal, Table):
        return diagonal
    xp, terms = namespace(diagonal), len(diagonal.coefficients)
    halves = [diagonal.coefficients[:, None], xp.ones((terms, 1))]
    for k, functions in enumerate(diagonal.functions):
        side, rows = 2 * k >= len(diagonal.modes), xp.asarray(functions)[diagonal.index[:, k]]
        width = halves[side].shape[1] * rows.shape[1]
        halves[side] = (halves[side][:, :, None] * rows[:, None]).reshape(terms, width)
    shape = [functions.shape[1] for functions in diagonal.functions]
    return Table(diagonal.modes, (halves[0].T @ halves[1]).reshape(shape))


def aligned(table: Table, modes: Sequence[int]) -> Array:
    """The table's values, with an axis of length one for each of `modes` that it lacks."""
    values = namespace(table.values).asarray(table.values)
    lengths = dict(zip(table.modes, values.shape, strict=True))
    return values.reshape([lengths.get(mode, 1) for mode in modes])


def apply_matrix(matrix: Matrix, vectors: Array) -> Array:
    """`matrix`, on its own modes, times each of `vectors`."""
    xp, axes = namespace(matrix.values, vectors), [mode + 1 for mode in matrix.modes]
    size, after = matrix.values.shape[0], prod(vectors.shape[axes[-1] + 1 :])
    if axes != list(range(axes[0], axes[0] + len(axes))) or issparse(matrix.values):
        moved = xp.moveaxis(vectors, axes, range(len(axes)))
        images = (matrix.values @ moved.reshape(size, -1)).reshape(moved.shape)
        return xp.moveaxis(images, range(len(axes)), axes)
    if after == 1:
        return (vectors.reshape(-1, size) @ matrix.values.T).reshape(vectors.shape)
    return (matrix.values @ vectors.reshape(-1, size, after)).reshape(vectors.shape)


def _built_potential(hamiltonian: Hamiltonian) -> list[Table | ProductSum]:
    if any(isinstance(part, ExtrapolatedTables) for part in hamiltonian.potential):
        raise InputError(
            "this potential is too large to build, so it has no levels; use fewer points"
        )
    return [part for part in hamiltonian.potential if not isinstance(part, ExtrapolatedTables)]


def _run(chain: Chain, vectors: Array) -> Array:
    modes = range(vectors.ndim - 1)
    for are_tables, factors in groupby(chain, lambda factor: isinstance(factor, Table)):
        if are_tables:  # their product is as a rule much smaller than the vectors
            first, *rest = (aligned(table, modes) for table in factors)  # type: ignore[arg-type]
            vectors = prod(rest, start=first) * vectors
            continue
        for factor in factors:
            if isinstance(factor, Exchange):
                vectors = vectors.swapaxes(*(mode + 1 for mode in factor.modes))
            elif isinstance(factor, Matrix):
                vectors = apply_matrix(factor, vectors)
            else:
                vectors = factor(vectors)  # type: ignore[operator]
    return vectors
