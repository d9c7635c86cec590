"""Bond lengths, angles and dihedrals of Cartesian geometries (points, atoms, 3)."""

from typing import TypeAlias

import numpy as np

from rovib_pl._arrays import Array, namespace

Atom: TypeAlias = int | np.ndarray  # an array of indices measures many at once


def dot(first: Array, second: Array) -> Array:
    """Scalar products over the last axis."""
    return namespace(first, second).einsum("...i,...i->...", first, second)


def length(vectors: Array) -> Array:
    """Lengths over the last axis."""
    return namespace(vectors).sqrt(dot(vectors, vectors))


def bond(geometries: Array, first: Atom, second: Atom) -> Array:
    """The distance between two atoms."""
    return length(geometries[:, first] - geometries[:, second])


def cosine(geometries: Array, first: Atom, apex: Atom, second: Atom) -> Array:
    """The cosine of the angle at `apex`, which unlike the angle is smooth at linearity."""
    left, right = (geometries[:, end] - geometries[:, apex] for end in (first, second))
    return dot(left, right) / namespace(geometries).sqrt(dot(left, left) * dot(right, right))


def angle(geometries: Array, first: Atom, apex: Atom, second: Atom) -> Array:
    """The angle at `apex`, in [0, pi]."""
    xp = namespace(geometries)
    left, right = (geometries[:, end] - geometries[:, apex] for end in (first, second))
    normal = xp.cross(left, right)
    # The offset keeps the derivative finite, and zero, at an exactly linear geometry.
    return xp.arctan2(xp.sqrt(dot(normal, normal) + 1e-100), dot(left, right))


def dihedral(geometries: Array, first: Atom, second: Atom, third: Atom, fourth: Atom) -> Array:
    """The torsion about the bond from `second` to `third`: 0 is cis, and the sign is IUPAC's."""
    xp = namespace(geometries)
    head = geometries[:, second] - geometries[:, first]
    axis = geometries[:, third] - geometries[:, second]
    tail = geometries[:, fourth] - geometries[:, third]
    normal = xp.cross(axis, tail)
    return xp.arctan2(length(axis) * dot(head, normal), dot(xp.cross(head, axis), normal))
