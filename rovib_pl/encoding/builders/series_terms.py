"""A Hamiltonian's terms as products of bounded one-mode functions, ready for a `Series`."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from rovib_pl._arrays import Array, is_traced, namespace
from rovib_pl.circuits.blocks.slots import Factor
from rovib_pl.dvr.rules import hermite
from rovib_pl.encoding.builders.spectral import singular_factors, spectral_norm
from rovib_pl.encoding.padding import register_size
from rovib_pl.encoding.products import ROUND_OFF, merged, minimax_functions, reexpanded
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.terms import Hamiltonian, Local, Matrix, ProductSum, Square, Table

# A slot's change of basis takes a layer of rotations for each point. Beyond this size the direct
# encoding's bands are cheaper.
LARGEST_MATRIX = 32
LARGEST_TABLE = (
    2**14
)  # points; each may give a term, so a larger table is cheaper by its own lookup
_HARTREE_SWEEPS = 6  # the product state only centres errors and pads functions, so it may be rough


class Products(NamedTuple):
    """sum_t coefficients[t] prod_k functions[k][index[t, k]], where function 0 is the constant 1.

    In the root of a square, a last column of `index` picks a matrix that acts after the functions,
    counted from 1.
    """

    index: np.ndarray  # type: ignore[assignment]
    coefficients: np.ndarray


@dataclass(frozen=True, eq=False)
class SeriesTerms:
    """The sum of `potential`, each mode's `kinetic` matrix, B'B for each of `roots`, and `rest`.

    The `functions` of each mode range from -1 to 1, and the `matrices` have norm 1.
    """

    functions: tuple[np.ndarray, ...]
    potential: Products
    kinetic: tuple[np.ndarray, ...]
    roots: tuple[Products, ...]
    matrices: tuple[Factor, ...]
    rest: Hamiltonian


class SortedTerms(NamedTuple):
    """The terms that a `Series` can take, by kind, and a Hamiltonian of the `rest`."""

    potential: list[ProductSum]
    kinetic: list[Array]
    squares: list[Square]
    rest: Hamiltonian


def has_series(hamiltonian: Hamiltonian) -> bool:
    """Whether the potential is held as a sum of products."""
    return any(isinstance(part, ProductSum) for part in hamiltonian.potential)


def sorted_terms(hamiltonian: Hamiltonian) -> SortedTerms:
    """A small table counts as a sum of products. JAX can trace this."""
    potential, tables, squares, others = [], [], [], []
    for part in hamiltonian.potential:
        if isinstance(part, ProductSum):
            potential.append(part)
        elif isinstance(part, Table) and part.modes and part.values.size <= LARGEST_TABLE:
            potential.append(_as_products(part))
        else:
            tables.append(part)
    if not potential:
        raise InputError(
            "this method needs a potential that is a sum of products, such as a force field, or "
            f'tables of at most {LARGEST_TABLE} points; use the method "auto"'
        )
    kinetic = [np.zeros((size, size)) for size in hamiltonian.sizes]
    for term in hamiltonian.kinetic:
        if isinstance(term, Local) and _is_small(term.matrix) and _is_constant(term.tables):
            (mode,) = term.matrix.modes
            kinetic[mode] = kinetic[mode] + scale_of(term.tables) * term.matrix.values
        elif isinstance(term, Square) and _is_short(term):
            squares.append(term)
        else:
            others.append(term)
    rest = dataclasses.replace(hamiltonian, potential=tuple(tables), kinetic=tuple(others))
    return SortedTerms(potential, kinetic, squares, rest)


def _as_products(table: Table) -> ProductSum:
    """The table in polynomials of the Hermite nodes, of which a force field needs few."""
    xp, functions, values = namespace(table), [], table.values
    for size in values.shape:
        nodes = hermite(size).nodes
        columns = np.linalg.qr(chebvander(nodes / nodes[-1], size - 1))[0]
        functions.append(columns.T / columns[0, 0])
        values = xp.tensordot(values, columns * columns[0, 0], (0, 0))
    kept = np.ones(values.shape, bool)
    if xp is np:
        kept = np.abs(values) > ROUND_OFF / 1000 * np.abs(values).max()
    return ProductSum(table.modes, tuple(functions), np.argwhere(kept), values[kept])


def series_terms(
    hamiltonian: Hamiltonian, first: Sequence[np.ndarray] | None = None
) -> SeriesTerms:
    """The terms in minimax functions, which lowers their one-norm.

    If `first[k]` lists functions of mode k, starting with the constant 1, the others follow them.
    """
    if is_traced(hamiltonian):
        raise InputError("JAX cannot trace a many-mode encoding's circuit; use a fixed grid")
    terms, sizes = sorted_terms(hamiltonian), hamiltonian.sizes
    lists = _Lists(sizes, first or [np.ones((1, size)) for size in sizes])
    index, coefficients = _joined([lists.product_sum(part) for part in terms.potential])
    roots = []
    for square in terms.squares:
        root = _joined([lists.product(part.tables, part.matrix) for part in square.parts])
        roots.append(Products(root.index, root.coefficients * scale_of(square.tables) ** 0.5))
    functions, changes = minimax_functions(lists.functions)
    changes = [m[:, own.any(axis=1)] for m, own in zip(changes, functions, strict=True)]
    expanded = (Products(*reexpanded(*root, changes)) for root in roots)
    return SeriesTerms(
        tuple(own[own.any(axis=1)] for own in functions),
        Products(*reexpanded(index[:, :-1], coefficients, changes)),
        tuple(map(np.asarray, terms.kinetic)),
        tuple(root for root in expanded if len(root.index)),
        tuple(lists.matrices),
        terms.rest,
    )


def _is_small(matrix: Matrix) -> bool:
    return len(matrix.modes) == 1 and len(matrix.values) <= LARGEST_MATRIX


def _is_constant(tables: Sequence[Table]) -> bool:
    return not any(table.modes for table in tables)


def scale_of(tables: Sequence[Table]) -> Array:
    """The product of those tables that have no modes."""
    return math.prod((table.values for table in tables if not table.modes), start=1.0)


def _is_short(square: Square) -> bool:
    """Whether the square has a constant weight, and parts that are products over distinct modes."""
    for part in square.parts:
        modes = [mode for table in part.tables for mode in table.modes]
        modes += part.matrix.modes if part.matrix else ()
        if len({*modes}) < len(modes) or any(len(table.modes) > 1 for table in part.tables):
            return False
        if part.matrix and not _is_small(part.matrix):
            return False
    return _is_constant(square.tables)


def _joined(parts: Sequence[Products]) -> Products:
    return Products(*merged(*map(np.concatenate, zip(*parts, strict=True))))


class _Lists:
    """The functions of each mode and the matrices that terms have named, each once up to scale."""

    def __init__(self, sizes: Sequence[int], first: Sequence[np.ndarray]) -> None:
        self._sizes, self.matrices = sizes, list[Factor]()
        self._functions: list[dict[bytes, np.ndarray]] = [{} for _ in sizes]
        self._matrices: dict[tuple[int, bytes], int] = {}
        for mode, functions in enumerate(first):
            for function in functions:
                self._function(mode, function)

    @property
    def functions(self) -> list[np.ndarray]:
        return [np.array(list(own.values())) for own in self._functions]

    def product_sum(self, series: ProductSum) -> Products:
        coefficients = np.array(series.coefficients, float)
        index = np.zeros((len(coefficients), len(self._sizes) + 1), np.int16)
        for mode, functions, column in zip(
            series.modes, series.functions, np.asarray(series.index).T, strict=True
        ):
            numbers, scales = np.array([self._function(mode, f) for f in np.asarray(functions)]).T
            index[:, mode] = numbers[column]
            coefficients *= scales[column]
        return Products(index, coefficients)

    def product(self, tables: Sequence[Table], matrix: Matrix | None = None) -> Products:
        index = np.zeros((1, len(self._sizes) + 1), np.int16)
        coefficient = float(scale_of(tables))
        for table in (table for table in tables if table.modes):
            index[0, table.modes[0]], scale = self._function(
                table.modes[0], np.asarray(table.values)
            )
            coefficient *= scale
        if matrix is not None:
            index[0, -1], scale = self._matrix(matrix)
            coefficient *= scale
        return Products(index, np.array([coefficient]))

    def _function(self, mode: int, values: np.ndarray) -> tuple[int, float]:
        key, scale = _direction(values)
        if not scale:
            return 0, 0.0
        self._functions[mode].setdefault(key, values / scale)
        return list(self._functions[mode]).index(key), scale

    def _matrix(self, matrix: Matrix) -> tuple[int, float]:
        (mode,), values = matrix.modes, np.asarray(matrix.values)
        key, scale = _direction(values.ravel())
        if not scale:
            return 0, 0.0
        scale = float(np.sign(scale) * spectral_norm(matrix))
        if (mode, key) not in self._matrices:
            right, middle, left = singular_factors(Matrix((mode,), values / scale), self._sizes)
            used = (slice(len(values)),) * 2
            singular = middle.tables[0].values
            self.matrices.append(Factor(mode, singular, right.matrix[used], left.matrix[used].T))
            self._matrices[mode, key] = len(self.matrices)
        return self._matrices[mode, key], scale


def _direction(values: np.ndarray) -> tuple[bytes, float]:
    """A key that proportional arrays share, and this one's scale."""
    largest = np.abs(values).max()
    if not largest:
        return b"", 0.0
    scale = float(largest * np.sign(values[np.argmax(np.abs(values) > 0.37 * largest)]))
    return (np.round(values / scale, 12) + 0.0).tobytes(), scale


