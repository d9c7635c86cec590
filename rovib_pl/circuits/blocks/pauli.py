"""A matrix as a sum of Pauli strings X^x Z^z, and its block-encoding."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import finite_array, square_matrix
from rovib_pl.circuits.blocks.preparation import Preparation, design_state
from rovib_pl.circuits.blocks.rotation import DiagonalPhase
from rovib_pl.circuits.blocks.sparse import OffsetOracle
from rovib_pl.circuits.lookup.transform import walsh_transform
from rovib_pl.circuits.primitives.phases import sign_on_ones
from rovib_pl.circuits.primitives.placing import under
from rovib_pl.circuits.primitives.routine import Routine, Step, undo
from rovib_pl.errors import InputError

MAX_SYSTEM_BITS = 13  # the coefficients then take half a gigabyte


def pauli_coefficients(matrix: ArrayLike) -> np.ndarray:
    """The coefficients of a matrix in the Pauli strings X^x Z^z, in O(N**2 log N) time.

    X^x is X on the wires where x has a one, the first wire being its top bit. Where both x and z
    have a one, XZ = -iY.

    Args:
        matrix: A square matrix, real or complex. It is padded with zeros to a power of two.

    Returns:
        The array c with matrix = sum c[x, z] X^x Z^z.

    Example:
        >>> from rovib_pl.templates import pauli_coefficients
        >>> pauli_coefficients([[3, 1], [1, -1]]).tolist()  # I + 2 Z + X
        [[1.0, 2.0], [1.0, 0.0]]
    """
    given = square_matrix(matrix, "the matrix", MAX_SYSTEM_BITS, real=False)
    if np.iscomplexobj(given):
        return pauli_coefficients(given.real) + 1j * pauli_coefficients(given.imag)
    size = 1 << (len(given) - 1).bit_length()
    bands, columns = np.zeros((size, size)), np.arange(len(given))
    for row, entries in enumerate(given):
        bands[columns ^ row, columns] = entries / size
    walsh_transform(bands)
    return bands


@dataclass(frozen=True, eq=False, repr=False)
class PauliSelect(Routine):
    """|j>|z>|s> -> |j>|z> exp(i phases.angles[j, z]) X^masks[j] Z^z |s>.

    The index holds z itself, so the Z's are one layer of CZ gates. Only the masks and the phases
    need lookups.
    """

    masks: OffsetOracle
    phases: DiagonalPhase

    @property
    def registers(self) -> dict[str, int]:
        return {"index": self.phases.registers["address"], "system": self.masks.size}

    @property
    def work(self) -> int:
        return max(int(self.controlled), *(part.work for part in self._parts))

    @property
    def _parts(self) -> tuple[Routine, Routine]:
        return under(self, self.masks), under(self, self.phases)

    def steps(self) -> Iterator[Step]:
        control, index, system, work = self.wires.values()
        (masks, phases), cut = self._parts, len(index) - len(system)
        yield phases.on(control=control, address=index, work=work)
        for pair in zip(index[cut:], system, strict=True):
            yield from sign_on_ones(control + pair, work)
        yield masks.on(control=control, slot=index[:cut], system=system, work=work)

    def adjoint(self) -> "PauliSelect":
        return self


@dataclass(frozen=True, eq=False, repr=False)
class PauliSum(Routine):
    """The self-inverse block sum_jz coefficients[j, z] X^masks[j] Z^z. A control acts on SELECT."""

    preparation: Preparation
    select: PauliSelect

    @cached_property
    def coefficients(self) -> np.ndarray:
        """What the gates give, with a row for each mask, padding included. The sizes sum to 1."""
        signs = np.cos(self.select.phases.angles).round()
        return (signs * self.preparation.amplitudes**2).reshape(-1, 1 << self.select.masks.size)

    @property
    def registers(self) -> dict[str, int]:
        index, gradient = self.preparation.registers.values()
        return {"system": self.select.masks.size, "ancilla": index, "gradient": gradient}

    @property
    def work(self) -> int:
        return max(self.preparation.work, under(self, self.select).work)

    def steps(self) -> Iterator[Step]:
        control, system, index, gradient, work = self.wires.values()
        prepare = self.preparation.on(index=index, gradient=gradient, work=work)
        select = under(self, self.select)
        yield prepare
        yield select.on(control=control, index=index, system=system, work=work)
        yield from undo([prepare])

    def adjoint(self) -> "PauliSum":
        return self


def design_pauli_sum(
    masks: Sequence[int], coefficients: ArrayLike, bits: int, *, lookup_qubits: int | None = None
) -> PauliSum:
    """The symmetric matrix sum_jz coefficients[j, z] X^masks[j] Z^z, over its coefficients' 1-norm.

    The weights come from angles of `bits` bits, and `lookup_qubits` limits the work wires.
    """
    table = finite_array(coefficients, "the Pauli coefficients")
    if table.ndim != 2 or len(table) != len(masks) or table.shape[1].bit_count() != 1:
        raise InputError(f"{len(masks)} masks need a row of 2**k each; got shape {table.shape}")
    size = table.shape[1]
    if size < 2 or not 0 <= min(masks) <= max(masks) < size:
        raise InputError(f"the strings need a wire or more, and masks from 0 to {size - 1}")
    spare = (1 << (len(masks) - 1).bit_length()) - len(masks)
    padded, table = np.pad(np.asarray(masks), (0, spare)), np.pad(table, ((0, spare), (0, 0)))
    # Strings with an odd number of Y's have no weight, but a factor i keeps SELECT self-inverse.
    odd = np.bitwise_count(padded[:, None] & np.arange(size)) % 2 == 1
    noise = np.abs(table) <= 1e-13 * np.abs(table).max()
    if np.abs(table[odd]).max(initial=0) > 1e-9 * np.abs(table).max():
        raise InputError("the Pauli sum must be a symmetric matrix; symmetrise it first")
    table[odd | noise] = 0
    phases = DiagonalPhase.design((odd + 2 * (table < 0)).ravel(), 2, lookup_qubits=lookup_qubits)
    select = PauliSelect(OffsetOracle(tuple(padded), "xor", size.bit_length() - 1), phases)
    return PauliSum(design_state(np.sqrt(np.abs(table)), bits, lookup_qubits=lookup_qubits), select)
