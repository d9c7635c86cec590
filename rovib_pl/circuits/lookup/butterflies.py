"""The compiled Walsh-Hadamard transform: vector butterflies, run depth first to stay in cache."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

LANES = 4  # numbers in a vector; LLVM splits it where the processor's are shorter
SHORTEST = 8 * LANES
_TASK = 1 << 21  # numbers that one thread takes through all their own levels, within its cache


def _butterfly(levels: int, within_vectors: bool = False) -> Any:
    """A compiled function (data, start, stride) that transforms 2**levels vectors in registers.

    It is written as LLVM code, since the compiler will not vectorise rows that might overlap.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, start, stride = arguments
        kind = signature.args[0]
        vector = ir.VectorType(context.get_value_type(kind.dtype), LANES)
        real = isinstance(kind.dtype, numba.types.Float)
        add, subtract = (builder.fadd, builder.fsub) if real else (builder.add, builder.sub)
        base = context.make_array(kind)(context, builder, array).data
        offsets = (
            builder.add(start, builder.mul(stride, stride.type(i))) for i in range(2**levels)
        )
        places = [builder.bitcast(builder.gep(base, [at]), vector.as_pointer()) for at in offsets]
        rows = [builder.load(place, align=8) for place in places]

        def pick(first: Any, second: Any, lanes: list[int]) -> Any:
            mask = ir.Constant(ir.VectorType(ir.IntType(32), LANES), lanes)
            return builder.shuffle_vector(first, second, mask)

        for i in range(0, len(rows), 2) if within_vectors else ():
            a, b = rows[i : i + 2]
            for low, high in (([0, 4, 2, 6], [1, 5, 3, 7]), ([0, 1, 4, 5], [2, 3, 6, 7])):
                a, b = pick(a, b, low), pick(a, b, high)
                a, b = add(a, b), subtract(a, b)
                a, b = pick(a, b, low), pick(a, b, high)
            rows[i : i + 2] = a, b
        for step in (1 << level for level in range(levels)):
            for i in (i for i in range(len(rows)) if not i & step):
                a, b = rows[i], rows[i + step]
                rows[i], rows[i + step] = add(a, b), subtract(a, b)
        for row, place in zip(rows, places, strict=True):
            builder.store(row, place, align=8)

    def typed(_context: Any, data: Any, start: Any, stride: Any) -> tuple[Any, Callable]:
        return numba.void(data, numba.int64, numba.int64), generate

    return intrinsic(typed)


def _compiled(function: Callable) -> Callable:
    """The function compiled on first use, and cached on disk if there is a folder to write to."""
    try:
        return numba.njit(nogil=True, cache=True)(function)
    except RuntimeError:  # neither the installation nor the home folder is writable
        return numba.njit(nogil=True)(function)


_first_32, _radix_2, _radix_4, _radix_8 = _butterfly(3, True), *map(_butterfly, (1, 2, 3))


@_compiled
def _combine(data: np.ndarray, start: int, stop: int, stride: int, radix: int) -> None:
    """Butterflies between `radix` rows that lie `stride` apart, on the columns start to stop."""
    if radix == 8:
        for column in range(start, stop, LANES):
            _radix_8(data, column, stride)
    elif radix == 4:
        for column in range(start, stop, LANES):
            _radix_4(data, column, stride)
    else:
        for column in range(start, stop, LANES):
            _radix_2(data, column, stride)


@_compiled
def _transform_runs(data: np.ndarray, length: int) -> None:
    """Transform each run of `length` numbers, combining its parts as soon as they are done."""
    for end in range(SHORTEST, len(data) + 1, SHORTEST):
        _first_32(data, end - SHORTEST, LANES)
        stride = SHORTEST
        while stride < length:
            size = min(8 * stride, length)
            if end & (size - 1):
                break
            _combine(data, end - size, end - size + stride, stride, size // stride)
            stride = size


@_compiled
def _magnitude(data: np.ndarray) -> int:
    found = 0
    for i in range(len(data)):
        found |= data[i] ^ (data[i] >> 63)
    return found


def _threads() -> ThreadPoolExecutor:
    """Plain threads, as numba's own pool does not survive a fork."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return ThreadPoolExecutor(cores)


def _tasks(data: np.ndarray) -> list[np.ndarray]:
    return [data[start : start + _TASK] for start in range(0, len(data), _TASK)]


def magnitude_bits(data: np.ndarray) -> int:
    """The least k with -2**k <= entry < 2**k throughout a flat array, in one pass."""
    with _threads() as pool:
        return max(pool.map(_magnitude, _tasks(data))).bit_length()


def transform(data: np.ndarray, length: int) -> None:
    """Transform each run of `length` >= SHORTEST numbers of a flat array, on all cores."""
    stride = min(length, _TASK)
    with _threads() as pool:
        list(pool.map(lambda part: _transform_runs(part, stride), _tasks(data)))
        while stride < length:
            radix, width = min(8, length // stride), _TASK // 8
            tasks = [
                pool.submit(_combine, data, start, start + width, stride, radix)
                for run in range(0, len(data), radix * stride)
                for start in range(run, run + stride, width)
            ]
            for task in tasks:
                task.result()
            stride *= radix
