"""Polynomials of many terms, evaluated as one matrix product."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from rovib_pl._arrays import Array, is_traced, namespace


@dataclass(frozen=True, eq=False)
class Polynomial:
    """sum_ab left_a(y) coefficients[a, b] right_b(y), where each term is split into two monomials.

    Terms share their halves, so far fewer monomials are formed than there are terms. A monomial is
    a row of indices into the table of powers, whose row (power * variables + i) is y_i^power.
    """

    left: np.ndarray
    right: np.ndarray
    coefficients: np.ndarray | csr_array
    degree: int

    @classmethod
    def from_terms(cls, exponents: Array, coefficients: Array) -> "Polynomial":
        """The sum over terms t of coefficients[t] prod_i y_i^exponents[t, i]."""
        exponents = np.asarray(exponents, dtype=int)
        modes, powers = factors_of(exponents)
        factors = (powers * exponents.shape[1] + modes) * (powers > 0)
        splits = (
            [_distinct(factors * side) for side in (mask, ~mask)]
            for mask in _left_halves(modes, powers)
        )
        (left, rows), (right, columns) = min(
            splits, key=lambda s: _work(len(s[0][0]), len(s[1][0]), len(factors))
        )
        matrix = csr_array((np.asarray(coefficients, dtype=float), (rows, columns)))
        is_dense = len(left) * len(right) < 10 * len(factors)
        return cls(left, right, matrix.toarray() if is_dense else matrix, int(exponents.max()))

    def __call__(self, variables: Sequence[Array]) -> Array:
        """The value at each point, from one array (points,) for each variable."""
        xp = namespace(variables)
        values = xp.stack(list(variables))
        powers = [xp.ones_like(values)]
        for _ in range(self.degree):
            powers.append(powers[-1] * values)
        return self.of_table(xp.concatenate(powers))

    def of_table(self, table: Array) -> Array:
        """The value at each point, from a table of powers or of functions that stand for them."""
        # The monomials of so many points stay in the processor's cache.
        step = max(32, 2**18 // (len(self.left) + len(self.right)))
        if not is_traced(table) and table.shape[1] > step:
            slabs = np.split(table, range(step, table.shape[1], step), axis=1)
            return np.concatenate([self.of_table(np.ascontiguousarray(slab)) for slab in slabs])
        left, right = products(table, self.left), products(table, self.right)
        if is_traced(table) and isinstance(self.coefficients, csr_array):
            terms = self.coefficients.tocoo()
            return terms.data @ (left[terms.row] * right[terms.col])
        return namespace(table).einsum("ap,ap->p", left, self.coefficients @ right)


def factors_of(exponents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The variables that each term has, ascending, and their powers; zero powers pad the rows."""
    width = max(1, np.count_nonzero(exponents, axis=1).max(initial=0))
    variables = np.argsort(exponents == 0, axis=1, kind="stable")[:, :width]
    return variables, np.take_along_axis(exponents, variables, axis=1)


def products(table: Array, factors: np.ndarray) -> Array:
    """For each row of `factors`, the product of the rows of `table` that it names."""
    product = table[factors[:, 0]]
    for rows in factors.T[1:]:
        product *= table[rows]
    return product


def _left_halves(variables: np.ndarray, powers: np.ndarray) -> Iterator[np.ndarray]:
    """Ways to split terms: at a variable, which suits full polynomials, or in equal halves."""
    for cut in np.unique(np.linspace(0, variables.max(), 9).round()):
        yield variables < cut
    yield np.arange(powers.shape[1]) < np.count_nonzero(powers, axis=1)[:, None] // 2


def _distinct(factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct monomials, and which of them each row is."""
    width = max(1, np.count_nonzero(factors, axis=1).max())
    monomials, which = np.unique(-np.sort(-factors)[:, :width], axis=0, return_inverse=True)
    return monomials, which.ravel()


def _work(left: int, right: int, terms: int) -> float:
    # Against forming a monomial, an element of a dense product costs a fiftieth, and one of a
    # sparse product a fifth.
    return left + right + min(left * right / 50, terms / 5)
