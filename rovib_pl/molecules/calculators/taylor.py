"""A Taylor polynomial of a calculator's energy, from points that move a few coordinates each."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from rovib_pl.errors import InputError
from rovib_pl.molecules.calculators.samples import Samples

MAX_POINTS = 50_000  # of one fit: a week at ten seconds each, and some GB for the linear system


def taylor_terms(
    samples: Samples, origin: np.ndarray, steps: np.ndarray, degree: int, coupling: int, stage: str
) -> dict[tuple[int, ...], float]:
    """The coefficients of E(origin + sum_k x_k steps[k]) - E(origin), by their ascending k.

    `degree` is 2 or 4, and a term has at most `coupling` different k. The fit is by least squares
    to energies and forces, of which there are just enough to determine every term.
    """
    count = len(steps)
    centre = samples.at(origin[None], stage).energies[0]
    if np.isnan(centre):
        raise samples.failure("the central geometry")
    stencil = _stencil(count, degree, coupling, samples.has_forces)
    points = np.array(list(itertools.islice(stencil, MAX_POINTS + 1)))
    if len(points) > MAX_POINTS:
        raise InputError(
            f"a force field of {count} modes takes over {MAX_POINTS} points without forces; "
            "use a calculator that has them"
        )
    for _ in range(4):
        energies, gradients = samples.at(origin + np.tensordot(points, steps, 1), stage)
        if not np.isnan(energies).any():
            break
        points[np.isnan(energies)] *= 0.9  # a point nearby determines the same terms
    else:
        raise samples.failure("a point and at three substitutes for it")
    keys = list(_monomials(count, degree, coupling))
    index = {key: column for column, key in enumerate(keys)}
    values = _monomial_values(points, degree, index)
    blocks, targets = [values], [energies - centre]
    if gradients is not None:
        slopes = np.tensordot(steps, gradients, axes=([1, 2], [1, 2]))
        blocks += [values @ derivative for derivative in _derivatives(count, index)]
        targets += list(slopes)
    matrix = sparse.vstack(blocks, format="csr")
    scales = 1 / sparse.linalg.norm(matrix, axis=0)
    scaled = matrix @ sparse.diags_array(scales)
    solution = (
        scales * lsmr(scaled, np.concatenate(targets), atol=1e-12, btol=1e-12, maxiter=5000)[0]
    )
    terms = dict(zip(keys[1:], solution[1:].tolist(), strict=True))
    if gradients is not None:  # the forces at the origin itself have no truncation error
        terms |= {(k,): float(slope) for k, slope in enumerate(slopes[:, 0])}
    return terms


def _stencil(count: int, degree: int, coupling: int, has_forces: bool) -> Iterator[np.ndarray]:
    """The origin, and the points around it. Forces reach one coordinate more than is moved."""
    yield np.zeros(count)
    moved = coupling - has_forces
    for size in range(1, moved + 1):
        patterns = list(itertools.product((1, -1), repeat=size))
        if size == moved and degree == coupling:  # one new term, so one opposite pair of points
            patterns = [patterns[0], patterns[-1]]
        if degree - size >= 2 + has_forces:  # x^3 and x differ only at a second distance
            doubled = 1 + np.eye(size, dtype=int)
            patterns += [tuple(row * signs) for row in doubled for signs in patterns]
        for modes in itertools.combinations(range(count), size):
            for pattern in patterns:
                point = np.zeros(count)
                point[list(modes)] = pattern
                yield point


def _monomials(count: int, degree: int, coupling: int) -> Iterator[tuple[int, ...]]:
    for order in range(degree + 1):
        for key in itertools.combinations_with_replacement(range(count), order):
            if len(set(key)) <= coupling:
                yield key


def _monomial_values(
    points: np.ndarray, degree: int, index: dict[tuple[int, ...], int]
) -> sparse.csr_array:
    """Every monomial at every point, shape (points, monomials)."""
    entries = []
    for row, point in enumerate(points.tolist()):
        moved = [k for k, x in enumerate(point) if x]
        for order in range(degree + 1):
            for key in itertools.combinations_with_replacement(moved, order):
                entries.append((math.prod(point[k] for k in key), row, index[key]))
    return _matrix(entries, (len(points), len(index)))


def _derivatives(count: int, index: dict[tuple[int, ...], int]) -> list[sparse.csr_array]:
    """For each coordinate, the matrix that takes a polynomial's coefficients to its slope's."""
    entries: list[list[tuple[float, int, int]]] = [[] for _ in range(count)]
    for key, column in index.items():
        for place, k in enumerate(key):
            entries[k].append((1.0, index[key[:place] + key[place + 1 :]], column))
    return [_matrix(part, (len(index), len(index))) for part in entries]


def _matrix(entries: list[tuple[float, int, int]], shape: tuple[int, int]) -> sparse.csr_array:
    values, rows, columns = zip(*entries, strict=True)
    return sparse.csr_array((np.array(values, dtype=float), (rows, columns)), shape=shape)
