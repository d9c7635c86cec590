"""Arrays that may be NumPy's or JAX's, always in 64 bits."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeAlias, TypeVar

import jax
import jax.experimental
import jax.numpy as jnp
import numpy as np

from rovib_pl.errors import InputError

Array: TypeAlias = Any  # a NumPy array, a JAX array or a JAX tracer

# JAX 0.7, which Catalyst needs, has it under another name.
enable_x64 = (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64

P = ParamSpec("P")
R = TypeVar("R")


def is_traced(*trees: object) -> bool:
    """Whether any leaf is being traced by `jax.jit`, `jax.grad` or their kin."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def namespace(*trees: object) -> Any:
    """`jax.numpy` for traced values and `numpy` otherwise, which spares JAX's compile time."""
    return jnp if is_traced(*trees) else np


def largest(values: Array) -> Array:
    """The greatest of `values`, with a derivative that compiled code always finds.

    JAX's own rule looks for entries that equal the maximum. XLA may compute an entry twice and
    round it differently, and then that rule finds none and gives NaN.
    """
    if not is_traced(values):
        return np.max(values)
    fixed = jax.lax.stop_gradient(values)
    is_top = fixed >= fixed.max() - 1e-14 * abs(fixed).max()
    return fixed.max() + ((values - fixed) * is_top).sum() / is_top.sum()


def in_64_bits(function: Callable[P, R]) -> Callable[P, R]:
    """Run `function` with 64-bit JAX, leaving the user's own setting as it was."""

    @functools.wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> R:
        if jax.config.read("jax_enable_x64"):
            return function(*args, **kwargs)
        if is_traced(args, kwargs):
            raise InputError(
                "JAX is tracing in 32 bits, too coarse for energy levels; "
                'call jax.config.update("jax_enable_x64", True) first'
            )
        with enable_x64(True):
            return function(*args, **kwargs)

    return wrapped
