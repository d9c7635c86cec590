"""Call NumPy code, such as an eigensolver, from a function that JAX is tracing."""

import contextlib
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from rovib_pl.errors import InputError


def on_host(function: Callable[..., Any], like: Any, *arguments: Any) -> Any:
    """`function(*arguments)` in NumPy, whose floats have the structure and shapes of `like`.

    It is meant for the rule of a first derivative, and refuses to be differentiated itself. No
    exception can leave compiled code, so an InputError in `function` gives NaN.
    """
    leaves, structure = jax.tree.flatten(arguments)
    is_float = [jax.numpy.result_type(leaf) == np.float64 for leaf in leaves]

    # A callback may run on a thread that is not in 64-bit mode, where JAX would round its floats.
    # So each float crosses as two 32-bit words.
    def with_words(*words: np.ndarray) -> Any:
        pairs = zip(map(np.array, words), is_float, strict=True)
        values = [each.view(np.float64)[..., 0] if packed else each for each, packed in pairs]
        results = jax.tree.map(lambda leaf: np.full(np.shape(leaf), np.nan), like)
        with contextlib.suppress(InputError, np.linalg.LinAlgError):
            results = function(*jax.tree.unflatten(structure, values))
        return jax.tree.map(lambda x: np.array(x, float, order="C")[..., None].view("u4"), results)

    @jax.custom_jvp
    def call(*leaves: Any) -> Any:
        pairs = zip(leaves, is_float, strict=True)
        words = [jax.lax.bitcast_convert_type(x, np.uint32) if packed else x for x, packed in pairs]
        shapes = jax.tree.map(lambda x: jax.ShapeDtypeStruct((*np.shape(x), 2), np.uint32), like)
        results = jax.pure_callback(with_words, shapes, *words, vmap_method="sequential")
        return jax.tree.map(lambda x: jax.lax.bitcast_convert_type(x, np.float64), results)

    @call.defjvp
    def refuse(*_: Any) -> Any:
        raise InputError(
            "energy levels have first derivatives only, since a second would need the states' "
            "response; take finite differences of the gradient instead"
        )

    return call(*leaves)
