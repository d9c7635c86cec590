"""The kinetic operator of any coordinates and frame, term by term of its metric."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import prod
from typing import TypeAlias

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.axis import GridAxis
from rovib_pl.hamiltonian.potential import MAX_ENTRIES
from rovib_pl.hamiltonian.rotation import generators
from rovib_pl.hamiltonian.surface import full_index
from rovib_pl.hamiltonian.terms import Coupling, Local, Matrix, Momentum, Square, Table
from rovib_pl.molecules.coordinates.frames import Frame
from rovib_pl.molecules.coordinates.metric import metric
from rovib_pl.molecules.coordinates.system import Internal

Term: TypeAlias = Local | Coupling | Square
Entry: TypeAlias = tuple[int, int]

_SLAB = 1 << 16  # points whose whole metric is held at once: fewer calls against more memory


def constant_terms(values: np.ndarray, axes: Sequence[GridAxis]) -> list[Term]:
    """The terms of a reduced model's constant metric."""
    moving = [mode for mode, axis in enumerate(axes) if axis.basis]
    entries = [(a, b) for a in moving for b in moving if a <= b and values[a, b]]
    return _terms({entry: Table((), np.array(values[entry])) for entry in entries}, axes, 0)


def metric_terms(
    coordinates: Internal, frame: Frame | None, axes: Sequence[GridAxis], j: int
) -> list[Term]:
    """One term for each entry of the differentiated metric that does not vanish."""
    moving = {mode for mode, axis in enumerate(axes) if axis.basis}
    needs = {
        entry: tuple(mode for mode in modes if mode in moving)
        for entry, modes in _dependence(coordinates, frame).items()
        if all(index in moving or index >= len(axes) for index in entry)
    }
    # Entries share one mesh of points where the modes of one include those of the other.
    meshes: dict[tuple[int, ...], list[Entry]] = defaultdict(list)
    for entry in sorted(needs, key=lambda entry: -len(needs[entry])):
        meshes[next((h for h in meshes if {*needs[entry]} <= {*h}), needs[entry])].append(entry)
    shapes = [[len(a.points) if m in mesh else 1 for m, a in enumerate(axes)] for mesh in meshes]
    if (total := sum(map(prod, shapes))) > MAX_ENTRIES:
        raise InputError(
            f"the metric of these coordinates and frame takes {total:.3g} points, past the limit "
            f"of {MAX_ENTRIES}; use polyspherical coordinates in the bond frame, or fewer points"
        )
    tables = {}
    for entries, shape in zip(meshes.values(), shapes, strict=True):
        rows, columns = np.array(entries).T
        slabs = [metric(coordinates, q, frame)[rows, columns] for q in _mesh_points(axes, shape)]
        for entry, whole in zip(entries, namespace(slabs).hstack(slabs), strict=True):
            kept = tuple(slice(None) if mode in needs[entry] else 0 for mode in range(len(axes)))
            tables[entry] = Table(needs[entry], whole.reshape(shape)[kept].copy())
    return _terms(dict(sorted(tables.items())), axes, j)


def _mesh_points(axes: Sequence[GridAxis], shape: list[int]) -> Iterator[Array]:
    index = full_index(shape)
    xp = namespace([axis.points for axis in axes])
    slabs = np.split(index, range(_SLAB, index.shape[1], _SLAB), axis=1) if xp is np else [index]
    return (xp.stack([a.points[i] for a, i in zip(axes, s, strict=True)]) for s in slabs)


@lru_cache(maxsize=32)
def _dependence(coordinates: Internal, frame: Frame | None) -> dict[Entry, tuple[int, ...]]:
    """The modes on which each non-zero entry depends, found by moving them at random points."""
    modes, random = len(coordinates.kinds), np.random.default_rng(0)
    base, other = random.uniform(1.2, 1.9, (2, modes, 1, 4))
    points = np.where(np.eye(modes, modes + 1)[..., None], other, base)
    values = metric(coordinates, points.reshape(modes, -1), frame)
    values = values.reshape(*values.shape[:2], modes + 1, -1)
    sizes = np.abs(values).max(axis=(2, 3))
    noise = 1e-10 * np.sqrt(np.outer(np.diag(sizes), np.diag(sizes)))
    changes = np.abs(values[:, :, :-1] - values[:, :, -1:]).max(axis=3) > noise[..., None]
    entries = np.argwhere(np.triu(sizes > noise)).tolist()
    return {(a, b): tuple(np.flatnonzero(changes[a, b]).tolist()) for a, b in entries}


def _terms(tables: dict[Entry, Table], axes: Sequence[GridAxis], j: int) -> list[Term]:
    """(1/2) sum_ab D_a' G_ab D_b, from the upper triangle of G."""
    turns = [Matrix((len(axes),), turn) for turn in generators(j)] if j else []
    first = [axis.derivative for axis in axes] + turns
    second = [axis.kinetic for axis in axes] + [
        Matrix(t.modes, t.values.T @ t.values) for t in turns
    ]
    terms: list[Term] = []
    for (a, b), table in tables.items():
        left, right, kinetic, half = first[a], first[b], second[a], table.values / 2
        assert left and right and kinetic
        if a != b:
            terms.append(Coupling(left, (Table(table.modes, half),), right))
        elif a not in table.modes:
            terms.append(Local(kinetic, (Table(table.modes, half),)))
        else:  # the part that does not vary with the mode itself takes the exact matrix
            least = half.min(axis=table.modes.index(a), keepdims=True)
            others = tuple(mode for mode in table.modes if mode != a)
            terms.append(Local(kinetic, (Table(others, least.squeeze(table.modes.index(a))),)))
            terms.append(Square((Momentum((), left),), (Table(table.modes, half - least),)))
    return terms
