"""Matrices as a diagonal between changes of basis, which gives the least possible norm."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from rovib_pl._arrays import Array, is_traced, namespace
from rovib_pl.encoding.builders.leaves import NEGLIGIBLE, signed
from rovib_pl.encoding.nodes.diagonal import Diagonal
from rovib_pl.encoding.nodes.orthogonal import ChangeOfBasis
from rovib_pl.encoding.padding import pad_matrix
from rovib_pl.encoding.traced import traced_eigh, traced_svd
from rovib_pl.hamiltonian.terms import Matrix, Table


def spectral_norm(matrix: Matrix) -> Array:
    """The largest singular value."""
    return namespace(matrix).linalg.svd(matrix.values, compute_uv=False)[0]


def diagonalise(matrix: Matrix, sizes: Sequence[int]) -> tuple[ChangeOfBasis, Table]:
    """U and e such that the symmetric `matrix` is U' diag(e) U."""
    shape = [sizes[mode] for mode in matrix.modes]
    if is_traced(matrix):
        values, vectors = traced_eigh(matrix.values)
    else:
        values, vectors = _eigenpairs(np.asarray(matrix.values))
    return _basis(matrix.modes, vectors.T, sizes), Table(matrix.modes, values.reshape(shape))


def singular_factors(
    matrix: Matrix, sizes: Sequence[int]
) -> tuple[ChangeOfBasis, Diagonal, ChangeOfBasis]:
    """The singular-value decomposition of `matrix`, in the order in which its factors act."""
    modes, shape = matrix.modes, [sizes[mode] for mode in matrix.modes]
    if is_traced(matrix):
        left, values, right = traced_svd(matrix.values)
        middle = signed(Table(modes, values.reshape(shape)))
        return _basis(modes, right.T, sizes), middle, _basis(modes, left, sizes)
    dense = np.asarray(matrix.values)
    _, right = _eigenpairs(dense.T @ dense)
    images = dense @ right
    # QR, longest image first, normalises the images and completes them where they vanish.
    order = np.argsort(-np.linalg.norm(images, axis=0), kind="stable")
    left = np.empty_like(images)
    left[:, order] = np.linalg.qr(images[:, order])[0]
    values = np.einsum("ik,ik->k", left, images)
    left = left * np.where(values < 0, -1, 1)
    middle = signed(Table(modes, abs(values).reshape(shape)))
    return _basis(modes, right.T, sizes), middle, _basis(modes, left, sizes)


def _basis(modes: tuple[int, ...], matrix: np.ndarray, sizes: Sequence[int]) -> ChangeOfBasis:
    return ChangeOfBasis(modes, pad_matrix(Matrix(modes, matrix), sizes, 1.0).values)


def _eigenpairs(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues and vectors. If reversing the grid is a symmetry, each vector has a parity."""
    size = len(matrix)
    if np.max(abs(matrix - matrix[::-1, ::-1])) > NEGLIGIBLE * np.max(abs(matrix)):
        values, vectors = np.linalg.eigh(matrix)
    else:
        identity = np.eye(size)
        even = (identity + identity[::-1])[:, : (size + 1) // 2]
        odd = (identity - identity[::-1])[:, : size // 2]
        halves = [half / np.linalg.norm(half, axis=0) for half in (even, odd)]
        pairs = [np.linalg.eigh(half.T @ matrix @ half) for half in halves]
        values = np.concatenate([pair[0] for pair in pairs])
        vectors = np.hstack(halves) @ block_diag(*(pair[1] for pair in pairs))
    # A fixed sign makes the rounded angles, and so the design, the same on every machine.
    leading = np.argmax(abs(vectors) > 0.5 * np.max(abs(vectors), axis=0), axis=0)
    return values, vectors * np.sign(vectors[leading, np.arange(size)])
