"""Symmetric matrices as sums of Pauli strings."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import hadamard

from rovib_pl._arrays import Array, namespace
from rovib_pl.circuits.blocks import ideal
from rovib_pl.circuits.blocks.ideal import IdealGates, Offset, Reflect, Select, Wires
from rovib_pl.circuits.blocks.pauli import design_pauli_sum
from rovib_pl.encoding.nodes.base import Leaf
from rovib_pl.encoding.nodes.sparse import Sparse
from rovib_pl.encoding.padding import register_size
from rovib_pl.encoding.quantise import LeafOptions
from rovib_pl.hamiltonian.product import Chain


@dataclass(frozen=True, eq=False)
class Paulis(Leaf):
    """The sum of the strings X^masks[j] Z^z, with `coefficients[j, z]`."""

    modes: tuple[int, ...]
    masks: tuple[int, ...]
    coefficients: Array
    norm: Array

    stretches = False

    @property
    def ancillas(self) -> int:
        return sum((size - 1).bit_length() for size in self.coefficients.shape)

    def chains(self, sizes: Sequence[int]) -> list[Chain]:
        masks, coefficients = self._padded()
        return Sparse(self.modes, "xor", masks, walsh_rows(coefficients), self.norm).chains(sizes)

    def rounded(self, norm: float, options: LeafOptions) -> Self:
        circuit = design_pauli_sum(
            self.masks, self.coefficients, options.bits[0], lookup_qubits=options.lookup_qubits
        )
        rounded = self.norm * circuit.coefficients[: len(self.masks)]
        error = float(np.sum(np.max(abs(walsh_rows(rounded - self.coefficients)), axis=1)))
        return dataclasses.replace(self, coefficients=rounded, circuit=circuit, error=error)

    def ideal(self, system: Wires, ancilla: Wires) -> IdealGates:
        xp, slot, zs = (
            namespace(self.coefficients),
            ancilla[: -len(system)],
            ancilla[-len(system) :],
        )
        masks, coefficients = self._padded()
        signs = xp.where(coefficients < 0, -1.0, 1.0)
        prepare = ideal.preparation((signs * coefficients).ravel(), ancilla)
        select: IdealGates = (
            ideal.flag(ancilla, system[0], signs, 0 * signs),  # the signs, times a Z that is undone
            Reflect(system[:1]),
            *(Select((z,), ((), (Reflect((wire,)),))) for z, wire in zip(zs, system, strict=True)),
            Offset(slot, system, masks, "xor"),
        )
        return (*prepare, *select, *ideal.inverse(prepare))

    def _padded(self) -> tuple[tuple[int, ...], Array]:
        """The masks and coefficients, with zeros added until the masks fill a register."""
        spare = register_size(len(self.masks)) - len(self.masks)
        padded = namespace(self.coefficients).pad(self.coefficients, ((0, spare), (0, 0)))
        return self.masks + (0,) * spare, padded


def walsh_rows(rows: Array) -> Array:
    """The Walsh-Hadamard transform of each row, in a form that JAX can trace."""
    size = rows.shape[1]
    high = 1 << (size.bit_length() // 2)
    blocks = rows.reshape(len(rows), high, size // high)
    return (hadamard(high, float) @ blocks @ hadamard(size // high, float)).reshape(rows.shape)
