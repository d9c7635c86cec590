"""Polynomials of many terms, evaluated as one matrix product."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rovib_pl._arrays import Array, namespace


@dataclass(frozen=True, eq=False)
class Polynomial:
    """sum_ab left_a(y) coefficients[a, b] right_b(y), for monomials in two groups of variables.

    Terms share their halves, so far fewer monomials are formed than there are terms. A monomial is
    a row of indices into the table of powers, whose row (power * variables + i) is y_i^power.
    """

    left: np.ndarray
    right: np.ndarray
    coefficients: np.ndarray
    degree: int

    @classmethod
    def from_terms(cls, exponents: Array, coefficients: Array) -> "Polynomial":
        """The sum over terms t of coefficients[t] prod_i y_i^exponents[t, i]."""
        exponents = np.asarray(exponents, dtype=int)
        columns = np.arange(exponents.shape[1])
        splits = (
            [np.unique(exponents * side, axis=0, return_inverse=True) for side in (mask, ~mask)]
            for mask in (columns < cut for cut in range(len(columns)))
        )
        (left, rows), (right, cols) = min(splits, key=lambda s: _work(len(s[0][0]), len(s[1][0])))
        matrix = np.zeros((len(left), len(right)))
        np.add.at(matrix, (rows.ravel(), cols.ravel()), coefficients)
        return cls(_factors(left), _factors(right), matrix, int(exponents.max()))

    def __call__(self, variables: Sequence[Array]) -> Array:
        """The value at each point, from one array (points,) for each variable."""
        xp = namespace(variables)
        values = xp.stack(list(variables))
        powers = [xp.ones_like(values)]
        for _ in range(self.degree):
            powers.append(powers[-1] * values)
        table = xp.concatenate(powers)
        left, right = _monomials(table, self.left), _monomials(table, self.right)
        return xp.einsum("ap,ap->p", left, self.coefficients @ right)


def _work(left: int, right: int) -> float:
    # An element of a matrix product costs about a fiftieth of forming a monomial.
    return left + right + left * right / 50


def _factors(exponents: np.ndarray) -> np.ndarray:
    """Each monomial's rows in the table of powers; a row of ones pads the short ones."""
    count = exponents.shape[1]
    rows = np.sort(exponents * count + np.arange(count), axis=1)[:, ::-1]
    return rows[:, : max(1, np.count_nonzero(exponents, axis=1).max())]


def _monomials(table: Array, factors: np.ndarray) -> Array:
    product = table[factors[:, 0]]
    for rows in factors.T[1:]:
        product *= table[rows]
    return product
