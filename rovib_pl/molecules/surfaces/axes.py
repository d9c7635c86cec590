"""The coordinates that a potential is written in, named as in "angle 2 1 3"."""

import functools
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.errors import InputError
from rovib_pl.molecules.molecule import Surface
from rovib_pl.molecules.spelling import hint
from rovib_pl.molecules.surfaces import measures
from rovib_pl.molecules.surfaces.chunks import chunked

# What a coordinate of each kind measures, which decides its unit.
QUANTITIES = {"length": "length", "angle": "angle", "torsion": "angle", "plain": None}

_MEASURES: dict[str, tuple[str, int, Callable[..., Array]]] = {
    "bond": ("length", 2, measures.bond),
    "angle": ("angle", 3, measures.angle),
    "dihedral": ("torsion", 4, measures.dihedral),
}


@dataclass(frozen=True, eq=False)
class Axis:
    """A coordinate of one of the kinds in QUANTITIES; `measure` gives it for a batch of points.

    `mode` is its number if it is one of a reduced model's own coordinates.
    """

    label: str
    kind: str
    measure: Callable[[Array], Array]
    mode: int | None = None


def atom_axis(masses: Sequence[float], text: str) -> Axis:
    """A bond, angle or dihedral of atoms counted from 1; "2+3" is their centre of mass."""
    word, *sites = re.sub(r"\s*\+\s*", "+", re.sub(r"[(),]", " ", text.lower())).split() or [""]
    if word not in _MEASURES:
        raise InputError(f"unknown kind of coordinate in {text!r}; {hint(word, _MEASURES)}")
    kind, count, measure = _MEASURES[word]
    groups = [frozenset(site.split("+")) for site in sites]
    atoms = {str(atom + 1) for atom in range(len(masses))}
    if len(groups) != count or len(set(groups)) != count or not all(g <= atoms for g in groups):
        raise InputError(f"{text!r} needs {count} different atoms, counted from 1 to {len(masses)}")
    weights = np.array([[m * (str(a + 1) in g) for a, m in enumerate(masses)] for g in groups])
    weights = weights / weights.sum(axis=1, keepdims=True)
    return Axis(" ".join([word, *sites]), kind, functools.partial(_of_sites, measure, weights))


def model_axis(labels: Sequence[str], kinds: Sequence[str], label: str) -> Axis:
    """One of a reduced model's own coordinates."""
    if label not in labels:
        raise InputError(f"the model has no coordinate {label!r}; {hint(label, labels)}")
    index = labels.index(label)
    return Axis(label, kinds[index], operator.itemgetter(np.s_[:, index]), index)


def measure_all(axes: Sequence[Axis], points: Array) -> Array:
    """The coordinates of each point, shape (points, axes)."""
    return namespace(points).stack([axis.measure(points) for axis in axes], axis=1)


def on_axes(axes: Sequence[Axis], function: Surface) -> Surface:
    """A surface from a function of these coordinates."""
    return chunked(functools.partial(_composed, tuple(axes), function))


def _composed(axes: Sequence[Axis], function: Surface, points: Array) -> Array:
    return function(measure_all(axes, points))


def _of_sites(measure: Callable[..., Array], weights: np.ndarray, geometries: Array) -> Array:
    sites = namespace(geometries).tensordot(weights, geometries, axes=(1, 1)).swapaxes(0, 1)
    return measure(sites, *range(len(weights)))
