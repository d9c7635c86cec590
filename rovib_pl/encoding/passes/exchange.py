"""Exchange symmetry: encode half of the Hamiltonian, and the other half by a controlled swap."""

import dataclasses
import math
from itertools import combinations

import numpy as np

from rovib_pl._arrays import is_traced
from rovib_pl.encoding.builders.leaves import constant
from rovib_pl.encoding.nodes.base import Node
from rovib_pl.encoding.nodes.orthogonal import Swap
from rovib_pl.encoding.nodes.product import IDENTITY, Product
from rovib_pl.encoding.nodes.sums import Sandwich, Sum
from rovib_pl.hamiltonian.product import apply
from rovib_pl.hamiltonian.terms import Coupling, Hamiltonian, Local, Square, Table

# The symmetry is found by applying each term to a vector on the whole grid, which beyond this size
# takes longer than the saving is worth.
MOST_POINTS = 2**19


def symmetrised(node: Node, pair: tuple[int, int]) -> Sum:
    """A + S A S, where S swaps the two registers of `pair`, with one copy of A's circuit."""
    frames = (IDENTITY, Swap(pair))
    return Sum(tuple(Sandwich("conjugate", Product((frame,)), node) for frame in frames))


def exchange_half(hamiltonian: Hamiltonian) -> tuple[Hamiltonian, tuple[int, int]] | None:
    """A and a pair of modes such that H = A + S A S term by term, if there are such."""
    sizes = hamiltonian.sizes
    tables = [part for part in hamiltonian.potential if isinstance(part, Table)]
    if is_traced(hamiltonian) or math.prod(sizes) > MOST_POINTS:
        return None
    if len(tables) < len(hamiltonian.potential):
        return None
    halved = tuple(Table(table.modes, table.values / 2) for table in tables)
    potential = dataclasses.replace(hamiltonian, kinetic=())
    for a, b in combinations(range(len(sizes)), 2):
        if sizes[a] != sizes[b] or not _close(*hamiltonian.transforms[a : b + 1 : b - a]):
            continue
        if _close(*_images(potential, (a, b))) and (half := _halve(hamiltonian, (a, b))):
            return dataclasses.replace(half, potential=halved), (a, b)
    return None


def _halve(hamiltonian: Hamiltonian, pair: tuple[int, int]) -> Hamiltonian | None:
    """One of each mirrored pair of kinetic terms, and half of each term that mirrors itself."""
    images = [
        _images(dataclasses.replace(hamiltonian, potential=(), kinetic=(term,)), pair)
        for term in hamiltonian.kinetic
    ]
    kept, unpaired = [], list(range(len(images)))
    while unpaired:
        first = unpaired[0]
        mirror = next((k for k in unpaired if _close(images[k][0], images[first][1])), None)
        if mirror is None:
            return None
        term = hamiltonian.kinetic[first]
        kept.append(_half_of(term, pair) if mirror == first else term)
        unpaired = [k for k in unpaired if k not in (first, mirror)]
    return dataclasses.replace(hamiltonian, kinetic=tuple(kept))


def _half_of(term: Local | Coupling | Square, pair: tuple[int, int]) -> Local | Coupling | Square:
    """Half of a term that mirrors itself. Of a weight g(a) + g(b), the short table g(a) will do."""
    if isinstance(term, Local) and [table.modes for table in term.tables] == [pair]:
        weight = term.tables[0].values
        one = np.diag(weight) / 2
        if _close(weight, np.add.outer(one, one)):
            return Local(term.matrix, (Table(pair[:1], one),))
    return dataclasses.replace(term, tables=(*term.tables, constant(0.5)))


def _images(part: Hamiltonian, pair: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """A v and S A S v for one fixed vector v."""
    probe = np.random.default_rng(0).normal(size=(1, *part.sizes))
    a, b = (mode + 1 for mode in pair)
    return apply(part, probe), apply(part, probe.swapaxes(a, b)).swapaxes(a, b)


def _close(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(np.max(abs(first - second)) <= 1e-10 * np.max(abs(first)))
