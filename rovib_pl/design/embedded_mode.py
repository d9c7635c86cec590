"""One mode of a large molecule, solved on any grid among the reference states of the others.

The Hamiltonian is a sum of products, H = sum_j A_j x R_j, where the A_j are the matrices through
which the mode appears. The R_j are taken once, among the leading Schmidt vectors of the converged
target states. A new grid changes only the A_j, so its error follows from a small dense problem that
still holds the mode's couplings to all the others.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.terms import Coupling, Hamiltonian, Local, Momentum, ProductSum, Square


class Place(NamedTuple):
    """One product A' B in kinetic term number `term`, whose parts `left` and `right` they are."""

    term: int
    left: int
    right: int


@dataclass(frozen=True, eq=False)
class ModeMatrices:
    """Which of the potential's `functions` and the kinetic `places` give a mode's matrices A_j."""

    mode: int
    functions: np.ndarray
    places: tuple[Place, ...]

    @classmethod
    def independent(cls, hamiltonian: Hamiltonian, mode: int) -> "ModeMatrices":
        """Those that span all the mode's matrices, with none that the earlier ones span already."""
        places = list(_places(hamiltonian, mode))
        count = len(_potential(hamiltonian).functions[mode])
        kept = _independent(cls(mode, np.arange(count), tuple(places)).of(hamiltonian))
        kinetic = tuple(places[k - count] for k in kept if k >= count)
        return cls(mode, np.array([k for k in kept if k < count]), kinetic)

    def of(self, hamiltonian: Hamiltonian) -> Array:
        """The matrices (j, points, points) on this Hamiltonian's grid. JAX can trace them."""
        size = hamiltonian.sizes[self.mode]
        functions = _potential(hamiltonian).functions[self.mode][self.functions]
        matrices = []
        for place in self.places:
            term = hamiltonian.kinetic[place.term]
            left, right = (_parts(term)[k] for k in place[1:])
            weighted = Momentum((*term.tables, *right.tables), right.matrix)
            matrices.append(_factor(left, self.mode, size).T @ _factor(weighted, self.mode, size))
        xp = namespace(functions, matrices)
        return xp.concatenate([functions[:, :, None] * np.eye(size), xp.stack(matrices)])


@dataclass(frozen=True, eq=False)
class EmbeddedLevels:
    """The whole spectrum of an embedded mode, and which of its states are the `targets`.

    `vectors` has the shape (states, Schmidt vectors, points).
    """

    spectrum: np.ndarray
    vectors: np.ndarray
    targets: np.ndarray

    @classmethod
    def solve(
        cls, couplings: np.ndarray, matrices: np.ndarray, like: np.ndarray
    ) -> "EmbeddedLevels":
        """The targets are the states most `like` the given ones, since a hole's may lie lower."""
        whole = np.tensordot(couplings, matrices, (0, 0)).transpose(0, 2, 1, 3)
        spectrum, columns = np.linalg.eigh(whole.reshape(like[0].size, -1))
        likeness = ((like.reshape(len(like), -1) @ columns) ** 2).sum(axis=0)
        targets = np.sort(np.argsort(likeness)[-len(like) :])
        return cls(spectrum, columns.T.reshape(-1, *like.shape[1:]), targets)

    @property
    def energies(self) -> np.ndarray:
        return self.spectrum[self.targets]

    @property
    def states(self) -> np.ndarray:
        return self.vectors[self.targets]

    @property
    def densities(self) -> np.ndarray:
        """Each target's probability on each of the mode's points."""
        return (self.states**2).sum(axis=1)

    def response(self, potentials: np.ndarray) -> np.ndarray:
        """The first-order change of each target when its own row of `potentials` is added."""
        flat = self.vectors.reshape(len(self.spectrum), -1)
        sources = (self.states * potentials[:, None]).reshape(len(self.targets), -1)
        gaps = self.energies[:, None] - self.spectrum  # degenerate partners do not respond
        return (sources @ flat.T * gaps / (gaps**2 + 1e-8) @ flat).reshape(self.states.shape)


def _potential(hamiltonian: Hamiltonian) -> ProductSum:
    (potential,) = hamiltonian.potential
    assert isinstance(potential, ProductSum)
    return potential


def _parts(term: Local | Coupling | Square) -> Sequence[Momentum]:
    if isinstance(term, Square):
        return term.parts
    sides = (None, term.matrix) if isinstance(term, Local) else (term.left, term.right)
    return [Momentum((), matrix) for matrix in sides]


def _places(hamiltonian: Hamiltonian, mode: int) -> Iterator[Place]:
    """Every product in the kinetic terms, but for repeats among a square's many like parts."""
    size = hamiltonian.sizes[mode]
    for number, term in enumerate(hamiltonian.kinetic):
        if isinstance(term, Square):
            acting = [k for k, part in enumerate(term.parts) if _involves(part, mode)]
            acting += [k for k, part in enumerate(term.parts) if not _involves(part, mode)][:1]
            factors = np.array([_factor(term.parts[k], mode, size) for k in acting])
            distinct = [acting[k] for k in _independent(factors)]
            yield from (Place(number, *pair) for pair in product(distinct, repeat=2))
        elif any(_involves(Momentum(term.tables, part.matrix), mode) for part in _parts(term)):
            yield Place(number, 0, 1)
            if isinstance(term, Coupling):
                yield Place(number, 1, 0)


def _involves(part: Momentum, mode: int) -> bool:
    return any(factor and mode in factor.modes for factor in (*part.tables, part.matrix))


def _factor(part: Momentum, mode: int, size: int) -> Array:
    """What a part does to one mode: its tables of that mode, after its matrix if that is on it."""
    own = [f for f in (*part.tables, part.matrix) if f and mode in f.modes]
    if any(len(factor.modes) > 1 for factor in own):
        raise InputError(
            "the kinetic operator of these coordinates and this frame is no sum of products; "
            "use polyspherical coordinates in the bond frame"
        )
    matrix = part.matrix.values if part.matrix in own and part.matrix else np.eye(size)
    for table in own:
        if table is not part.matrix:
            matrix = table.values[:, None] * matrix
    return matrix


def _independent(matrices: np.ndarray) -> list[int]:
    """The positions of the matrices that are not, but for rounding, sums of earlier ones."""
    kept, spanned = [], np.zeros((0, matrices[0].size))
    for position, matrix in enumerate(matrices.reshape(len(matrices), -1)):
        rest = matrix - matrix @ spanned.T @ spanned
        rest -= rest @ spanned.T @ spanned
        if np.linalg.norm(rest) > 1e-7 * np.linalg.norm(matrix):
            kept.append(position)
            spanned = np.vstack([spanned, rest / np.linalg.norm(rest)])
    return kept
