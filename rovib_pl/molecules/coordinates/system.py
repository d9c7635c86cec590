"""Internal coordinates: the lengths, bends and torsions of the vectors that join the atoms.

Arrays here have their points last, so one geometry and a batch go through the same code: the
coordinates are (modes, ...) and the vectors (atoms - 1, 3, ...).
"""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.molecules.units import HBAR_SQUARED

Rows: TypeAlias = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Internal:
    """Spherical coordinates of each vector: all the lengths, then the bends, then the torsions.

    Vector k is `vectors[k] @ positions`. Its bend is measured from `axes[k] @ vectors` and its
    torsion, about that axis, from `planes[k] @ vectors`; both combine earlier vectors only.
    The volume element is then the product of r^2 and sin(bend), whatever the vectors are.
    """

    name: str
    labels: tuple[str, ...]
    masses: tuple[float, ...]
    vectors: Rows
    axes: Rows
    planes: Rows

    @property
    def kinds(self) -> tuple[str, ...]:
        count = len(self.vectors)
        return ("stretch",) * count + ("bend",) * (count - 1) + ("torsion",) * (count - 2)

    @property
    def periods(self) -> tuple[float | None, ...]:
        return tuple(2 * np.pi if kind == "torsion" else None for kind in self.kinds)

    @property
    def is_orthogonal(self) -> bool:
        """Whether the vectors have no kinetic cross terms and share one axis and one plane."""
        return self.name != "valence" or len(self.vectors) == 1

    @cached_property
    def mobility(self) -> np.ndarray:
        """W, in cm^-1 angstrom^2: the kinetic operator is -(1/2) sum_kl W_kl grad_k . grad_l."""
        vectors = np.array(self.vectors)
        return HBAR_SQUARED * (vectors / self.masses) @ vectors.T

    def vectors_at(self, q: Array) -> Array:
        """The vectors in the bond frame: the first along z, the second in the xz plane."""
        xp, count = namespace(q), len(self.vectors)
        zero = xp.zeros_like(q[0])
        sines, cosines = xp.sin(q[count:]), xp.cos(q[count:])
        vectors = [xp.stack([zero, zero, q[0]])]
        for k in range(1, count):
            along, across = q[k] * cosines[k - 1], q[k] * sines[k - 1]
            if k == 1:
                vectors.append(xp.stack([across, zero, along * np.sign(self.axes[1][0])]))
                continue
            x, y = across * cosines[count + k - 3], across * sines[count + k - 3]
            if self.is_orthogonal:
                vectors.append(xp.stack([x, y, along]))
            else:
                frame = triad(combine(self.axes[k], vectors), combine(self.planes[k], vectors))
                vectors.append(x * frame[0] + y * frame[1] + along * frame[2])
        return xp.stack(vectors)

    def measure(self, vectors: Array) -> Array:
        """The coordinates of `vectors`, in any orientation."""
        xp = namespace(vectors)
        bends, torsions = [], []
        for k in range(1, len(self.vectors)):
            axis = combine(self.axes[k], vectors)
            normal = cross(axis, vectors[k])
            bends.append(xp.arctan2(length(normal), dot(axis, vectors[k])))
            if k > 1:
                zero = cross(axis, combine(self.planes[k], vectors))
                sine = dot(zero, vectors[k]) * length(axis)
                torsions.append(xp.arctan2(sine, dot(zero, normal)))
        return xp.stack([length(vector) for vector in vectors] + bends + torsions)

    def geometries(self, q: Array) -> Array:
        """What the surface takes: Cartesians (points, atoms, 3) about the centre of mass."""
        return self.positions(self.vectors_at(q))

    def positions(self, vectors: Array) -> Array:
        xp = namespace(vectors)
        return xp.moveaxis(xp.tensordot(self._placement, vectors, 1), (0, 1), (-2, -1))

    @cached_property
    def _placement(self) -> np.ndarray:
        return np.linalg.inv(np.array([*self.vectors, self.masses]))[:, :-1]


@dataclass(frozen=True)
class Direct:
    """A reduced model's own coordinates, which its surface takes as they are."""

    labels: tuple[str, ...]
    periods: tuple[float | None, ...]
    name: str = "model"

    @property
    def kinds(self) -> tuple[str, ...]:
        return tuple("line" if period is None else "torsion" for period in self.periods)

    def geometries(self, q: Array) -> Array:
        return namespace(q).moveaxis(q, 0, -1)


Coordinates: TypeAlias = Internal | Direct


def coordinates_to_json(coordinates: Coordinates) -> dict[str, Any]:
    return {key: _nested(list, value) for key, value in asdict(coordinates).items()}


def coordinates_from_json(data: dict[str, Any]) -> Coordinates:
    fields = {key: _nested(tuple, value) for key, value in data.items()}
    return Direct(**fields) if data["name"] == "model" else Internal(**fields)


def _nested(kind: type, value: Any) -> Any:
    is_sequence = isinstance(value, list | tuple)
    return kind(_nested(kind, item) for item in value) if is_sequence else value


def combine(weights: tuple[float, ...], vectors: Array) -> Array:
    terms = [weight * vectors[k] for k, weight in enumerate(weights) if weight]
    return sum(terms[1:], terms[0])


def dot(a: Array, b: Array) -> Array:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def length(a: Array) -> Array:
    return dot(a, a) ** 0.5


def cross(a: Array, b: Array) -> Array:
    return namespace(a, b).stack([a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)])


def triad(axis: Array, plane: Array) -> tuple[Array, Array, Array]:
    """Right-handed unit vectors x, y, z, with z along `axis` and x on the side of `plane`."""
    z = axis / length(axis)
    y = cross(z, plane)
    y = y / length(y)
    return cross(y, z), y, z
