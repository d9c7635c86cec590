"""Eigenstates as their users see them, whatever form they are stored in."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod
from typing import Self, TypeAlias

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.product import Operator, operator_of
from rovib_pl.hamiltonian.terms import Hamiltonian, ProductSum
from rovib_pl.solvers.batches import in_batches
from rovib_pl.solvers.train import measure
from rovib_pl.solvers.train.products import products_of
from rovib_pl.solvers.train.train import Train, train_of
from rovib_pl.solvers.train.uncompressed import matrix_of

Observable: TypeAlias = Hamiltonian | Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class States(ABC):
    """Real orthonormal states on a product grid, with their ascending `energies` in cm^-1.

    `convergence` is the solver's estimate of its largest error in any of the energies. It does not
    include the error of the grid. A train's energies are extrapolated to infinite bonds: they are
    the states' own expectation values plus a `correction`, which is less than the convergence.

    If the solver met a hole in the potential, the states are `is_metastable`: it then followed the
    well's states by their overlap. If even that failed it has `lost_well`, and these are the last
    states that were still in the well, whose energies have no limit to converge to.
    """

    energies: np.ndarray
    convergence: float
    correction: np.ndarray | float = field(default=0.0, kw_only=True)
    is_metastable: bool = field(default=False, kw_only=True)
    lost_well: bool = field(default=False, kw_only=True)

    @property
    @abstractmethod
    def sizes(self) -> tuple[int, ...]:
        """The number of points of each mode."""

    @abstractmethod
    def expectation(self, operator: Observable) -> np.ndarray:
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

    def lowest(self, count: int) -> Self:
        """The lowest `count` of the states."""
        correction = np.broadcast_to(self.correction, len(self.energies))[:count]
        return replace(self, energies=self.energies[:count], correction=correction)

    def simplified(self) -> Self:
        """Orthonormal states near these, whose expectation values are quick to find."""
        return self

    @abstractmethod
    def dense(self) -> np.ndarray:
        """The whole vectors (levels, *sizes), which only a small grid has room for."""

    @abstractmethod
    def amplitudes(self, points: np.ndarray) -> np.ndarray:
        """The values (levels, count) at the grid points with these indices (count, modes)."""

    @abstractmethod
    def as_train(self) -> Train:
        """The states as a block tensor train."""

    def matrix_product(self, level: int, bond: int) -> "TrainStates":
        """One state, cut to at most `bond` and normalised. It keeps the whole state's energy."""
        train = self.as_train().only(slice(level, level + 1)).truncated(bond)
        train = replace(train, block=train.block / np.linalg.norm(train.block))
        return TrainStates(self.energies[level : level + 1], self.convergence, train)

    def term_expectations(self, series: ProductSum, bond: int | None = None) -> np.ndarray:
        """Each state's mean of each term, without its coefficient: (levels, terms).

        Cutting the states to a `bond` first makes it quicker, and approximate.
        """
        most = bond or max((1, *self.as_train().bonds))
        states = (self.matrix_product(level, most) for level in range(len(self.energies)))
        return np.array([measure.term_expectations(state.train, series) for state in states])

    def sample(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Indices of grid points (levels, count, modes), drawn from each state's density."""
        states = (self.as_train().only(slice(k, k + 1)) for k in range(len(self.energies)))
        return np.array([measure.sample(state, count, random) for state in states])


@dataclass(frozen=True, eq=False)
class DenseStates(States):
    """States that are stored whole, as `vectors` (levels, *sizes)."""

    vectors: np.ndarray

    @property
    def sizes(self) -> tuple[int, ...]:
        return self.vectors.shape[1:]

    def expectation(self, operator: Observable) -> np.ndarray:
        return self.overlaps(self.applied(operator))

    def applied(self, operator: Observable) -> Self:
        """The operator times each state, with the same energies and not normalised again."""
        product = operator_of(operator) if isinstance(operator, Hamiltonian) else operator
        images = in_batches(lambda rows: product(self.vectors[rows]), self.vectors)
        return replace(self, vectors=images)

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
        bras, kets = (each.vectors.reshape(len(each.vectors), -1) for each in (self, other))
        return bras @ kets.T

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

    def lowest(self, count: int) -> Self:
        return replace(super().lowest(count), vectors=self.vectors[:count])

    def dense(self) -> np.ndarray:
        return self.vectors

    def amplitudes(self, points: np.ndarray) -> np.ndarray:
        return self.vectors[:, *np.transpose(points)]

    def as_train(self) -> Train:
        return self._train

    @cached_property
    def _train(self) -> Train:
        return train_of(self.vectors)


@dataclass(frozen=True, eq=False)
class Progress:
    """The last sweep of a train, from which a later solve goes on.

    It kept Schmidt vectors down to `cutoff`, which made the bonds `cuts`, and took `work`. The
    energies fell by `falls` over the last decade of the cutoff, if there has been one.
    """

    cutoff: float
    cuts: tuple[int, ...]
    work: float
    falls: np.ndarray | None


@dataclass(frozen=True, eq=False)
class TrainStates(States):
    """States that are stored as a block tensor `train`.

    The train may hold a few more states than there are energies, which keep a later solve from
    skipping a level.
    """

    train: Train
    progress: Progress | None = None

    @property
    def sizes(self) -> tuple[int, ...]:
        return self.train.sizes

    def expectation(self, operator: Observable) -> np.ndarray:
        assert isinstance(operator, Hamiltonian | Operator)
        return matrix_of(products_of(operator, self.sizes), self.as_train())

    def marginal(
        self, modes: Sequence[int], pairs: Sequence[tuple[int, int]] | None = None
    ) -> np.ndarray:
        if pairs is None and len(modes) == 1:
            return np.einsum("ipp->ip", self.density_matrix(modes[0]))
        pairs = [(k, k) for k in range(len(self.energies))] if pairs is None else pairs
        values = [measure.marginal(self.train, tuple(modes), *pair) for pair in pairs]
        return np.reshape(values, (len(pairs), *(self.sizes[mode] for mode in modes)))

    def density_matrix(self, mode: int) -> np.ndarray:
        return self._density_matrices[mode]

    @cached_property
    def _density_matrices(self) -> dict[int, np.ndarray]:
        return measure.density_matrices(self.as_train())

    def overlaps(self, other: States) -> np.ndarray:
        if isinstance(other, DenseStates):
            return DenseStates(self.energies, self.convergence, self.dense()).overlaps(other)
        return self.as_train().overlaps(other.as_train())

    def transformed(self, matrices: Sequence[np.ndarray | None]) -> Self:
        return replace(self, train=self.train.transformed(matrices))

    def simplified(self) -> Self:
        # A larger bond keeps more of the states' weight, and the work grows as its cube.
        train = self.as_train().truncated(max(2 * len(self.energies), 16))
        left, _, right = np.linalg.svd(train.block.reshape(len(train.block), -1), False)
        return replace(self, train=replace(train, block=(left @ right).reshape(train.block.shape)))

    def dense(self) -> np.ndarray:
        if (size := prod(self.sizes)) * len(self.energies) > measure.MAX_VALUES:
            raise InputError(f"states on {float(size):.2g} points are too large to store whole")
        return self.as_train().dense()

    def amplitudes(self, points: np.ndarray) -> np.ndarray:
        return measure.amplitudes(self.as_train(), np.asarray(points))

    def as_train(self) -> Train:
        return self.train.only(slice(len(self.energies)))
