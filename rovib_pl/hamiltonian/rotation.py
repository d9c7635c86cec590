"""The 2J + 1 real rotational functions: a cosine and a sine for each k from J down, then 0."""

from functools import lru_cache

import numpy as np


def raising(j: int) -> np.ndarray:
    """J+ between the complex functions |J, k>, for k from -J up."""
    k = np.arange(-j, j)
    return np.diag(np.sqrt(j * (j + 1) - k * (k + 1)), -1)


def real_functions(j: int) -> np.ndarray:
    """The unitary matrix whose columns are the real functions in terms of the complex ones."""
    k = np.arange(-j, j + 1)
    signs = (-1.0) ** k
    own = np.where(k < 0, 1j, np.where(k > 0, signs, np.sqrt(0.5)))
    mirrored = np.where(k < 0, -1j * signs, np.where(k > 0, 1, np.sqrt(0.5)))
    # In this order the generators are narrowly banded, which makes their circuits cheap.
    order = np.lexsort((-k, -np.abs(k)))
    return (np.diag(own) + np.diag(mirrored)[::-1])[:, order] / np.sqrt(2)


@lru_cache(maxsize=16)
def generators(j: int) -> tuple[np.ndarray, ...]:
    """The real antisymmetric matrices of turning about the body's x, y and z axes.

    They are -i times the angular momenta, and [x, y] = z.
    """
    up, real = raising(j), real_functions(j)
    momenta = ((up + up.T) / 2, (up - up.T) / 2j, np.diag(np.arange(-j, j + 1)))
    turned = ((real.conj().T @ momentum @ real).imag for momentum in momenta)
    return tuple((matrix - matrix.T) / 2 * (np.abs(matrix) > 1e-9) for matrix in turned)
