"""The default encoding: grid registers, each kinetic matrix in its own eigenbasis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rovib_pl._arrays import Array, is_traced
from rovib_pl.encoding.builders.leaves import (
    NEGLIGIBLE,
    banded,
    banded_factors,
    constant,
    disjoint,
    is_diagonal,
    multiply,
    positive,
    potential_terms,
    ranged,
    signed,
    signed_factors,
)
from rovib_pl.encoding.builders.spectral import diagonalise, singular_factors, spectral_norm
from rovib_pl.encoding.builders.terms import label, labelled_sum, relabel, without_squares
from rovib_pl.encoding.nodes.base import Node
from rovib_pl.encoding.nodes.joint import joined
from rovib_pl.encoding.nodes.orthogonal import Swap
from rovib_pl.encoding.nodes.product import IDENTITY, Product
from rovib_pl.encoding.nodes.sums import Sandwich, Sum
from rovib_pl.encoding.padding import pad_matrix
from rovib_pl.encoding.recipe import Recipe
from rovib_pl.encoding.tree import Encoding
from rovib_pl.hamiltonian.terms import Coupling, Hamiltonian, Local, Matrix, Square, Table

# Up to this size a dense change of basis is cheap, and the least norm is worth its price.
LARGEST_DENSE = 16
MOST_BANDS = 8  # a larger matrix goes by its bands if it has this few: more norm, far fewer gates


def direct_encoding(hamiltonian: Hamiltonian, top: Array | None, recipe: Recipe) -> Encoding:
    """Encode the potential by its tables, and each kinetic term by its spectrum."""
    root = labelled_sum(potential_terms(hamiltonian, top) + kinetic_nodes(hamiltonian, recipe))
    if "joint" in recipe.passes:
        root = joined(root, hamiltonian.sizes if "skip_padding" in recipe.passes else None)
    return Encoding(root, hamiltonian.sizes)


def kinetic_nodes(hamiltonian: Hamiltonian, recipe: Recipe) -> list[tuple[str, Node]]:
    """A labelled, self-inverse node for each kinetic term."""
    if "shifted" not in recipe.passes:
        hamiltonian = without_squares(hamiltonian)
    builder = _Builder(hamiltonian.sizes, recipe.passes)
    return [(label(term), builder.encode(term)) for term in hamiltonian.kinetic]


@dataclass
class _Builder:
    sizes: tuple[int, ...]
    passes: frozenset[str]
    seen: list[tuple[Callable[..., Any], Matrix, Any]] = field(default_factory=list)

    def encode(self, term: Local | Coupling | Square) -> Node:
        if isinstance(term, Local):
            return self._local(term)
        if isinstance(term, Square):
            parts = (self._momentum(part.matrix, part.tables) for part in term.parts)
            return Sandwich("square", Product((Sum(tuple(parts)),)), positive(term.tables))
        left, left_scale = self._factors(term.left)
        right, right_scale = self._factors(term.right)
        core = signed_factors((*term.tables, constant(left_scale * right_scale)))
        return Sandwich("cross", Product(right), Product(core), Product(left))

    def _local(self, term: Local) -> Node:
        if is_diagonal(term.matrix):
            return self._non_negative((self._diagonal_of(term.matrix), *term.tables))
        if self._is_large(term.matrix):
            sparse = banded(pad_matrix(term.matrix, self.sizes), symmetric=True)
            if len(sparse.offsets) <= MOST_BANDS:
                return Product((sparse, *(signed_factors(term.tables) if term.tables else ())))
        swap, scale, (basis, spectrum) = self._decompose(diagonalise, term.matrix)
        tables = term.tables
        if isinstance(swap, Swap):
            tables = tuple(relabel(table, swap.modes) for table in tables)
        core = self._non_negative((spectrum, constant(scale), *tables))
        return Sandwich("conjugate", Product((swap, basis)), core)

    def _non_negative(self, tables: Sequence[Table]) -> Node:
        if "shifted" not in self.passes:
            return Product(signed_factors(tables))
        first, *others = (multiply(tables),) if "joint" in self.passes else disjoint(tables)
        return positive(tables) if others else ranged(first)

    def _momentum(self, matrix: Matrix | None, tables: Sequence[Table]) -> Product:
        factors, scale = self._factors(matrix)
        return Product((*factors, *signed_factors((*tables, constant(scale)))))

    def _factors(self, matrix: Matrix | None) -> tuple[tuple[Node, ...], Array]:
        """Five factors, lined up with those of every other matrix, and a scale to go with them."""
        if matrix is None:
            return (IDENTITY,) * 5, 1.0
        if is_diagonal(matrix):
            return (IDENTITY, IDENTITY, signed(self._diagonal_of(matrix)), IDENTITY, IDENTITY), 1.0
        if self._is_large(matrix):
            flip, sparse = banded_factors(pad_matrix(matrix, self.sizes))
            if len(sparse.offsets) <= MOST_BANDS:
                return (IDENTITY, flip, sparse, IDENTITY, IDENTITY), 1.0
        swap, scale, factors = self._decompose(singular_factors, matrix)
        return (swap, *factors, swap), scale

    def _diagonal_of(self, matrix: Matrix) -> Table:
        shape = [self.sizes[mode] for mode in matrix.modes]
        return Table(matrix.modes, np.diag(matrix.values).reshape(shape))

    @staticmethod
    def _is_large(matrix: Matrix) -> bool:
        """Whether to look for bands. The matrices that JAX traces are a grid's, and dense."""
        return not is_traced(matrix) and len(matrix.values) > LARGEST_DENSE

    def _decompose(self, decompose: Callable[..., Any], matrix: Matrix) -> tuple[Node, Array, Any]:
        """The swap that brings `matrix` to its host register, its scale, and its decomposition."""
        if is_traced(matrix):
            return IDENTITY, 1.0, decompose(matrix, self.sizes)
        scale = spectral_norm(matrix)
        unit = Matrix(matrix.modes, np.asarray(matrix.values) / scale)
        for kind, host, decomposition in self.seen:
            movable = "shared" in self.passes and len(host.modes) == len(unit.modes) == 1
            if kind is decompose and (movable or host.modes == unit.modes) and _equal(host, unit):
                if host.modes == unit.modes:
                    return IDENTITY, scale, decomposition
                return Swap((host.modes[0], unit.modes[0])), scale, decomposition
        self.seen.append((decompose, unit, decompose(unit, self.sizes)))
        return IDENTITY, scale, self.seen[-1][2]


def _equal(first: Matrix, second: Matrix) -> bool:
    return first.values.shape == second.values.shape and np.allclose(
        first.values, second.values, rtol=0, atol=NEGLIGIBLE
    )
