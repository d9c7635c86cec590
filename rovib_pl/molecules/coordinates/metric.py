"""The rovibrational metric of any coordinates and frame, by automatic differentiation."""

from collections.abc import Callable
from functools import lru_cache

import jax
import jax.numpy as jnp
import numpy as np

from rovib_pl._arrays import Array, in_64_bits, is_traced
from rovib_pl.molecules.coordinates.frames import Frame, body_axes
from rovib_pl.molecules.coordinates.system import Internal, dot

_CHUNK = 4096  # one shape is compiled for all grids; a larger one wastes more on padding


@in_64_bits
def metric(coordinates: Internal, q: Array, frame: Frame | None = None) -> Array:
    """G = B W B' in cm^-1, shape (size, size, points), at the coordinates `q` (modes, points).

    The kinetic energy is (1/2) p' G p. With a `frame`, the angular momenta about its x, y and z
    axes follow the modes' momenta.
    """
    compiled = _compiled(coordinates, frame)
    if is_traced(q):
        return compiled(q)
    count = q.shape[1]
    padded = np.pad(q, ((0, 0), (0, -count % _CHUNK)), mode="edge")
    with jax.core.eval_context():
        chunks = [compiled(chunk) for chunk in np.split(padded, padded.shape[1] // _CHUNK, axis=1)]
        return np.concatenate(chunks, axis=-1)[..., :count]


@lru_cache(maxsize=32)
def _compiled(coordinates: Internal, frame: Frame | None) -> Callable[[Array], Array]:
    # Left alone, the compiler would work out what is shared anew for each entry that uses it.
    barrier = jax.lax.optimization_barrier

    def at(q: Array) -> Array:
        vectors = barrier(coordinates.vectors_at(q))
        axes = barrier(body_axes(coordinates, frame, vectors)) if frame else ()

        def observed(moved: Array) -> Array:
            turned = body_axes(coordinates, frame, moved, axes) if frame else ()
            return coordinates.measure(moved), turned

        change = barrier(jax.linearize(observed, vectors)[1])

        def rates(shift: Array) -> Array:
            moved, turned = change(jnp.broadcast_to(shift[..., None], vectors.shape))
            spins = [dot(axes[k - 1], turned[k - 2])[None] for k in range(len(axes))]
            return jnp.concatenate([moved, *spins])

        # With W = L L', the rows of L' B' are the rates along the columns of L.
        root = np.kron(np.linalg.cholesky(coordinates.mobility), np.eye(3))
        weighted = barrier(jax.vmap(rates)(root.T.reshape(len(root), -1, 3)))
        return sum(row[:, None] * row for row in weighted)

    return jax.jit(at)
