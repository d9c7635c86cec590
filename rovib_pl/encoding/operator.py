"""The operator of a tree as a matrix-free product, with the values that the tree holds."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

from rovib_pl.encoding import tree
from rovib_pl.encoding.explicit import walsh_rows
from rovib_pl.encoding.padding import register_size
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.product import aligned, apply_matrix
from rovib_pl.hamiltonian.terms import Matrix, Table

_LARGEST_DENSE = 256


@dataclass(frozen=True, eq=False)
class _Listed:
    """A large sparse matrix on the joint index of `modes`."""

    modes: tuple[int, ...]
    values: csr_array


@dataclass(frozen=True, eq=False)
class Operator:
    """A sum of chains of factors. Call it on vectors of shape (count, *sizes)."""

    modes: tuple[int, ...]
    chains: tuple[tuple["_Factor", ...], ...]

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        total = np.zeros_like(vectors)
        for chain in self.chains:
            total += functools.reduce(_apply, chain, vectors)
        return total


_Factor: TypeAlias = Table | Matrix | tree.Swap | _Listed | Operator


def operator_of(node: tree.Node, sizes: Sequence[int]) -> Operator:
    """The operator of `node`, shift included, on the first `sizes[i]` states of each register."""
    terms = node.terms if isinstance(node, tree.Sum) else (node,)
    chains = (_merged(chain) for term in terms for chain in _chains(term, sizes))
    return Operator(node.modes, tuple(chains))


def dense_matrix(encoding: tree.Encoding) -> np.ndarray:
    """The encoded Hamiltonian on whole registers, as a matrix."""
    shape = [register_size(size) for size in encoding.sizes]
    identity = np.eye(math.prod(shape))
    images = operator_of(encoding.root, shape)(identity.reshape(-1, *shape))
    return images.reshape(identity.shape).T + encoding.offset * identity


def _chains(node: tree.Node, sizes: Sequence[int]) -> list[tuple[_Factor, ...]]:
    if not isinstance(node, tree.Sandwich):
        return [_factors(node, sizes)]
    right, core = _factors(node.right, sizes), _factors(node.core, sizes)
    if node.form != "cross":
        return [right + core + _transposed(right)]
    left = _factors(node.left, sizes)
    return [right + core + _transposed(left), left + core + _transposed(right)]


def _factors(node: tree.Node, sizes: Sequence[int]) -> tuple[_Factor, ...]:
    match node:
        case tree.Product():
            return tuple(f for factor in node.factors for f in _factors(factor, sizes))
        case tree.Sum() | tree.Sandwich():
            return (operator_of(node, sizes),)
        case tree.Swap():
            return (node,)
        case tree.Diagonal():
            return tuple(
                Table(t.modes, np.asarray(t.values)[tuple(slice(sizes[m]) for m in t.modes)])
                for t in node.tables
            )
        case tree.Basis():
            return (_cropped(node.modes, np.asarray(node.matrix), sizes),)
        case tree.Sparse():
            return (_cropped(node.modes, sparse_matrix(node), sizes),)
        case tree.Paulis():
            bands = walsh_rows(np.asarray(node.coefficients))
            as_bands = tree.Sparse(node.modes, "xor", node.masks, bands, node.norm)
            return _factors(as_bands, sizes)
    raise InputError("these tables are too large to build, so they have a cost but no operator")


def sparse_matrix(node: tree.Sparse) -> csr_array:
    """The matrix of a sparse leaf."""
    values = np.asarray(node.values)
    size = values.shape[1]
    columns = np.broadcast_to(np.arange(size), values.shape)
    offsets = np.array(node.offsets)[:, None]
    rows = columns ^ offsets if node.kind == "xor" else (columns + offsets) % size
    return csr_array((values.ravel(), (rows.ravel(), columns.ravel())), shape=(size, size))


def _cropped(
    modes: tuple[int, ...], matrix: np.ndarray | csr_array, sizes: Sequence[int]
) -> Matrix | _Listed:
    index = np.arange(matrix.shape[0]).reshape([register_size(sizes[mode]) for mode in modes])
    kept = index[tuple(slice(sizes[mode]) for mode in modes)].ravel()
    matrix = matrix[kept][:, kept]
    if isinstance(matrix, np.ndarray):
        return Matrix(modes, matrix)
    if len(kept) <= _LARGEST_DENSE:
        return Matrix(modes, matrix.toarray())
    return _Listed(modes, matrix)


def _transposed(chain: Sequence[_Factor]) -> tuple[_Factor, ...]:
    def transpose(factor: _Factor) -> _Factor:
        if isinstance(factor, Operator):
            return Operator(factor.modes, tuple(map(_transposed, factor.chains)))
        if isinstance(factor, Matrix | _Listed):
            return type(factor)(factor.modes, factor.values.T)
        return factor

    return tuple(transpose(factor) for factor in reversed(chain))


def _merged(chain: Sequence[_Factor]) -> tuple[_Factor, ...]:
    """The same chain with fewer passes over the vectors: a matrix absorbs what follows it."""
    merged: list[_Factor] = []
    for factor in chain:
        blocking = [k for k, earlier in enumerate(merged) if {*earlier.modes} & {*factor.modes}]
        earlier = merged[blocking[-1]] if blocking else None
        if not (isinstance(earlier, Matrix) and earlier.modes == factor.modes):
            merged.append(factor)
        elif isinstance(factor, Matrix):
            merged[blocking[-1]] = Matrix(factor.modes, factor.values @ earlier.values)
        elif isinstance(factor, Table):
            scaled = factor.values.reshape(-1, 1) * earlier.values
            merged[blocking[-1]] = Matrix(factor.modes, scaled)
        else:
            merged.append(factor)
    return tuple(merged)


def _apply(vectors: np.ndarray, factor: _Factor) -> np.ndarray:
    match factor:
        case Table():
            return aligned(factor, range(vectors.ndim - 1)) * vectors
        case Matrix():
            return apply_matrix(factor, vectors)
        case tree.Swap():
            return vectors.swapaxes(*(mode + 1 for mode in factor.modes))
        case Operator():
            return factor(vectors)
    axes, front = [mode + 1 for mode in factor.modes], range(len(factor.modes))
    moved = np.moveaxis(vectors, axes, front)
    images = factor.values @ moved.reshape(factor.values.shape[1], -1)
    return np.moveaxis(images.reshape(moved.shape), front, axes)
