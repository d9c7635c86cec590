"""Body-fixed axes as functions of the vectors (atoms - 1, 3, points)."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

from rovib_pl._arrays import Array
from rovib_pl.molecules.coordinates.system import (
    Internal,
    Rows,
    combine,
    cross,
    dot,
    length,
    triad,
)

FRAME_NAMES = ("bond", "bisector", "eckart")


@dataclass(frozen=True)
class Frame:
    """One of FRAME_NAMES. The Eckart frame's `reference` is W^-1 times the equilibrium vectors."""

    name: str
    reference: Rows = ()


def frame_named(name: str, coordinates: Internal, equilibrium: np.ndarray) -> Frame:
    """The frame `name`. Eckart's axes are the principal axes at the coordinates `equilibrium`."""
    if name != "eckart":
        return Frame(name)
    vectors = coordinates.vectors_at(equilibrium)
    weighted = np.linalg.solve(coordinates.mobility, vectors)
    principal = np.linalg.eigh(vectors.T @ weighted)[1]
    return Frame(name, tuple(map(tuple, weighted @ principal * np.linalg.det(principal))))


def body_axes(
    coordinates: Internal, frame: Frame, vectors: Array, known: tuple[Array, ...] = ()
) -> tuple[Array, ...]:
    """The frame's unit vectors x, y and z. `known` is this same result, if it is at hand."""
    if frame.name == "bond":
        return triad(vectors[0], vectors[1])
    if frame.name == "bisector":
        first, second = (v / length(v) for v in (combine(coordinates.axes[1], vectors), vectors[1]))
        return triad(first - second, first + second)
    targets = jnp.tensordot(np.array(frame.reference).T, vectors, 1)
    # A Newton step from the solution leaves it where it is, and gives it its exact derivative.
    return _newton_step(known or _best_overlap(jax.lax.stop_gradient(targets)), targets)


def _best_overlap(targets: Array) -> tuple[Array, ...]:
    """The axes e that maximise sum_a e_a . targets[a], from the top eigenvector of a 4 x 4 form."""
    trace = jnp.trace(targets)
    twist = jnp.stack([targets[k - 2, k - 1] - targets[k - 1, k - 2] for k in range(3)])
    inner = targets + targets.swapaxes(0, 1) - np.eye(3)[..., None] * trace
    top, rest = jnp.concatenate([trace[None], twist]), jnp.concatenate([twist[:, None], inner], 1)
    shift = jnp.sqrt(3 * (targets**2).sum((0, 1)))
    form = jnp.concatenate([top[None], rest]) + np.eye(4)[..., None] * shift

    def squared(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        square = sum(row[:, None] * row for row in state[0])
        return square / jnp.trace(square), jnp.trace(square).min(), state[2] + 1

    # Powers of the form tend to the products of the parts of the best turn's quaternion.
    projector = jax.lax.while_loop(
        lambda state: (state[1] < 1 - 1e-7) & (state[2] < 30),
        squared,
        (form / jnp.trace(form), 0.0, 0),
    )[0]
    diagonal = 2 * projector[0, 0] - 1
    units = np.eye(3)[..., None]
    return tuple(
        diagonal * units[k] + 2 * projector[k + 1, 1:] + 2 * cross(projector[0, 1:], units[k])
        for k in range(3)
    )


def _newton_step(axes: tuple[Array, ...], targets: Array) -> tuple[Array, ...]:
    """Turn the axes towards the Eckart condition, sum_a e_a x targets[a] = 0."""
    pairs = list(zip(axes, targets, strict=True))
    torque: Array = sum(cross(axis, target) for axis, target in pairs)
    outer = sum(axis[:, None] * target for axis, target in pairs)
    rows = np.eye(3)[..., None] * jnp.trace(outer) - outer
    cofactors = [cross(rows[k - 2], rows[k - 1]) for k in range(3)]
    turn = sum(cofactors[k] * torque[k] for k in range(3)) / dot(rows[0], cofactors[0])
    return tuple(axis + cross(turn, axis) for axis in axes)