class ProductState(NamedTuple):
    """A state of each mode, each function's mean in it, and the energy of their product."""

    states: list[np.ndarray]
    means: list[np.ndarray]
    energy: float


def hartree_state(terms: SeriesTerms) -> ProductState:
    """The self-consistent product state of the potential and the modes' kinetic matrices.

    It starts from each mode's first basis function. A mode with no kinetic matrix ends on a point.
    """
    states = [np.asarray(transform)[:, 0] for transform in terms.rest.transforms]
    means = [own @ state**2 for own, state in zip(terms.functions, states, strict=True)]
    for _ in range(_HARTREE_SWEEPS):
        for mode, (functions, kinetic) in enumerate(
            zip(terms.functions, terms.kinetic, strict=True)
        ):
            field = mean_field(terms.potential, means, mode) @ functions
            states[mode] = np.linalg.eigh(kinetic + np.diag(field))[1][:, 0]
            means[mode] = functions @ states[mode] ** 2
    motion = sum(
        state @ kinetic @ state for state, kinetic in zip(states, terms.kinetic, strict=True)
    )
    return ProductState(states, means, float(motion + term_means(terms.potential, means).sum()))


def term_means(products: Products, means: Sequence[np.ndarray]) -> np.ndarray:
    """Each term with every function replaced by its mean."""
    values = products.coefficients.copy()
    for own, column in zip(means, products.index.T, strict=True):
        values *= own[column]
    return values


def mean_field(products: Products, means: Sequence[np.ndarray], mode: int) -> np.ndarray:
    """The coefficients of one mode's functions once the other modes' are replaced by their means.

    The constant is left out.
    """
    own = np.flatnonzero(products.index[:, mode])
    others = [np.ones(len(mean)) if k == mode else mean for k, mean in enumerate(means)]
    values = term_means(Products(products.index[own], products.coefficients[own]), others)
    return np.bincount(products.index[own, mode], values, len(means[mode])).astype(float)


def padded_functions(functions: Sequence[np.ndarray], ground: ProductState) -> list[np.ndarray]:
    """The functions on whole registers, with their means in the lowest state on the added points.

    A mode on an added point then acts on the others as it does on average, and digs them no well.
    Modes with the same functions take the means of the first, so that they still share tables.
    """
    shared: dict[tuple[int, bytes], np.ndarray] = {}
    padded = []
    for own, means in zip(functions, ground.means, strict=True):
        size = own.shape[1]
        added = np.repeat(means[:, None], register_size(size) - size, axis=1)
        key = (size, (np.round(own, 8) + 0.0).tobytes())
        padded.append(np.hstack([own, shared.setdefault(key, added)]))
    return padded
