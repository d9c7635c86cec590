"""The operator of a series in two other forms: as chains for a solver, and as a plain tree."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rovib_pl.circuits.blocks.slots import Factor
from rovib_pl.encoding.nodes.base import Node
from rovib_pl.encoding.nodes.diagonal import Diagonal
from rovib_pl.encoding.nodes.orthogonal import ChangeOfBasis
from rovib_pl.encoding.nodes.product import Product
from rovib_pl.encoding.nodes.sums import Sandwich, Sum
from rovib_pl.encoding.products import merged
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.product import Chain, Operator, as_table, transposed
from rovib_pl.hamiltonian.terms import Matrix, ProductSum, Table

Slots: TypeAlias = Sequence[Sequence[Factor]]

_LONGEST_EXPANDED = 256  # a longer row stays a square, as its products would be too many
_MOST_IDEAL_STATES = 2**24  # the plain tree holds whole tables, of 8 bytes for each state


class Terms(NamedTuple):
    """Products with `coefficients`. In `choices[term, slot]`, k is the slot's factor k - 1.

    A 0 there means that the term has no factor in that slot.
    """

    coefficients: np.ndarray
    choices: np.ndarray

    @property
    def norm(self) -> float:
        return float(np.abs(self.coefficients).sum())

    def take(self, which: Any) -> "Terms":
        return Terms(self.coefficients[which], self.choices[which])


class _Group(NamedTuple):
    """The terms that end with one `factor` that is not diagonal, or with none, without it."""

    factor: Factor | None
    index: np.ndarray  # type: ignore[assignment]
    coefficients: np.ndarray


class _Diagonals:
    """The slots' diagonal factors as lists of functions, on `sizes[k]` states of mode k."""

    def __init__(self, slots: Slots, sizes: Sequence[int]) -> None:
        known = [{b"": np.ones(size)} for size in sizes]
        self._modes, self._numbers = [], []
        self.slots, self.sizes = slots, sizes
        for factors in slots:
            numbers = [0]
            for factor in factors:
                key = factor.values.tobytes() if factor.right is None else b""
                known[factor.mode].setdefault(key, factor.values[: sizes[factor.mode]])
                numbers.append(list(known[factor.mode]).index(key))
            self._modes.append(np.array([0, *(factor.mode for factor in factors)]))
            self._numbers.append(np.array(numbers, np.int16))
        self.functions = tuple(np.array(list(own.values())) for own in known)

    def groups(self, terms: Terms) -> Iterator[_Group]:
        index = np.zeros((len(terms.choices), len(self.sizes)), np.int16)
        last: list[Factor | None] = [None]
        ending = np.zeros(len(index), np.int64)
        for slot, choices in enumerate(terms.choices.T):
            numbers = self._numbers[slot][choices]
            index[np.arange(len(index)), self._modes[slot][choices]] += numbers
            ending = np.where((choices > 0) & (numbers == 0), len(last) + choices - 1, ending)
            last += self.slots[slot]
        for number in np.unique(ending):
            own = ending == number
            yield _Group(last[number], *merged(index[own], terms.coefficients[own]))

    def matrix(self, factor: Factor) -> Matrix:
        size = self.sizes[factor.mode]
        return Matrix((factor.mode,), factor.matrix[:size, :size])

    def chain(self, group: _Group, matrix: Matrix | None) -> Chain:
        last = (matrix,) if matrix else ()
        if not group.index.any():
            return (Table((), np.asarray(group.coefficients.sum())), *last)
        return (_product_sum(self.functions, group.index, group.coefficients), *last)

    def table(self, group: _Group) -> Table:
        modes = tuple(range(len(self.sizes)))
        return as_table(ProductSum(modes, self.functions, group.index, group.coefficients))


def operator_chains(
    slots: Slots, constant: float, linear: Terms, squares: Sequence[Terms], sizes: Sequence[int]
) -> list[Chain]:
    """Chains that add up to the series. The diagonal parts of all its squares are merged."""
    diagonals = _Diagonals(slots, sizes)
    matrices = {f: diagonals.matrix(f) for slot in slots for f in slot if f.right is not None}
    chains: list[Chain] = [(Table((), np.asarray(constant)),)]
    chains += [diagonals.chain(g, matrices.get(g.factor)) for g in diagonals.groups(linear)]  # type: ignore[arg-type]
    plain: list[_Group] = []
    for square in squares:
        groups = list(diagonals.groups(square))
        roots = [diagonals.chain(g, matrices.get(g.factor)) for g in groups]  # type: ignore[arg-type]
        if len(groups) > 2 or len(square.choices) > _LONGEST_EXPANDED:
            chains.append((Operator(tuple(roots)), *transposed([Operator(tuple(roots))])))
            continue
        for group, root in zip(groups, roots, strict=True):
            is_plain = group.factor is None or _is_orthogonal(matrices[group.factor].values)
            plain += [group] * is_plain
            chains += [root + transposed(r) for r in roots if r is not root or not is_plain]
    if plain:
        chains.append((_sum_of_squares(diagonals.functions, plain),))
    return chains


