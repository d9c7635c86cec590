"""The spectrum of an operator that is close to a known Hamiltonian, but in another basis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from rovib_pl.hamiltonian.product import Operator
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.solvers.preconditioner import Preconditioner, preconditioner
from rovib_pl.solvers.solve import solve
from rovib_pl.solvers.states import DenseStates, States

Embedding = Sequence[np.ndarray | None]


def solve_embedded(
    operator: Operator, model: Hamiltonian, states: States, embedding: Embedding, height: float
) -> States:
    """The lowest states of `operator`, by an eigensolve that starts at the `model`'s `states`.

    `embedding` has for each mode an isometry from the model's grid to the operator's basis, or
    None. The states that it adds lie about `height` above the lowest.
    """
    helper = None
    if isinstance(states, DenseStates):
        helper = _Embedded(**vars(preconditioner(model)), embedding=embedding, height=height)
    start = states.transformed(embedding)
    return solve(operator, len(states.energies), start=start, preconditioner=helper)


def highest_level(operator: Operator, sizes: Sequence[int], below: float) -> float:
    """The greatest eigenvalue, to 1e-4 of its distance from an energy `below` the spectrum."""
    size = math.prod(sizes)

    def product(vector: np.ndarray) -> np.ndarray:
        return operator(vector.reshape(1, *sizes)).ravel() - below * vector.ravel()

    start = np.random.default_rng(0).normal(size=size)
    linear = LinearOperator((size, size), matvec=product, dtype=float)
    return below + float(eigsh(linear, k=1, which="LA", v0=start, tol=1e-4)[0][0])


@dataclass(frozen=True, eq=False)
class _Embedded(Preconditioner):
    """The model's preconditioner, for vectors in the operator's basis."""

    embedding: Embedding
    height: float

    def __call__(self, residuals: np.ndarray, heights: np.ndarray) -> np.ndarray:
        on_grid = _mapped(residuals, [None if m is None else m.T for m in self.embedding])
        inside = super().__call__(on_grid, heights) - on_grid / self.height
        return residuals / self.height + _mapped(inside, self.embedding)

    def starts(self, count: int) -> np.ndarray:
        return _mapped(super().starts(count), self.embedding)


def _mapped(vectors: np.ndarray, matrices: Embedding) -> np.ndarray:
    return DenseStates(np.zeros(len(vectors)), 0.0, vectors).transformed(matrices).vectors
