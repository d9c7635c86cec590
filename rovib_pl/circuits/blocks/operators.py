"""The sparse one-coordinate matrices of the paper, with their phases, in units of hbar."""

from typing import Literal

import numpy as np
from scipy.sparse import csr_array, diags_array

from rovib_pl.dvr.rules import legendre_slopes
from rovib_pl.errors import InputError

# Larger matrices are refused, since they would exhaust the memory of whatever encodes them.
MAX_BANDED_SIZE = 1 << 20
MAX_DENSE_SIZE = 1 << 12


def harmonic_momentum(size: int) -> csr_array:
    """The momentum -i d/dx between harmonic-oscillator functions of unit length.

    Args:
        size: The number of functions.

    Returns:
        A Hermitian SciPy sparse array with two elements in a column.

    Example:
        >>> from rovib_pl.templates import harmonic_momentum
        >>> harmonic_momentum(3).toarray().imag.round(3).tolist()
        [[0.0, -0.707, 0.0], [0.707, 0.0, -1.0], [0.0, 1.0, 0.0]]
    """
    ladder = np.sqrt(np.arange(1, _checked(size, MAX_BANDED_SIZE)) / 2)
    return _tridiagonal(-1j * ladder)


def legendre_momentum(size: int) -> csr_array:
    """The momentum -i d/du between normalised Legendre polynomials of u.

    Args:
        size: The number of polynomials.

    Returns:
        A SciPy sparse array. It is strictly upper triangular, and so not Hermitian.

    Example:
        >>> from rovib_pl.templates import legendre_momentum
        >>> legendre_momentum(2).toarray().imag.round(3).tolist()
        [[0.0, -1.732], [0.0, 0.0]]
    """
    return csr_array(-1j * legendre_slopes(_checked(size, MAX_DENSE_SIZE)))


def angular_momentum(j: float, axis: Literal["x", "y", "z"]) -> csr_array:
    """J_x, J_y or J_z between the states m = j, j - 1, ..., -j, with [J_x, J_y] = i J_z.

    Args:
        j: The total angular momentum, a multiple of 1/2.
        axis: The component, "x", "y" or "z".

    Returns:
        A Hermitian SciPy sparse array of 2j + 1 rows.

    Example:
        >>> from rovib_pl.templates import angular_momentum
        >>> angular_momentum(1, "z").diagonal().tolist()
        [1.0, 0.0, -1.0]
    """
    if not (0 <= 2 * j < MAX_BANDED_SIZE and float(2 * j).is_integer()):
        raise InputError(f"j must be a multiple of 1/2 from 0 to {MAX_BANDED_SIZE // 2}; got {j}")
    if axis not in ("x", "y", "z"):
        raise InputError(f'the axis is "x", "y" or "z"; got {axis!r}')
    m = j - np.arange(round(2 * j) + 1.0)
    if axis == "z":
        return diags_array(m, format="csr")
    raising = np.sqrt(j * (j + 1) - m[1:] * (m[1:] + 1))
    return _tridiagonal(raising / (2 if axis == "x" else 2j))


def _tridiagonal(above: np.ndarray) -> csr_array:
    size = len(above) + 1
    return diags_array([above, above.conj()], offsets=[1, -1], shape=(size, size), format="csr")


def _checked(size: int, most: int) -> int:
    if not isinstance(size, int | np.integer) or not 1 <= size <= most:
        raise InputError(f"the basis needs 1 to {most} functions; got {size}")
    return int(size)
