"""Any operator, multiplied out into a sum of products of one-mode matrices."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod
from typing import TypeAlias

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.product import Exchange, Factor, Operator, operator_of
from rovib_pl.hamiltonian.terms import Hamiltonian, Matrix, ProductSum, Table

MAX_FACTORS = 1 << 27  # terms times modes; each takes about 20 bytes while they are compressed
MAX_JOINT_VALUES = 1 << 22  # of one table or matrix on several modes, which is split by SVDs
ROUNDING = 1e-12  # the relative size below which a singular value is rounding noise

_Terms: TypeAlias = tuple[np.ndarray, np.ndarray]  # an index and coefficients, as in Products


@dataclass(frozen=True, eq=False)
class Products:
    """sum_t coefficients[t] prod_k matrices[k][index[t, k]], where matrices[k][0] is 1."""

    matrices: tuple[np.ndarray, ...]
    index: np.ndarray
    coefficients: np.ndarray

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(matrices.shape[1] for matrices in self.matrices)

    def reordered(self, order: Sequence[int]) -> "Products":
        matrices = tuple(self.matrices[mode] for mode in order)
        return Products(matrices, np.asfortranarray(self.index[:, order]), self.coefficients)

    def shifted(self, constant: float) -> "Products":
        index = np.asfortranarray(np.pad(self.index, [(0, 1), (0, 0)]))
        return Products(self.matrices, index, np.append(self.coefficients, constant))


def products_of(operator: Hamiltonian | Operator, sizes: Sequence[int]) -> Products:
    """The terms of `operator`. Those that differ only by a factor are merged."""
    algebra = _Algebra(sizes)
    whole = operator_of(operator) if isinstance(operator, Hamiltonian) else operator
    index, coefficients = algebra.terms(whole)
    matrices = []
    for mode, known in enumerate(algebra.matrices):
        used = np.bincount(index[:, mode], minlength=1) > 0
        used[0] = True
        index[:, mode] = (np.cumsum(used) - 1)[index[:, mode]]
        matrices.append(np.array([known[k] for k in np.flatnonzero(used)]))
    return Products(tuple(matrices), np.asfortranarray(index), coefficients)


class _Algebra:
    """Sums and products of terms. Each mode's matrices are numbered as they turn up."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes = sizes
        self.matrices: list[list[np.ndarray]] = [[] for _ in sizes]
        self._numbers: dict[tuple[int, bytes], int] = {}
        self._products: dict[tuple[int, int, int], tuple[int, float]] = {}
        random = np.random.default_rng(0)
        self._probes = {size: random.standard_normal((size, size)) for size in sizes}
        self._hash = random.integers(1 << 62, size=len(sizes))
        for mode, size in enumerate(sizes):
            self._number(mode, np.eye(size))

    def terms(self, factor: Factor) -> _Terms:
        match factor:
            case Operator():
                return self._sum([self._chain(chain) for chain in factor.chains])
            case ProductSum():
                index = np.zeros((len(factor.coefficients), len(self.sizes)), np.int32)
                coefficients = np.array(factor.coefficients, float)
                columns = np.asarray(factor.index).T
                for mode, rows, used in zip(factor.modes, factor.functions, columns, strict=True):
                    known = np.array([self._number(mode, np.diag(f)) for f in np.asarray(rows)])
                    index[:, mode] = known[used, 0]
                    coefficients *= known[used, 1]
                return index, coefficients
            case Table():
                return self._split(factor.modes, np.asarray(factor.values, float), True)
            case Exchange():
                size = self.sizes[factor.modes[0]]
                swap = np.eye(size * size).reshape(size, size, -1).swapaxes(0, 1)
                return self.terms(Matrix(factor.modes, swap.reshape(size * size, -1)))
        shape, values = [self.sizes[mode] for mode in factor.modes], factor.values
        _check_joint(prod(shape) ** 2)
        values = values.toarray() if hasattr(values, "nnz") else np.asarray(values, float)
        paired = np.arange(2 * len(shape)).reshape(2, -1).T.ravel()
        return self._split(factor.modes, values.reshape(2 * shape).transpose(paired), False)

    def _chain(self, chain: Sequence[Factor]) -> _Terms:
        """The product of a chain's factors.

        An exchange of two registers has as many terms as a matrix has elements. So the factors
        after it are moved to the other mode instead, and it is expanded only if never undone.
        """
        held, parts, exchanges = list(range(len(self.sizes))), [], []
        for factor in chain:
            if isinstance(factor, Exchange):
                first, second = factor.modes
                held[first], held[second] = held[second], held[first]
                exchanges.append(factor)
            else:
                parts.append(self._moved(self.terms(factor), held))
        if held != sorted(held):
            parts += map(self.terms, exchanges)
        return reduce(self._product, parts or [self._one()])

    def _moved(self, terms: _Terms, modes: Sequence[int]) -> _Terms:
        """The terms with their matrices of each mode k on `modes[k]` instead."""
        if list(modes) == sorted(modes):
            return terms
        index, coefficients = np.zeros_like(terms[0]), terms[1].copy()
        for old, new in enumerate(modes):
            used, which = np.unique(terms[0][:, old], return_inverse=True)
            known = np.array([self._number(new, self.matrices[old][k]) for k in used])
            index[:, new] = known[which, 0]
            coefficients *= known[which, 1]
        return index, coefficients

    def _one(self, coefficient: float = 1.0) -> _Terms:
        return np.zeros((1, len(self.sizes)), np.int32), np.array([coefficient])

    def _number(self, mode: int, matrix: np.ndarray) -> tuple[int, float]:
        """The number of the known matrix that `matrix` is a multiple of, and the multiplier."""
        scale = float(np.abs(matrix).max())
        if scale == 0:
            return 0, 0.0
        if not np.isfinite(scale):
            raise InputError("the Hamiltonian is not finite on this grid; use a narrower one")
        if self.matrices[mode]:
            probe = self._probes[len(matrix)]
            scale *= np.copysign(1, np.vdot(probe, matrix)) * np.copysign(1, np.trace(probe))
        key = mode, np.rint(matrix / (scale * ROUNDING)).astype(np.int64).tobytes()
        if key not in self._numbers:
            self._numbers[key] = len(self.matrices[mode])
            self.matrices[mode].append(matrix / scale)
        return self._numbers[key], scale

    def _split(
        self, modes: tuple[int, ...], values: np.ndarray, is_diagonal: bool, noise: float = 0.0
    ) -> _Terms:
        """A table or matrix on a few modes, split into products by one SVD after another."""
        if not modes:
            return self._one(values.item())
        _check_joint(values.size)
        mode, size, parts = modes[0], self.sizes[modes[0]], []
        values = values.reshape(size if is_diagonal else size * size, -1)
        pairs = [(values[:, 0], np.ones(1))]
        if modes[1:]:
            left, weights, right = np.linalg.svd(values, full_matrices=False)
            noise = noise or ROUNDING * weights[0]
            pairs = [(left[:, k], weights[k] * right[k]) for k in np.flatnonzero(weights > noise)]
        for first, rest in pairs:
            index, coefficients = self._split(modes[1:], rest, is_diagonal, noise)
            matrix = np.diag(first) if is_diagonal else first.reshape(size, size)
            index[:, mode], scale = self._number(mode, matrix)
            parts.append((index, coefficients * scale))
        return self._sum(parts)

    def _sum(self, parts: Sequence[_Terms]) -> _Terms:
        if len(parts) < 2:
            return parts[0] if parts else self._one(0.0)
        _check_terms(sum(len(index) for index, _ in parts), len(self.sizes))
        return self._merged(*map(np.concatenate, zip(*parts, strict=True)))

    def _merged(self, index: np.ndarray, coefficients: np.ndarray) -> _Terms:
        keys = np.einsum("tk,k->t", index, self._hash)  # wraps around, as a hash may
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        return index[first], np.bincount(inverse, coefficients)

    def _product(self, first: _Terms, second: _Terms) -> _Terms:
        """The terms of `second` times `first`."""
        (early, late), modes = (first[0], second[0]), len(self.sizes)
        _check_terms(len(early) * len(late), modes)
        index, coefficients = early[:, None] + late, np.outer(first[1], second[1])
        for mode in np.flatnonzero(early.any(axis=0) & late.any(axis=0)).tolist():
            rows, columns = np.flatnonzero(early[:, mode]), np.flatnonzero(late[:, mode])
            ones, down = np.unique(early[rows, mode], return_inverse=True)
            twos, across = np.unique(late[columns, mode], return_inverse=True)
            table = np.array([[self._times(mode, a, b) for b in twos] for a in ones])
            index[rows[:, None], columns, mode] = table[down[:, None], across, 0]
            coefficients[rows[:, None], columns] *= table[down[:, None], across, 1]
        terms = index.reshape(-1, modes), coefficients.ravel()
        return self._merged(*terms) if min(len(early), len(late)) > 1 else terms

    def _times(self, mode: int, first: int, second: int) -> tuple[int, float]:
        if (key := (mode, first, second)) not in self._products:
            known = self.matrices[mode]
            self._products[key] = self._number(mode, known[second] @ known[first])
        return self._products[key]


def _check_terms(terms: int, modes: int) -> None:
    if terms * modes > MAX_FACTORS:
        raise InputError(
            f"this Hamiltonian multiplies out to {terms} terms, past the tensor-train solver's "
            f"limit of {MAX_FACTORS // modes} for {modes} modes; leave out its smallest terms, or "
            "the Coriolis terms"
        )


def _check_joint(values: int) -> None:
    if values > MAX_JOINT_VALUES:
        raise InputError(
            f"one term of this Hamiltonian has {values} values, past the tensor-train solver's "
            f"limit of {MAX_JOINT_VALUES}; use fewer points"
        )
