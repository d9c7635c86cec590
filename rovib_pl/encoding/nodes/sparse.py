"""Matrices with a few elements in each column, in the paper's rho-sparse encoding."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from scipy.sparse import csr_array

from rovib_pl._arrays import Array
from rovib_pl.circuits.blocks.diagonal import DiagonalEncoding
from rovib_pl.circuits.blocks.ideal import IdealGates, Offset, Wires, flag, uniform
from rovib_pl.circuits.blocks.sparse import OffsetOracle
from rovib_pl.circuits.blocks.sparse_matrix import SparseMatrix
from rovib_pl.encoding.nodes.base import HEADROOM, Leaf
from rovib_pl.encoding.nodes.diagonal import load
from rovib_pl.encoding.padding import crop_matrix
from rovib_pl.encoding.quantise import LeafOptions
from rovib_pl.hamiltonian.product import Chain
from rovib_pl.hamiltonian.terms import Matrix


@dataclass(frozen=True, eq=False)
class Sparse(Leaf):
    """A matrix with `values[j, x]` in column x, at row x + offsets[j] or x ^ offsets[j]."""

    modes: tuple[int, ...]
    kind: Literal["shift", "xor"]
    offsets: tuple[int, ...]
    values: Array
    norm: Array
    self_inverse: bool = False

    headroom = HEADROOM

    @property
    def ancillas(self) -> int:
        return (len(self.offsets) - 1).bit_length() + 1

    def chains(self, sizes: Sequence[int]) -> list[Chain]:
        rows = self._positions.targets
        size = rows.shape[1]
        columns = np.broadcast_to(np.arange(size), rows.shape)
        matrix = csr_array((np.ravel(self.values), (rows.ravel(), columns.ravel())), (size, size))
        dense = size <= 256  # a dense product is quicker up to about here
        return [(crop_matrix(Matrix(self.modes, matrix.toarray() if dense else matrix), sizes),)]

    def rounded(self, norm: float, options: LeafOptions) -> Self:
        values = np.asarray(self.values)
        if self.self_inverse:  # mirrored elements must round alike, whatever their last bits
            mirrors = np.arange(len(values))[:, None] ^ (self.kind == "shift")
            values = (values + values[mirrors, self._positions.targets]) / 2
        largest = norm / len(self.offsets)
        lookup, loaded = load((values / largest + 1) / 2, options)
        rounded = largest * (2 * loaded - 1)
        circuit = SparseMatrix(DiagonalEncoding((lookup,), options.style), self._positions)
        error = float(np.sum(np.max(abs(rounded - self.values), axis=1)))
        return dataclasses.replace(self, values=rounded, norm=norm, circuit=circuit, error=error)

    def ideal(self, system: Wires, ancilla: Wires) -> IdealGates:
        slot, scale = ancilla[:-1], len(self.offsets) / self._ideal_norm(self.norm)
        oracles: IdealGates = (
            flag(slot + system, ancilla[-1], self.values * scale),
            Offset(slot, system, self.offsets, self.kind),
        )
        if self.self_inverse and self.kind == "shift":  # the way back is in the pair's other slot
            oracles += (flag((), slot[-1], 0.0),)
        return (*uniform(slot), *oracles, *uniform(slot))

    @property
    def _positions(self) -> OffsetOracle:
        return OffsetOracle(self.offsets, self.kind, self.values.shape[1].bit_length() - 1)
