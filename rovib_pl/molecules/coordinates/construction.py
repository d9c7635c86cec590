"""Valence, Radau and Jacobi coordinates, laid out from a geometry's bonds."""

from collections.abc import Sequence
from itertools import permutations
from typing import TypeAlias

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.coordinates.system import Internal, Rows

# One row to an atom, counted from 0: the atom, then those that fix its bond, bend and torsion.
ZMatrix: TypeAlias = Sequence[Sequence[int]]


def valence(masses: Sequence[float], zmatrix: ZMatrix) -> Internal:
    """Bond lengths, bond angles and dihedral angles."""
    _check_zmatrix(zmatrix, len(masses))
    atom, count = np.eye(len(masses)), len(masses) - 1
    rows = zmatrix[1:]
    vectors = np.array([atom[row[0]] - atom[row[1]] for row in rows])
    to_vectors = np.linalg.pinv(vectors)

    def towards(place: int) -> Rows:
        ends = [atom[row[min(place, len(row) - 1)]] - atom[row[1]] for row in rows]
        used = np.arange(count)[:, None] >= place - 1
        return _rows(np.rint(np.array(ends) @ to_vectors) * used)

    labels = [
        f"{name}({','.join(str(index + 1) for index in row[:width])})"
        for name, width in (("r", 2), ("theta", 3), ("phi", 4))
        for row in rows
        if len(row) >= width
    ]
    return Internal("valence", tuple(labels), tuple(masses), _rows(vectors), towards(2), towards(3))


def zmatrix_from_bonds(masses: Sequence[float], geometry: np.ndarray) -> ZMatrix:
    """A Z-matrix that grows outwards from the best-connected atom, avoiding straight angles."""
    bonded = _bonds(geometry)
    rank = _by_importance(masses, bonded)
    placed = [rank[0]]
    rows: list[tuple[int, ...]] = [(rank[0],)]

    def reference(end: int, vertex: int, others: list[int], near: list[int]) -> int:
        """The first of `others` that is well out of line, preferring those in `near`."""
        directions = geometry[[end, *others]] - geometry[vertex]
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        sines = np.linalg.norm(np.cross(directions[0], directions[1:]), axis=1)
        merit = [(min(sine, 0.4), other in near) for sine, other in zip(sines, others, strict=True)]
        return others[merit.index(max(merit))]

    for parent in placed:
        for atom in sorted(set(bonded[parent]) - set(placed), key=rank.index):
            row = [atom, parent]
            if others := [other for other in placed if other != parent]:
                row.append(reference(atom, parent, others, bonded[parent]))
                if others := [other for other in others if other != row[2]]:
                    row.append(reference(row[2], parent, others, bonded[parent] + bonded[row[2]]))
            rows.append(tuple(row))
            placed.append(atom)
    return rows


def radau(masses: Sequence[float], geometry: np.ndarray) -> Internal:
    """Orthogonal vectors to every other atom from a point near the best-connected one."""
    centre = _by_importance(masses, _bonds(geometry))[0]
    atom, mass = np.eye(len(masses)), np.array(masses)
    others = mass * (1 - atom[centre])
    share = np.sqrt(mass[centre] / mass.sum())
    origin = share * atom[centre] + (1 - share) * others / others.sum()
    return _polyspherical("radau", masses, geometry, np.delete(atom, centre, axis=0) - origin)


def jacobi(masses: Sequence[float], geometry: np.ndarray, hessian: np.ndarray) -> Internal:
    """Orthogonal vectors between the centres of mass of ever larger bonded groups."""
    atoms = len(masses)
    bonds = [(a, b) for a, others in enumerate(_bonds(geometry)) for b in others if a < b]
    blocks = np.linalg.norm(hessian.reshape(atoms, 3, atoms, 3), axis=(1, 3))
    stiffness = (blocks / max(blocks[bond] for bond in bonds)).round(2)
    group = np.diag(np.array(masses, dtype=float))  # row a: the masses in atom a's group

    def joining_order(bond: tuple[int, int]) -> tuple[float, ...]:
        """The order of joining: weakly bound atoms last, and otherwise the lightest first."""
        is_loose = atoms == 3 or stiffness[bond] < 0.05
        return is_loose, -stiffness[bond] * is_loose, group[list(bond)].sum()

    vectors = []
    while bonds:
        a, b = min(bonds, key=joining_order)
        bonds.remove((a, b))
        vectors.append(group[b] / group[b].sum() - group[a] / group[a].sum())
        joined = group[a] + group[b]
        group[joined > 0] = joined
    return _polyspherical("jacobi", masses, geometry, np.array(vectors))


def _polyspherical(
    name: str, masses: Sequence[float], geometry: np.ndarray, vectors: np.ndarray
) -> Internal:
    """Order the vectors so that the first two, which fix the frame, give the least metric."""
    count, ends = len(vectors), vectors @ geometry
    lengths = np.maximum(np.linalg.norm(ends, axis=1), 1e-9)
    mobility = (vectors**2 / masses).sum(axis=1) / lengths**2
    cosecants = 1 / np.maximum(1 - (ends @ ends.T / np.outer(lengths, lengths)) ** 2, 1e-2)

    def trace(pair: tuple[int, ...]) -> float:
        axis, plane = pair
        each = (mobility + mobility[axis]) * cosecants[axis]
        total = each.sum() - each[axis] + (count - 2) * each[plane] + count * mobility[axis]
        return float(f"{total:.4g}")  # equivalent atoms tie, and keep their order

    first = list(min(permutations(range(count), 2), key=trace, default=(0,)))
    order = first + [k for k in range(count) if k not in first]
    starts = (("r", 0), ("theta", 1), ("phi", 2))
    labels = tuple(f"{label}{k + 1}" for label, start in starts for k in range(start, count))
    index = np.arange(count)
    axes, planes = (_rows(np.outer(index > k, index == k)) for k in (0, 1))
    return Internal(name, labels, tuple(masses), _rows(vectors[order]), axes, planes)


def _bonds(geometry: np.ndarray) -> list[list[int]]:
    """Each atom's neighbours in the shortest tree that joins them all."""
    distances = np.linalg.norm(geometry[:, None] - geometry, axis=-1).round(4)
    bonded: list[list[int]] = [[] for _ in geometry]
    joined = np.arange(len(geometry)) == 0
    while not joined.all():
        outwards = np.where(np.outer(joined, ~joined), distances, np.inf)
        a, b = divmod(int(outwards.argmin()), len(geometry))
        bonded[a].append(b)
        bonded[b].append(a)
        joined[b] = True
    return bonded


def _by_importance(masses: Sequence[float], bonded: list[list[int]]) -> list[int]:
    return sorted(range(len(masses)), key=lambda atom: (-len(bonded[atom]), -masses[atom]))


def _rows(matrix: np.ndarray) -> Rows:
    return tuple(tuple(float(value) + 0.0 for value in row) for row in matrix)


def _check_zmatrix(zmatrix: ZMatrix, atoms: int) -> None:
    if len(zmatrix) != atoms:
        raise InputError(
            f"the Z-matrix has {len(zmatrix)} rows; give one for each of {atoms} atoms"
        )
    placed: set[int] = set()
    for number, row in enumerate(zmatrix):
        width = min(number + 1, 4)
        is_new = len(row) == len(set(row)) == width and row[0] in set(range(atoms)) - placed
        if not (is_new and placed.issuperset(row[1:])):
            raise InputError(
                f"row {number + 1} of the Z-matrix must name a new atom of the molecule and then "
                f"{width - 1} different atoms of earlier rows"
            )
        placed.add(row[0])
