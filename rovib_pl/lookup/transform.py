"""The fast Walsh-Hadamard transform."""

import numpy as np

from rovib_pl.errors import InputError

_COMPILED_FROM = 1 << 19  # below this, NumPy is done before numba has been imported
_SHORTEST_COMPILED = 32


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
    if array.dtype == np.int64 and array.size:
        largest = max(int(array.max()), -int(array.min()))
        if largest * length >= 1 << 63:
            raise InputError(
                f"{length} entries as large as {largest} could overflow 64 bits; use fewer bits"
            )
    modular_transform(array)


def modular_transform(array: np.ndarray) -> None:
    """`walsh_transform` without its checks. Integers are right modulo 2**64."""
    length = array.shape[-1]
    if array.size >= _COMPILED_FROM and length >= _SHORTEST_COMPILED:
        from rovib_pl.lookup.butterflies import transform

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
