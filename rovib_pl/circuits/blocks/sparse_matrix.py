"""The rho-sparse block-encoding of a user's matrix, real or complex."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, issparse

from rovib_pl.circuits.blocks._checks import finite_array
from rovib_pl.circuits.blocks.amplitudes import (
    Amplitudes,
    ComplexDiagonal,
    Scaled,
    Style,
    design_diagonal,
)
from rovib_pl.circuits.blocks.permutation import PermutationOracle, colour_entries
from rovib_pl.circuits.blocks.sparse import Kind, OffsetOracle
from rovib_pl.circuits.primitives.arithmetic import flip
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.phases import on_each
from rovib_pl.circuits.primitives.placing import on_front, under
from rovib_pl.circuits.primitives.routine import Routine, Step, gate, undo
from rovib_pl.errors import InputError

MAX_ENTRIES = 1 << 24  # more would take minutes and gigabytes to design a lookup for
_FAINT = 1e-100  # of the largest entry: rounds to zero at any precision


@dataclass(frozen=True, eq=False, repr=False)
class SparseMatrix(Routine):
    """The block 2**-r sum_jx a[j, x] |targets[j, x]><x|, from O_A (`amplitudes`) and O_F.

    The ancillas are the r wires of j, then those of O_A.
    """

    amplitudes: Amplitudes
    positions: OffsetOracle | PermutationOracle

    @property
    def matrix(self) -> csr_array:
        """The block that the gates give."""
        slots, size = (targets := self.positions.targets).shape
        places = (targets.ravel(), np.tile(np.arange(size), slots))
        return csr_array((self.amplitudes.diagonal / slots, places), shape=(size, size))

    @cached_property
    def self_inverse(self) -> bool:
        """Whether each entry is the conjugate of the one that leads back."""
        positions, oracle = self.positions, self.amplitudes
        factors = [oracle.diagonal]
        if isinstance(oracle, ComplexDiagonal):  # the phases of zeros count too, outside the block
            factors.append(np.exp(1j * oracle.phases.angles))
        return isinstance(positions, OffsetOracle) and all(map(positions.mirrors, factors))

    @property
    def registers(self) -> dict[str, int]:
        own = self.amplitudes.registers
        return {
            "system": self.positions.size,
            "ancilla": self.positions.registers["slot"] + own["ancilla"],
            "gradient": own.get("gradient", 0),
        }

    @property
    def work(self) -> int:
        return max(under(self, part).work for part in (self.amplitudes, self.positions))

    def steps(self) -> Iterator[Step]:
        wires, slots = self.wires, self.positions.registers["slot"]
        slot, ancilla = wires["ancilla"][:slots], wires["ancilla"][slots:]
        wires = {**wires, "slot": slot, "address": slot + wires["system"], "ancilla": ancilla}
        yield from on_each(Gate.H, slot)
        yield from (on_front(under(self, one), wires) for one in (self.amplitudes, self.positions))
        if isinstance(self.positions, OffsetOracle) and self.positions.paired and self.self_inverse:
            yield flip(0 if self.controlled else None, slot[-1])  # to the slot that leads back
        yield from on_each(Gate.H, slot)


@dataclass(frozen=True, eq=False, repr=False)
class HermitianPart(Routine):
    """The self-inverse block (A + A') / 2, from one more ancilla and two controlled uses of A."""

    inner: SparseMatrix

    self_inverse = True

    @property
    def matrix(self) -> csr_array:
        """The block that the gates give."""
        return (self.inner.matrix + self.inner.matrix.conj().T) / 2

    @property
    def registers(self) -> dict[str, int]:
        return {**self.inner.registers, "ancilla": 1 + self.inner.registers["ancilla"]}

    @property
    def work(self) -> int:
        return self.inner.with_control().work

    def steps(self) -> Iterator[Step]:
        side, *ancilla = self.wires["ancilla"]
        use = on_front(
            self.inner.with_control(), {**self.wires, "control": [side], "ancilla": ancilla}
        )
        opening = [gate(Gate.H, side), use]
        yield from (*opening, flip(0 if self.controlled else None, side), *undo(opening))

    def adjoint(self) -> "HermitianPart":
        return self


class _Layout(NamedTuple):
    """A position oracle, and the entries in its slots."""

    positions: OffsetOracle | PermutationOracle
    values: np.ndarray


def design_sparse(
    matrix: Any,
    bits: int,
    *,
    hermitian: bool = False,
    style: Style = "inequality",
    lookup_qubits: int | None = None,
    methods: Sequence[str] | None = None,
) -> Scaled[SparseMatrix | HermitianPart]:
    """Encode a square array or SciPy sparse matrix, padded with zeros to 2**k rows.

    With at most rho entries in a row or column, the norm is at most 2**ceil(log2 rho) times that of
    `design_diagonal` for the entries. O_F is a few CNOTs for blocks of 2**r rows and an adder for
    bands; any other pattern takes two lookups. If `hermitian`, the matrix must be so, and the
    routine is its own inverse. The other arguments go to `design_diagonal`.
    """
    entries = _entries(matrix)
    symmetric = abs(entries - entries.conj().T).max() <= 1e-12 * abs(entries).max()
    if hermitian and not symmetric:
        raise InputError("the matrix is not Hermitian; symmetrise it, or pass hermitian=False")
    if symmetric:  # mirrored entries must round alike
        entries = coo_array((entries + entries.conj().T) / 2)
    positions, values = _layout(entries, symmetric, lookup_qubits)
    amplitudes, largest = design_diagonal(
        _with_phases_filled(values), bits, style=style, lookup_qubits=lookup_qubits, methods=methods
    )
    routine = SparseMatrix(amplitudes, positions)
    wrapped = hermitian and not routine.self_inverse
    return Scaled(HermitianPart(routine) if wrapped else routine, len(values) * largest)


def _entries(matrix: Any) -> coo_array:
    shape = np.shape(matrix)
    if len(shape) != 2 or shape[0] != shape[1] or not 1 <= shape[0] <= MAX_ENTRIES:
        raise InputError(
            f"the matrix must be square, of 1 to {MAX_ENTRIES} rows; got shape {shape}"
        )
    given = coo_array(
        matrix if issparse(matrix) else finite_array(matrix, "the matrix", real=False)
    )
    data = finite_array(np.append(given.data, 0), "the matrix", real=False)[:-1]
    size = max(1 << (shape[0] - 1).bit_length(), 2)
    entries = coo_array((data, given.coords), shape=(size, size))
    entries.sum_duplicates()
    entries.eliminate_zeros()
    return entries


def _layout(entries: coo_array, symmetric: bool, lookup_qubits: int | None) -> _Layout:
    """The cheapest kind of position oracle that needs no more slots than the fullest row does."""
    size, (rows, columns) = entries.shape[0], (ends.astype(np.int64) for ends in entries.coords)
    fullest = max(int(np.bincount(ends, minlength=1).max()) for ends in (rows, columns))
    slots, bits = 1 << max(fullest - 1, 0).bit_length(), size.bit_length() - 1
    if slots * size > MAX_ENTRIES:
        raise InputError(
            f"{size} rows of {slots} slots are more than {MAX_ENTRIES} entries; use a smaller or "
            "sparser matrix"
        )
    masks, by_mask = np.unique(rows ^ columns, return_inverse=True)
    shifts, by_shift = np.unique((rows - columns) % size, return_inverse=True)
    values = np.zeros((slots, size), dtype=entries.dtype)
    if min(len(masks), len(shifts)) > slots:
        by_colour, targets = colour_entries(rows, columns, size, slots)
        values[by_colour, columns] = entries.data
        return _Layout(PermutationOracle.design(targets, lookup_qubits=lookup_qubits), values)
    kind: Kind = "xor" if len(masks) <= slots else "shift"
    offsets, slot = (masks, by_mask) if kind == "xor" else (shifts, by_shift)
    values[slot, columns] = entries.data
    steps = shifts[2 * shifts <= size]
    if kind == "shift" and symmetric and 2 * len(steps) <= slots:
        # Opposite shifts share an adder. A band that is its own opposite is split between the two.
        offsets = np.stack([steps, -steps % size], axis=1).ravel()
        shares = np.where(2 * offsets % size == 0, 0.5, 1.0)
        values[: len(offsets)] = shares[:, None] * values[np.searchsorted(shifts, offsets)]
    padded = np.pad(offsets, (0, slots - len(offsets)))
    return _Layout(OffsetOracle(tuple(padded), kind, bits), values)


def _with_phases_filled(values: np.ndarray) -> np.ndarray:
    """Give the zeros of a slot the phase that all its entries share, which shortens the lookup."""
    if not np.iscomplexobj(values):
        return values
    total, moduli = values.sum(axis=1, keepdims=True), np.abs(values).sum(axis=1, keepdims=True)
    shared = np.abs(total) >= (1 - 1e-12) * moduli
    return np.where((values == 0) & shared, _FAINT * total, values)
