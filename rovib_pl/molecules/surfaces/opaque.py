"""Let JAX trace and differentiate a surface that runs outside it."""

import contextlib
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from rovib_pl._arrays import Array
from rovib_pl.errors import InputError

Concrete = Callable[[np.ndarray], np.ndarray]


def call_opaque(energies: Concrete, gradients: Concrete, points: Array) -> Array:
    """`energies(points)` for traced points, with `gradients` (shaped like them) as its derivative.

    No exception can leave compiled code, so an InputError there turns into NaN.
    """

    @jax.custom_jvp
    def surface(points: Array) -> Array:
        return _callback(energies, points, points.shape[:1])

    @surface.defjvp
    def slope(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
        (points,), (moves,) = primals, tangents
        change = _callback(gradients, points, points.shape) * moves
        return surface(points), change.sum(axis=tuple(range(1, points.ndim)))

    return surface(points)


def _callback(function: Concrete, points: Array, shape: tuple[int, ...]) -> Array:
    # A callback may run on a thread that is not in 64-bit mode, where JAX would round its floats
    # to 32 bits. So each float crosses as two 32-bit words.
    point_shape = points.shape[1:]

    def on_host(words: np.ndarray) -> np.ndarray:
        concrete = np.array(words, order="C").view(np.float64)[..., 0]
        values = np.full(concrete.shape[: concrete.ndim - len(point_shape)] + shape[1:], np.nan)
        with contextlib.suppress(InputError):
            values[...] = function(concrete.reshape(-1, *point_shape)).reshape(values.shape)
        return values[..., None].view(np.uint32)

    words = jax.pure_callback(
        on_host,
        jax.ShapeDtypeStruct((*shape, 2), jnp.uint32),
        jax.lax.bitcast_convert_type(points, jnp.uint32),
        vmap_method="broadcast_all",
    )
    return jax.lax.bitcast_convert_type(words, jnp.float64)
