"""Orthogonal matrices, which need no ancilla: changes of basis and swaps."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rovib_pl._arrays import Array
from rovib_pl.circuits.blocks.basis_change import design_basis_change
from rovib_pl.circuits.blocks.ideal import IdealGates, Orthogonal, Wires
from rovib_pl.circuits.primitives.registers import SwapRegisters
from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.encoding.compiler import Compiler
from rovib_pl.encoding.nodes.base import Leaf
from rovib_pl.encoding.padding import crop_matrix
from rovib_pl.encoding.quantise import LeafOptions, Site
from rovib_pl.hamiltonian.product import Chain, Exchange
from rovib_pl.hamiltonian.terms import Matrix


@dataclass(frozen=True, eq=False)
class ChangeOfBasis(Leaf):
    """An orthogonal matrix, applied as layers of rotations."""

    modes: tuple[int, ...]
    matrix: Array

    norm = 1.0
    self_inverse = False
    stretches = False

    @property
    def is_slow(self) -> bool:
        return len(self.matrix) > 64

    def chains(self, sizes: Sequence[int]) -> list[Chain]:
        return [(crop_matrix(Matrix(self.modes, np.asarray(self.matrix)), sizes),)]

    def sites(self, weight: float) -> Iterator[tuple[Site, float]]:
        yield Site(self, "angles"), weight

    def rounded(self, norm: float, options: LeafOptions) -> Self:
        circuit = design_basis_change(
            self.matrix,
            options.bits[0],
            lookup_qubits=options.lookup_qubits,
            structured="structured" in options.passes,
        )
        error = float(np.linalg.norm(circuit.matrix - self.matrix, 2))
        return dataclasses.replace(self, matrix=circuit.matrix, circuit=circuit, error=error)

    def ideal(self, system: Wires, ancilla: Wires) -> IdealGates:
        return (Orthogonal(system, self.matrix),)


@dataclass(frozen=True, eq=False)
class Swap(Leaf):
    """The exchange of two registers of equal size."""

    modes: tuple[int, int]

    norm = 1.0
    stretches = False

    def chains(self, sizes: Sequence[int]) -> list[Chain]:
        return [(Exchange(self.modes),)]

    def sites(self, weight: float) -> Iterator[tuple[Site, float]]:
        return iter(())

    def rounded(self, norm: float, options: LeafOptions) -> Self:
        return self

    def compiled(self, compiler: Compiler) -> Routine:
        return SwapRegisters(compiler.qubits[self.modes[0]])
