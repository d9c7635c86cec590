"""Eigenstates as their users see them, whatever form they are stored in."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from rovib_pl._arrays import Array
from rovib_pl.hamiltonian.product import apply
from rovib_pl.hamiltonian.terms import Hamiltonian

Observable: TypeAlias = Hamiltonian | Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class States(ABC):
    """Real orthonormal states on a product grid, with their ascending `energies` in cm^-1.

    `convergence` is the solver's estimate of its largest error in any of the energies. It does not
    include the error of the grid.
    """

    energies: np.ndarray
    convergence: float

    @property
    @abstractmethod
    def sizes(self) -> tuple[int, ...]:
        """The number of points of each mode."""

    @abstractmethod
    def expectation(self, operator: Observable) -> Array:
        """The matrix <i|operator|j> between the states."""

    @abstractmethod
    def marginal(
        self, modes: Sequence[int], pairs: Sequence[tuple[int, int]] | None = None
    ) -> np.ndarray:
        """Each state's probabilities on the points of the ascending `modes`: (levels, *sizes).

        With `pairs`, there is a row for each pair (i, j) instead: the product of states i and j,
        summed over the other modes.
        """

    @abstractmethod
    def density_matrix(self, mode: int) -> np.ndarray:
        """Each state's reduced density matrix of one mode: (levels, points, points)."""

    @abstractmethod
    def overlaps(self, other: "States") -> np.ndarray:
        """The matrix <i|j> of these states i with the `other` states j, on equal sizes."""

    @abstractmethod
    def transformed(self, matrices: Sequence[np.ndarray | None]) -> Self:
        """The states after a matrix (new size, old size) on each mode, with the same energies.

        This carries them to another basis or grid, or pads them. A mode whose matrix is None or
        missing stays as it is. The results are not normalised again.
        """

    @abstractmethod
    def dense(self) -> np.ndarray:
        """The whole vectors (levels, *sizes), which only a small grid has room for."""


@dataclass(frozen=True, eq=False)
class DenseStates(States):
    """States that are stored whole, as `vectors` (levels, *sizes)."""

    vectors: np.ndarray

    @property
    def sizes(self) -> tuple[int, ...]:
        return self.vectors.shape[1:]

    def expectation(self, operator: Observable) -> Array:
        is_terms, count = isinstance(operator, Hamiltonian), len(self.vectors)
        images = apply(operator, self.vectors) if is_terms else operator(self.vectors)  # type: ignore[arg-type,operator]
        return self.vectors.reshape(count, -1) @ images.reshape(count, -1).T

    def marginal(
        self, modes: Sequence[int], pairs: Sequence[tuple[int, int]] | None = None
    ) -> np.ndarray:
        left, right = (slice(None),) * 2 if pairs is None else np.reshape(pairs, (-1, 2)).T
        others = tuple(mode + 1 for mode in range(len(self.sizes)) if mode not in modes)
        return (self.vectors[left] * self.vectors[right]).sum(axis=others)

    def density_matrix(self, mode: int) -> np.ndarray:
        rows = np.moveaxis(self.vectors, mode + 1, 1)
        rows = rows.reshape(*rows.shape[:2], -1)
        return rows @ rows.transpose(0, 2, 1)

    def overlaps(self, other: States) -> np.ndarray:
        if not isinstance(other, DenseStates):
            return other.overlaps(self).T
        modes = list(range(1, self.vectors.ndim))
        return np.tensordot(self.vectors, other.vectors, (modes, modes))

    def transformed(self, matrices: Sequence[np.ndarray | None]) -> Self:
        vectors = self.vectors
        for axis, matrix in enumerate(matrices, 1):
            if matrix is not None:
                before, after = vectors.shape[:axis], vectors.shape[axis + 1 :]
                if after:
                    vectors = np.asarray(matrix) @ vectors.reshape(*vectors.shape[: axis + 1], -1)
                else:
                    vectors = vectors.reshape(-1, vectors.shape[-1]) @ np.asarray(matrix).T
                vectors = vectors.reshape(*before, -1, *after)
        return replace(self, vectors=vectors)

    def dense(self) -> np.ndarray:
        return self.vectors
