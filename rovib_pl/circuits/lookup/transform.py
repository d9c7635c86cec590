"""The fast Walsh-Hadamard transform."""

import numpy as np

from rovib_pl.errors import InputError

_COMPILED_FROM = 1 << 17  # below this, a search's transforms take less time than importing numba


def walsh_transform(array: np.ndarray) -> None:
    """Replace f by sum_x (-1)**(x . z) f[x], in place along the last axis.

    The array is contiguous, of int64 or float64. Integers are exact, and are refused beforehand
    if the result could overflow.
    """
    if array.dtype not in (np.int64, np.float64) or not array.flags.carray or not array.ndim:
        raise InputError("the transform needs a writable, contiguous int64 or float64 array")
    length = array.shape[-1]
    if length < 1 or length & (length - 1):
        raise InputError(f"the transform needs a power of two of entries; got {length}: pad them")
    if array.dtype == np.int64 and (bits := _magnitude_bits(array)) + length.bit_length() > 64:
        raise InputError(f"{length} entries of {bits} bits could overflow 64 bits; use fewer bits")
    modular_transform(array)


def _magnitude_bits(array: np.ndarray) -> int:
    """The least k with -2**k <= entry < 2**k."""
    if array.size >= _COMPILED_FROM:
        from rovib_pl.circuits.lookup.butterflies import magnitude_bits

        return magnitude_bits(array.reshape(-1))
    return max(int(array.max(initial=0)), ~int(array.min(initial=0))).bit_length()


def modular_transform(array: np.ndarray) -> None:
    """`walsh_transform` without its checks. Integers are right modulo 2**64."""
    length = array.shape[-1]
    if array.size >= _COMPILED_FROM and length >= 32:  # the least that the butterflies take
        from rovib_pl.circuits.lookup.butterflies import transform

        transform(array.reshape(-1), length)
        return
    # Every level has the same geometry in this form, so NumPy's inner loops stay long.
    source, target, half = array, np.empty_like(array), length // 2
    for _ in range(length.bit_length() - 1):
        even, odd = source[..., 0::2], source[..., 1::2]
        np.add(even, odd, out=target[..., :half])
        np.subtract(even, odd, out=target[..., half:])
        source, target = target, source
    if source is not array:
        array[...] = source