def _is_orthogonal(matrix: np.ndarray) -> bool:
    return np.allclose(matrix.T @ matrix, np.eye(len(matrix)), rtol=0, atol=1e-13)


def _sum_of_squares(functions: Sequence[np.ndarray], groups: Sequence[_Group]) -> ProductSum:
    """The sum of the groups' squares, in the products of each mode's functions two at a time."""
    counts, indices, coefficients = np.array([*map(len, functions)]), [], []
    for _, index, weights in groups:
        a, b = np.triu_indices(len(index))
        indices.append(np.minimum(index[a], index[b]) * counts + np.maximum(index[a], index[b]))
        coefficients.append(weights[a] * weights[b] * np.where(a == b, 1, 2))
    products = [(own[:, None] * own).reshape(-1, own.shape[1]) for own in functions]
    return _product_sum(products, *merged(np.concatenate(indices), np.concatenate(coefficients)))


def _product_sum(
    functions: Sequence[np.ndarray], index: np.ndarray, coefficients: np.ndarray
) -> ProductSum:
    """The sum on the modes that it involves, with the functions that it uses."""
    modes = np.flatnonzero(index.any(axis=0)).tolist() or [0]
    used = [np.union1d([0], index[:, mode]) for mode in modes]
    columns = [np.searchsorted(own, index[:, mode]) for mode, own in zip(modes, used, strict=True)]
    kept = tuple(functions[mode][own] for mode, own in zip(modes, used, strict=True))
    return ProductSum(tuple(modes), kept, np.column_stack(columns), coefficients)


def equivalent_tree(
    slots: Slots, constant: float, linear: Terms, squares: Sequence[Terms], sizes: Sequence[int]
) -> Node:
    """A tree with the same operator, norm and shift, in which diagonal terms are added up.

    Its few ancillas suit a simulator. `sizes` are those of the whole registers.
    """
    if np.prod(sizes, dtype=float) > _MOST_IDEAL_STATES:
        raise InputError("this design has too many grid points to be simulated; use fewer modes")
    diagonals = _Diagonals(slots, sizes)
    values, low, high = np.full(sizes, constant), constant - linear.norm, constant + linear.norm
    terms: list[Node] = []
    for group in diagonals.groups(linear):
        if group.factor is None:
            values = values + diagonals.table(group).values
            continue
        weight = float(group.coefficients.sum())
        right, middle, _ = _factor_nodes(group.factor, weight, abs(weight))
        terms.append(Sandwich("conjugate", Product((right,)), middle))
        low, high = low + abs(weight), high - abs(weight)
    for square in squares:
        groups = list(diagonals.groups(square))
        if all(group.factor is None for group in groups):
            values = values + sum(diagonals.table(group).values for group in groups) ** 2
            high += square.norm**2
            continue
        # The slack's two constants cancel in their group, so share the row's norm among them all.
        needs = np.array([np.abs(group.coefficients).sum() for group in groups])
        parts = []
        for group, norm in zip(groups, needs * square.norm / needs.sum(), strict=True):
            last = _factor_nodes(group.factor, 1.0, 1.0) if group.factor else ()
            parts.append(Product((_signed(diagonals.table(group), norm), *last)))
        one = Diagonal((Table((), np.ones(())),), 0.0, 1.0, "zero")
        terms.append(Sandwich("square", Product((Sum(tuple(parts)),)), one))
    whole = Diagonal((Table(tuple(range(len(sizes))), values),), low, high, "low")
    return Sum((whole, *terms))


def _factor_nodes(factor: Factor, weight: float, norm: float) -> tuple[Node, Diagonal, Node]:
    right, left = factor.bases
    middle = _signed(Table((factor.mode,), weight * factor.values), norm)
    return ChangeOfBasis((factor.mode,), right), middle, ChangeOfBasis((factor.mode,), left.T)


def _signed(table: Table, norm: float) -> Diagonal:
    return Diagonal((table,), -norm, norm, "centre")
