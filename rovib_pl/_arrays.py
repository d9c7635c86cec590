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
