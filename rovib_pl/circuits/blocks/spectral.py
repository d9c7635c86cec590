"""A matrix as a diagonal between changes of basis, which reaches the least possible norm."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import issparse

from rovib_pl.circuits.blocks._checks import square_matrix
from rovib_pl.circuits.blocks.amplitudes import Amplitudes, Scaled, design_diagonal
from rovib_pl.circuits.blocks.basis_change import MAX_SYSTEM_BITS, BasisChange, design_basis_change
from rovib_pl.circuits.primitives.arithmetic import flip
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.phases import eighth_turns, global_phase
from rovib_pl.circuits.primitives.placing import on_front, under
from rovib_pl.circuits.primitives.routine import Routine, Step, gate, undo
from rovib_pl.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class SpectralEncoding(Routine):
    """The block L' M R, where M is the diagonal `values` times `factor`.

    The factor "Y" acts on the last wire, which is then no part of the diagonal's address. Without
    `left`, L is R: the routine is its own inverse, and a control acts on M alone.
    """

    right: BasisChange
    values: Amplitudes
    factor: Literal["1", "i", "Y"]
    left: BasisChange | None = None

    @property
    def matrix(self) -> np.ndarray:
        """The block that the gates give."""
        factors: dict[str, Any] = {"1": 1, "i": 1j, "Y": [[0, -1j], [1j, 0]]}
        middle = np.kron(np.diag(self.values.diagonal), factors[self.factor])
        return (self.left or self.right).matrix.T @ middle @ self.right.matrix

    @property
    def _bases(self) -> tuple[BasisChange, BasisChange]:
        if self.left is None:
            return self.right, self.right
        return under(self, self.right), under(self, self.left)

    @property
    def registers(self) -> dict[str, int]:
        return {
            "system": self.right.size,
            "ancilla": self.values.registers["ancilla"],
            "gradient": max(basis.registers["gradient"] for basis in self._bases),
        }

    @property
    def work(self) -> int:
        return max(part.work for part in (*self._bases, under(self, self.values)))

    def steps(self) -> Iterator[Step]:
        right, left = (on_front(basis, self.wires) for basis in self._bases)
        system = self.wires["system"]
        yield right
        yield on_front(under(self, self.values), {**self.wires, "address": system})
        if self.factor == "Y":
            yield gate(Gate.S_DAGGER, system[-1])
            yield from (flip(0 if self.controlled else None, system[-1]), gate(Gate.S, system[-1]))
        elif self.factor == "i":
            yield from eighth_turns(2, 0) if self.controlled else global_phase(2, system[-1])
        yield from undo([left])


def design_spectral(
    matrix: Any, bits: int, *, lookup_qubits: int | None = None
) -> Scaled[SpectralEncoding]:
    """Encode a real or purely imaginary matrix, such as a momentum, at its spectral norm.

    A Hermitian matrix goes by its eigenvectors, and any other by its singular vectors. Values and
    angles have `bits` bits, and the matrix is padded with zeros to 2**k rows.
    """
    if issparse(matrix) and max(matrix.shape) <= 1 << MAX_SYSTEM_BITS:
        matrix = matrix.toarray()
    dense = square_matrix(matrix, "the matrix", MAX_SYSTEM_BITS, real=False)
    dense = np.pad(dense, (0, int(len(dense) == 1)))
    negligible = 1e-12 * np.abs(dense).max()
    imaginary = np.abs(dense.imag).max() > negligible
    if imaginary and np.abs(dense.real).max() > negligible:
        raise InputError("the matrix must be real or purely imaginary; encode the parts apart")

    def basis(rows: np.ndarray) -> BasisChange:
        return design_basis_change(rows, bits, lookup_qubits=lookup_qubits)

    factor: Literal["1", "i", "Y"] = "1"
    left = None
    if np.abs(dense - dense.conj().T).max() > negligible:
        columns, values, rows = np.linalg.svd(dense.imag if imaginary else dense.real)
        factor, left = "i" if imaginary else "1", basis(columns.T)
    elif imaginary:
        factor, (values, rows) = "Y", _planes(dense)
    else:
        values, columns = np.linalg.eigh(dense.real)
        rows = columns.T
    diagonal, norm = design_diagonal(values, bits, lookup_qubits=lookup_qubits)
    return Scaled(SpectralEncoding(basis(rows), diagonal, factor, left), norm)


def _planes(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values s and real rows R with matrix = R' (diag(s) x Y) R, if it is Hermitian and imaginary.

    The real and imaginary parts of an eigenvector span a plane in which the matrix acts as Y.
    """
    even = block_diag(matrix, np.zeros((len(matrix) % 2,) * 2))
    values, vectors = (part[..., ::-1][..., : len(even) // 2] for part in np.linalg.eigh(even))
    parts = np.stack([vectors.real, vectors.imag], axis=2).reshape(len(even), -1)
    # QR normalises the parts, and completes them where a zero eigenvalue leaves them dependent.
    columns, triangle = np.linalg.qr(parts)
    return values, (columns * np.where(np.diag(triangle) < 0, -1, 1)).T
