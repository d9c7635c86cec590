"""Checks on the arrays from which circuits are designed."""

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.errors import InputError


def finite_array(values: ArrayLike, name: str, *, real: bool = True) -> np.ndarray:
    """A non-empty array of finite doubles, complex only if that is allowed and needed."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} must have rows of equal length") from error
    if array.dtype.kind not in "biufc" or not array.size:
        raise InputError(f"{name} must hold at least one number, and only numbers")
    bad = array.size - np.count_nonzero(np.isfinite(array))
    if bad:
        raise InputError(f"{name} must be finite; got {bad} NaN or infinite entries")
    if np.iscomplexobj(array) and array.imag.any():
        if real:
            raise InputError(f"{name} must be real; got complex entries")
        return array.astype(complex)
    return array.real.astype(float)


def padded_vector(values: ArrayLike, name: str, *, real: bool = True) -> np.ndarray:
    """A flat, finite array, with zeros up to a power of two."""
    vector = finite_array(values, name, real=real).ravel()
    return np.pad(vector, (0, (1 << (len(vector) - 1).bit_length()) - len(vector)))


def square_matrix(values: ArrayLike, name: str, max_bits: int, *, real: bool = True) -> np.ndarray:
    """A finite square matrix of at most 2**max_bits rows."""
    shape = np.shape(values)
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"{name} must be square; got shape {shape}")
    if shape[0] > 1 << max_bits:
        raise InputError(f"{name} may have at most {1 << max_bits} rows; got {shape[0]}")
    return finite_array(values, name, real=real)


def padded_orthogonal(values: ArrayLike, max_bits: int) -> np.ndarray:
    """A real orthogonal matrix, padded with the identity up to a power of two."""
    matrix = square_matrix(values, "the matrix", max_bits)
    size = len(matrix)
    defect = np.abs(matrix.T @ matrix - np.eye(size)).max()
    if defect > 1e-6:
        raise InputError(f"the matrix must be orthogonal; M'M is {defect:.2g} from the identity")
    padded = np.eye(1 << (size - 1).bit_length())
    padded[:size, :size] = matrix
    return padded
