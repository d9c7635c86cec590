"""A sum of one-mode Hamiltonians near the true one, whose inverse speeds up the eigensolver."""

from dataclasses import dataclass, replace
from math import prod

import numpy as np

from rovib_pl.hamiltonian.product import apply, apply_matrix, total_potential
from rovib_pl.hamiltonian.terms import Coupling, Hamiltonian, Local, Matrix, Momentum, Square, Table

_LARGEST_GROUP = 1500  # points; a larger group takes longer to diagonalise than it saves


@dataclass(frozen=True, eq=False)
class Preconditioner:
    """The separable model's `states`, mode by mode, and its `excitations` (*sizes).

    `damping` is small where the true potential is far above the model's.
    """

    states: tuple[Matrix, ...]
    excitations: np.ndarray
    damping: np.ndarray
    spacing: float

    def __call__(self, residuals: np.ndarray, heights: np.ndarray) -> np.ndarray:
        """About (H - E)^-1 times `residuals`, for E at `heights` above the lowest level."""
        vectors = residuals * self.damping
        for matrix in self.states:
            vectors = apply_matrix(Matrix(matrix.modes, matrix.values.T), vectors)
        for vector, height in zip(vectors, heights, strict=True):
            vector /= np.maximum(self.excitations - height, 0) + (self.spacing + 0.2 * height)
        return self._on_grid(vectors)

    def starts(self, count: int) -> np.ndarray:
        """The model's lowest states."""
        vectors = np.zeros((count, self.excitations.size))
        lowest = np.argpartition(self.excitations, count - 1, axis=None)[:count]
        vectors[np.arange(count), lowest] = 1
        return self._on_grid(vectors.reshape(count, *self.excitations.shape))

    def _on_grid(self, vectors: np.ndarray) -> np.ndarray:
        for matrix in self.states:
            vectors = apply_matrix(matrix, vectors)
        return vectors * self.damping


def preconditioner(hamiltonian: Hamiltonian) -> Preconditioner:
    """A separable model of `hamiltonian`.

    A mode's potential is the least value over the other modes, and its kinetic terms are taken with
    the other modes at the minimum.
    """
    sizes, modes = hamiltonian.sizes, range(len(hamiltonian.sizes))
    potential = np.broadcast_to(total_potential(hamiltonian), sizes)
    potential = potential - potential.min()
    bottom = np.unravel_index(potential.argmin(), sizes)
    states, excitations, model, zero_point = [], np.zeros(sizes), np.zeros(sizes), 0.0
    for group in _groups(hamiltonian, potential):
        curve = potential.min(axis=tuple(m for m in modes if m not in group), keepdims=True)
        terms = [_within(term, group, bottom) for term in hamiltonian.kinetic]
        own = Hamiltonian(
            curve.shape, (Table(tuple(modes), curve),), tuple(filter(None, terms)), ()
        )
        matrix = apply(own, np.eye(curve.size).reshape(-1, *curve.shape))
        energies, vectors = np.linalg.eigh(matrix.reshape(curve.size, -1))
        states.append(Matrix(group, vectors))
        excitations += (energies - energies[0]).reshape(curve.shape)
        model += curve
        zero_point += energies[0]
    zero_point = max(zero_point, 1e-6 * float(excitations.max()), 1e-9)
    damping = np.sqrt(np.minimum((model + 4 * zero_point) / (potential + 4 * zero_point), 1))
    return Preconditioner(tuple(states), excitations, damping, zero_point / len(sizes))


def _groups(hamiltonian: Hamiltonian, potential: np.ndarray) -> list[tuple[int, ...]]:
    """Modes are separate, unless a matrix joins them or they are a triatomic's bend and rotor."""
    sizes = hamiltonian.sizes
    matrices = [term.matrix for term in hamiltonian.kinetic if isinstance(term, Local)]
    joint = {mode for matrix in matrices if len(matrix.modes) > 1 for mode in matrix.modes}
    rotates = len(sizes) == 4 and not np.ptp(potential, axis=-1).any()
    if rotates and prod(sizes[2:]) <= _LARGEST_GROUP:
        joint |= {2, 3}
    alone: list[tuple[int, ...]] = [(mode,) for mode in range(len(sizes)) if mode not in joint]
    return [*alone, tuple(sorted(joint))] if joint else alone


def _within(
    term: Local | Coupling | Square, group: tuple[int, ...], point: tuple[np.intp, ...]
) -> Local | Coupling | Square | None:
    """What of `term` acts on `group` alone, with the other modes held at `point`."""

    def held(tables: tuple[Table, ...]) -> tuple[Table, ...]:
        cut = [slice(None) if m in group else slice(k, k + 1) for m, k in enumerate(point)]
        return tuple(
            Table(t.modes, np.asarray(t.values)[tuple(cut[m] for m in t.modes)]) for t in tables
        )

    def acts(*matrices: Matrix | None) -> bool:
        return all(matrix and set(matrix.modes) <= set(group) for matrix in matrices)

    if isinstance(term, Square):
        parts = tuple(Momentum(held(p.tables), p.matrix) for p in term.parts if acts(p.matrix))
        return Square(parts, held(term.tables)) if parts else None
    is_inside = acts(term.matrix) if isinstance(term, Local) else acts(term.left, term.right)
    return replace(term, tables=held(term.tables)) if is_inside else None
