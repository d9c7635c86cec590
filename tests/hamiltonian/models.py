"""Small force fields of the awkward kinds. They are models, fitted to nothing."""

from functools import cache

import numpy as np

from rovib_pl._arrays import namespace
from rovib_pl.molecules.coordinates.construction import valence
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.molecules.surfaces.measures import bond, cosine

H, C, N, OXYGEN, S = 1.007825, 12.0, 14.003074, 15.994915, 31.972071
CHAIN = ((0,), (1, 0), (2, 1, 0), (3, 2, 1, 0))
STAR = ((0,), (1, 0), (2, 0, 1), (3, 0, 1, 2))


def molecule(name, masses, zmatrix, start, surface, **more):
    system = valence(masses, zmatrix[: len(masses)])
    geometry = system.geometries(np.array(start, dtype=float))
    return Molecule(name, ("X",) * len(masses), tuple(masses), geometry, surface, **more)


def morse(x, a, b, length, depth=45000.0, steepness=2.2):
    return depth * (1 - namespace(x).exp(-steepness * (bond(x, a, b) - length))) ** 2


def twist(x):
    """sin(bend) sin(bend) cos(torsion) of a chain of four, which is smooth at straight angles."""
    first, last = x[:, 0] - x[:, 1], x[:, 3] - x[:, 2]
    overlap = (first * last).sum(axis=1) / (bond(x, 0, 1) * bond(x, 2, 3))
    return overlap + cosine(x, 0, 1, 2) * cosine(x, 1, 2, 3)


def diatomic(curve, length=1.0, masses=(H, 19.0), **more):
    return molecule("diatomic", masses, CHAIN, [length], lambda x: curve(bond(x, 0, 1)), **more)


def line(curve, metric=30.0, start=0.1, period=None):
    point = np.array([start])
    return Model("line", ("q",), (period,), np.array([[metric]]), point, lambda q: curve(q[:, 0]))


def triatomic(name, masses, lengths, bend, start, extra=None, **more):
    def surface(x):
        stretches = morse(x, 0, 1, lengths[0], 6e4) + morse(x, 1, 2, lengths[1], 6e4)
        return stretches + bend(cosine(x, 0, 1, 2)) + (extra(x) if extra else 0)

    return molecule(name, masses, CHAIN, [*lengths, start], surface, **more)


@cache
def linear_ocs():
    return triatomic("ocs", (OXYGEN, C, S), (1.16, 1.56), lambda u: 33000 * (1 + u), 3.1)


@cache
def quasi_linear():
    return triatomic("quasi-linear", (H, C, H), (1.08, 1.08), lambda u: 2e4 * (u + 0.8) ** 2, 2.4)


@cache
def peroxide():
    def surface(x):
        bonds = morse(x, 0, 1, 0.96) + morse(x, 1, 2, 1.45, 25000) + morse(x, 2, 3, 0.96)
        bends = (cosine(x, 0, 1, 2) + 0.17) ** 2 + (cosine(x, 1, 2, 3) + 0.17) ** 2
        return bonds + 24000 * bends + 1200 * (twist(x) + 0.4) ** 2

    return molecule("peroxide", (H, OXYGEN, OXYGEN, H), CHAIN, [1, 1.4, 1, 1.7, 1.7, 2], surface)


@cache
def ammonia():
    def surface(x):
        bonds = sum(morse(x, 0, k, 1.01) for k in (1, 2, 3))
        cosines = [cosine(x, a, 0, b) for a, b in ((1, 2), (1, 3), (2, 3))]
        return bonds + 15000 * sum((u + 0.29) ** 2 for u in cosines)

    return molecule("ammonia", (N, H, H, H), STAR, [1, 1, 1, 1.86, 1.86, 2], surface)


@cache
def acetylene():
    def surface(x):
        bonds = morse(x, 0, 1, 1.06, 5e4, 1.8) + morse(x, 2, 3, 1.06, 5e4, 1.8)
        bends = 2 + cosine(x, 0, 1, 2) + cosine(x, 1, 2, 3)
        return bonds + morse(x, 1, 2, 1.2, 8e4) + 12500 * bends + 4500 * twist(x)

    return molecule("acetylene", (H, C, C, H), CHAIN, [1.06, 1.2, 1.06, np.pi, np.pi, 0], surface)


def springs(atoms, seed=0, **more):
    """Unlike atoms, every pair of which is joined by a spring."""
    random = np.random.default_rng(seed)
    corners = np.array([[0, 0, 0], [1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1], [2, 2, -0.5]])
    geometry = 0.8 * corners[:atoms] + 0.1 * random.standard_normal((atoms, 3))
    pairs = [(a, b, np.linalg.norm(geometry[a] - geometry[b])) for a, b in np.ndindex(atoms, atoms)]

    def surface(x):
        return sum(1e5 * (bond(x, a, b) - rest) ** 2 for a, b, rest in pairs if a < b)

    masses = tuple(random.uniform(5, 20, atoms).tolist())
    return Molecule("springs", ("X",) * atoms, masses, geometry, surface, **more)
