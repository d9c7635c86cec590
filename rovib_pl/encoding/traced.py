"""Decompositions whose vectors have finite derivatives where values coincide.

Vectors that share a value are not turned among themselves. That is exact for every change which
keeps the values together, as a grid's parameters do: they keep the symmetry that joins them.
"""

import jax
import jax.numpy as jnp

from rovib_pl._arrays import Array

_COINCIDENT = 1e-9  # of the largest value


@jax.custom_jvp
def traced_eigh(matrix: Array) -> tuple[Array, Array]:
    """Values e and vectors V of the symmetric matrix V diag(e) V'."""
    values, vectors = jnp.linalg.eigh(matrix)
    return values, vectors


@jax.custom_jvp
def traced_svd(matrix: Array) -> tuple[Array, Array, Array]:
    """U, s and V of the square matrix U diag(s) V'."""
    left, values, right = jnp.linalg.svd(matrix)
    return left, values, right.T


@traced_eigh.defjvp
@jax.jit
def _eigh_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    values, vectors = traced_eigh(*primals)
    change = vectors.T @ tangents[0] @ vectors
    turn = (change + change.T) / 2 * _reciprocal(values - values[:, None], values)
    return (values, vectors), (jnp.diag(change), vectors @ turn)


@traced_svd.defjvp
@jax.jit
def _svd_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    left, values, right = traced_svd(*primals)
    change = left.T @ tangents[0] @ right
    together = (change + change.T) / 2 * _reciprocal(values - values[:, None], values)
    apart = (change - change.T) / 2 * _reciprocal(values + values[:, None], values)
    turned = left @ (together + apart), jnp.diag(change), right @ (together - apart)
    return (left, values, right), turned


def _reciprocal(gaps: Array, values: Array) -> Array:
    wide = abs(gaps) > _COINCIDENT * jnp.max(abs(values))
    return wide / jnp.where(wide, gaps, 1.0)
