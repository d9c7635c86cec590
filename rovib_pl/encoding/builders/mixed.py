"""The paper's mixed FBR-DVR encoding: momenta among the basis functions, tables on the grid."""

import dataclasses
import functools
from dataclasses import dataclass, field

import numpy as np

from rovib_pl._arrays import Array, is_traced, namespace
from rovib_pl.encoding.builders.leaves import (
    banded,
    disjoint,
    potential_terms,
    signed,
    signed_factors,
)
from rovib_pl.encoding.builders.spectral import diagonalise, singular_factors, spectral_norm
from rovib_pl.encoding.builders.terms import label, labelled_sum, without_squares
from rovib_pl.encoding.nodes.base import Node
from rovib_pl.encoding.nodes.orthogonal import ChangeOfBasis
from rovib_pl.encoding.nodes.product import IDENTITY, Product
from rovib_pl.encoding.nodes.sums import Sandwich
from rovib_pl.encoding.padding import pad_matrix
from rovib_pl.encoding.recipe import Recipe
from rovib_pl.encoding.tree import Encoding
from rovib_pl.hamiltonian.terms import Coupling, Hamiltonian, Local, Matrix

# A rho-sparse matrix is used while its norm is within this factor of the spectral norm.
# It takes fewer gates than the changes of basis that would reach that norm.
SPARSE_ALLOWANCE = 2.5


def mixed_encoding(hamiltonian: Hamiltonian, top: Array | None, recipe: Recipe) -> Encoding:
    """Encode H as P' T' G T P + T' V T, with one DVR transform T each way for all terms.

    Momenta and exact one-mode kinetic matrices are rho-sparse where that suits them, or, with the
    pass "spectral", always go by their eigen- or singular values.
    """
    hamiltonian = without_squares(hamiltonian)
    builder = _Builder(hamiltonian, 0.0 if "spectral" in recipe.passes else SPARSE_ALLOWANCE)
    terms = [(name, builder.on_grid(node)) for name, node in potential_terms(hamiltonian, top)]
    for term in hamiltonian.kinetic:
        assert isinstance(term, Local | Coupling)
        node = builder.local(term) if isinstance(term, Local) else builder.coupling(term)
        terms.append((label(term), node))
    return Encoding(labelled_sum(terms), hamiltonian.sizes, transforms=hamiltonian.transforms)


@dataclass
class _Builder:
    hamiltonian: Hamiltonian
    allowance: float
    momenta: dict[object, tuple[Node, ...]] = field(default_factory=dict)

    @functools.cached_property
    def transforms(self) -> tuple[Node, ...]:
        sizes = self.hamiltonian.sizes
        return tuple(
            IDENTITY
            if not is_traced(transform) and np.array_equal(transform, np.eye(sizes[mode]))
            else ChangeOfBasis((mode,), pad_matrix(Matrix((mode,), transform), sizes, 1.0).values)
            for mode, transform in enumerate(self.hamiltonian.transforms)
        )

    def on_grid(self, core: Node, except_modes: tuple[int, ...] = ()) -> Node:
        frame = (IDENTITY if i in except_modes else t for i, t in enumerate(self.transforms))
        return Sandwich("conjugate", Product((IDENTITY,) * 3 + tuple(frame)), core)

    def local(self, term: Local) -> Node:
        tables = disjoint(term.tables)
        scale = 1.0 if tables[0].modes else tables[0].values
        matrix = self._among_functions(Matrix(term.matrix.modes, scale * term.matrix.values))
        core = self._sparse(matrix, symmetric=True)
        if core is None:
            basis, spectrum = diagonalise(matrix, self.hamiltonian.sizes)
            core = Sandwich("conjugate", Product((basis,)), signed(spectrum))
        if tables[0].modes:
            core = Product((core, *signed_factors(tables)))
        return self.on_grid(core, matrix.modes)

    def coupling(self, term: Coupling) -> Node:
        left, right = (self._momentum(side) + self.transforms for side in (term.left, term.right))
        core = Product(signed_factors(term.tables))
        return Sandwich("cross", Product(right), core, Product(left))

    def _momentum(self, matrix: Matrix) -> tuple[Node, ...]:
        content = id(matrix) if is_traced(matrix) else np.asarray(matrix.values).tobytes()
        key = (matrix.modes, content)
        if key not in self.momenta:
            matrix = self._among_functions(matrix)
            sparse = self._sparse(matrix, symmetric=False)
            self.momenta[key] = (
                (IDENTITY, sparse, IDENTITY)
                if sparse
                else singular_factors(matrix, self.hamiltonian.sizes)
            )
        return self.momenta[key]

    def _among_functions(self, matrix: Matrix) -> Matrix:
        transforms = [self.hamiltonian.transforms[mode] for mode in matrix.modes]
        transform = functools.reduce(namespace(transforms).kron, transforms)
        return Matrix(matrix.modes, transform.T @ matrix.values @ transform)

    def _sparse(self, matrix: Matrix, symmetric: bool) -> Node | None:
        if not self.allowance:
            return None
        sparse = banded(pad_matrix(matrix, self.hamiltonian.sizes), symmetric)
        least = spectral_norm(matrix)
        suits = sparse.norm <= self.allowance * least
        if is_traced(matrix):  # the choice is not known yet, but its norm is
            return dataclasses.replace(
                sparse, norm=namespace(matrix).where(suits, sparse.norm, least)
            )
        return sparse if suits else None
