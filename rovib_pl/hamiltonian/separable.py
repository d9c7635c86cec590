"""A sum of one-mode Hamiltonians near the true one, whose inverse speeds up the eigensolver."""

from dataclasses import dataclass
from functools import reduce
from math import prod

import numpy as np

from rovib_pl.hamiltonian.expand import as_couplings
from rovib_pl.hamiltonian.product import apply_matrix, total_potential
from rovib_pl.hamiltonian.terms import Hamiltonian, Local, Matrix, Square, Table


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
    """Each mode gets the least potential over the others, and its kinetic terms at the minimum."""
    sizes = hamiltonian.sizes
    potential = np.broadcast_to(total_potential(hamiltonian), sizes)
    potential = potential - potential.min()
    bottom = np.unravel_index(potential.argmin(), sizes)
    modes = range(len(sizes))
    curves = [potential.min(axis=tuple(m for m in modes if m != mode)) for mode in modes]
    kinetic = _one_mode_kinetic(hamiltonian, bottom)
    joint = tuple(sorted({mode for key in kinetic if len(key) > 1 for mode in key}))
    groups = [(mode,) for mode in modes if mode not in joint] + [joint] * bool(joint)
    states, excitations, spacings = [], np.zeros(sizes), []
    for group in groups:
        shape = [sizes[mode] for mode in group]
        curve = potential.min(axis=tuple(m for m in modes if m not in group))
        matrix = np.diag(curve.ravel())
        for key, values in kinetic.items():
            if key[0] in group:
                unit = np.eye(prod(shape)).reshape(-1, *shape)
                part = Matrix(tuple(map(group.index, key)), values)
                matrix += apply_matrix(part, unit).reshape(matrix.shape)
        energies, vectors = np.linalg.eigh(matrix)
        states.append(Matrix(group, vectors))
        spacings.append(energies[0])
        excitations += (energies - energies[0]).reshape(
            [sizes[m] if m in group else 1 for m in modes]
        )
    zero_point = max(float(sum(spacings)), 1e-6 * float(excitations.max()), 1e-9)
    model = reduce(np.add.outer, curves) + 4 * zero_point
    damping = np.sqrt(np.minimum(model / (potential + 4 * zero_point), 1))
    return Preconditioner(tuple(states), excitations, damping, zero_point / len(sizes))


def _one_mode_kinetic(
    hamiltonian: Hamiltonian, point: tuple[np.intp, ...]
) -> dict[tuple[int, ...], np.ndarray]:
    """The kinetic terms that act on one set of modes, with their tables read at `point`."""

    def value(tables: tuple[Table, ...]) -> float:
        return prod(float(np.asarray(t.values)[tuple(point[m] for m in t.modes)]) for t in tables)

    sums: dict[tuple[int, ...], np.ndarray] = {}
    for whole in hamiltonian.kinetic:
        if isinstance(whole, Square):
            whole = Square(tuple(part for part in whole.parts if part.matrix), whole.tables)
        for term in as_couplings(whole) if isinstance(whole, Square) else (whole,):
            if isinstance(term, Local):
                modes, matrix = term.matrix.modes, term.matrix.values
            elif term.left.modes == term.right.modes:
                modes, matrix = term.left.modes, term.left.values.T @ term.right.values
                matrix = matrix + matrix.T
            else:
                continue
            sums[modes] = sums.get(modes, 0) + value(term.tables) * np.asarray(matrix)
    return sums
