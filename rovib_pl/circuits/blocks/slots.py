"""A slot applies one factor of a product: a code picks a mode, and one of that mode's matrices.

The chosen mode's register is brought to a workspace, so that one set of lookups serves all modes.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from rovib_pl.circuits.blocks.basis_change import BasisChange, Layer
from rovib_pl.circuits.blocks.composite import Composite, Wires, size_of
from rovib_pl.circuits.blocks.factors import Move, shift
from rovib_pl.circuits.blocks.rotation import MultiplexedRotation, nearest_turns
from rovib_pl.circuits.blocks.staged_lookups import with_low_degree
from rovib_pl.circuits.blocks.synthesis import mesh_angles
from rovib_pl.circuits.lookup.base import load
from rovib_pl.circuits.lookup.repair import measure_in_x, repair_sign
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.phases import sign_on_ones
from rovib_pl.circuits.primitives.placing import on_front
from rovib_pl.circuits.primitives.registers import SwapRegisters
from rovib_pl.circuits.primitives.routine import Routine, Step, gate, undo
from rovib_pl.circuits.primitives.unary import select


@dataclass(frozen=True, eq=False)
class Factor:
    """The matrix left' diag(values) right on one mode, with `values` from -1 to 1.

    There is a value for each state of the mode's register. The orthogonal `left` and `right` may be
    smaller: they leave the other states alone. Without them the factor is diagonal, and without
    `left` it is symmetric.
    """

    mode: int
    values: np.ndarray
    right: np.ndarray | None = None
    left: np.ndarray | None = None

    @cached_property
    def bases(self) -> tuple[np.ndarray, np.ndarray]:
        """`right` and `left` on the whole register."""
        right, left = np.eye(len(self.values)), np.eye(len(self.values))
        if self.right is not None:
            used = slice(len(self.right))
            right[used, used] = self.right
            left[used, used] = self.right if self.left is None else self.left
        return right, left

    @cached_property
    def matrix(self) -> np.ndarray:
        right, left = self.bases
        return left.T @ (self.values[:, None] * right)


class Port(NamedTuple):
    """A mode's wires in the system register, and the number of its tables among the slot's."""

    wires: tuple[int, ...]
    kind: int


@dataclass(frozen=True, eq=False, repr=False)
class Slot(Composite):
    """The factor that `code` picks, as a block on one ancilla. Code 0 picks the identity.

    The code is the number of a port, counted from 1, and then a choice among that port's factors.
    With one port the code is the choice alone. `rotation` gives the factor's values as cosines, and
    like the changes of basis it is addressed by the port's kind, the choice and the mode's state.
    """

    size: int
    ports: tuple[Port, ...]
    choice_bits: int
    rotation: MultiplexedRotation
    right: BasisChange | None = None
    left: BasisChange | None = None
    inverted: bool = False

    @cached_property
    def registers(self) -> dict[str, int]:  # type: ignore[override]
        parts = (part for part in (self.rotation, self.right, self.left) if part)
        port_bits = len(self.ports).bit_length() if len(self.ports) > 1 else 0
        return {
            "code": port_bits + self.choice_bits,
            "system": self.size,
            "ancilla": 1,
            "gradient": max(size_of("gradient", part) for part in parts),
        }

    def adjoint(self) -> Self:
        return self if self.left is self.right else self._inverse

    @cached_property
    def _inverse(self) -> Self:
        return dataclasses.replace(self, inverted=not self.inverted)

    def _lay_out(self, at: dict[str, Wires]) -> Iterator[Step]:
        yield from sign_on_ones((*at["control"], *at["ancilla"]), ())
        if len(self.ports) > 1:
            yield from self._shared(at)
            return
        choice, work, masks = at["code"], at["work"], []
        if self.controlled:
            masks = [gate(Gate.AND, 0, *pair) for pair in zip(choice, work, strict=False)]
            choice, work = work[: len(masks)], work[len(masks) :]
        address = (*choice, *(at["system"][wire] for wire in self.ports[0].wires))
        yield from (*masks, *self._apply(address, {**at, "work": work}), *undo(masks))

    def _shared(self, at: dict[str, Wires]) -> Iterator[Step]:
        """A diagonal needs only a copy of the register, which a measurement clears again."""
        cut = len(at["code"]) - self.choice_bits
        kinds = max(port.kind for port in self.ports)
        # If no two modes are alike, the port's own number is its kind, unless a control masks it.
        is_loaded = kinds < len(self.ports) or self.controlled
        kind_bits = kinds.bit_length() * is_loaded
        held = kind_bits + max(len(port.wires) for port in self.ports)
        kind, state, work = at["work"][:kind_bits], at["work"][kind_bits:held], at["work"][held:]

        def visit(port: Port, back: bool, flag: int, _: Wires) -> Iterator[Step]:
            own = [at["system"][wire] for wire in port.wires]
            copy = state[len(state) - len(own) :]
            yield from load(flag, port.kind * is_loaded, kind)
            if self.right:
                swap = SwapRegisters(len(own), controlled=True)
                yield swap.on(control=(flag,), first=own, second=copy)
                return
            for source, target in zip(own, copy, strict=True):
                clear = repair_sign((flag, source), (target,))
                yield clear if back else gate(Gate.TOFFOLI, flag, source, target)

        def each_port(back: bool) -> Iterator[Step]:
            branches = [None, *(partial(visit, port, back) for port in self.ports)]
            return select(at["code"][:cut], next(iter(at["control"]), None), branches, work)

        yield from each_port(False)
        yield from self._apply(
            (*kind, *at["code"][cut * is_loaded :], *state), {**at, "work": work}
        )
        yield from () if self.right else measure_in_x(state)
        yield from each_port(True)

    def _apply(self, address: Wires, at: dict[str, Wires]) -> Iterator[Step]:
        at = {**at, "system": address, "address": address, "target": at["ancilla"]}
        # After Z the rotation is its own inverse, so inverting the slot only swaps its bases.
        first, last = (self.left, self.right) if self.inverted else (self.right, self.left)
        parts: tuple[Routine | None, ...] = (first, self.rotation, last.adjoint() if last else None)
        return (on_front(part, at) for part in parts if part)


class DesignedSlot(NamedTuple):
    """A slot with the factors that its gates give, and their codes."""

    routine: Slot
    factors: tuple[Factor, ...]
    codes: np.ndarray


def design_slot(
    factors: Sequence[Factor],
    registers: Sequence[tuple[int, ...]],
    value_bits: int,
    basis_bits: int,
    lookup_qubits: int | None = None,
) -> DesignedSlot:
    """The slot for `factors`, where `registers[mode]` are a mode's wires in the system.

    Angles have `value_bits` for the values and `basis_bits` for the changes of basis. Modes whose
    factors round to the same angles, in the same order, are of one kind and share their tables.
    """
    modes = list(dict.fromkeys(factor.mode for factor in factors))
    width = 1 << max(len(registers[mode]) for mode in modes)
    layers = max(0 if factor.right is None else len(factor.right) for factor in factors)
    rounded = [_rounded(factor, layers, width, value_bits, basis_bits) for factor in factors]
    alone = len(modes) == 1  # then choice 0 is the identity; otherwise kind 0 is
    members = [[k for k, factor in enumerate(factors) if factor.mode == mode] for mode in modes]
    choice_bits = (max(map(len, members)) + alone - 1).bit_length()
    shape = (1 << choice_bits, *rounded[0][1].shape)
    kinds = {} if alone else {b"": np.zeros(shape, np.int64)}
    ports, codes = [], np.zeros(len(factors), np.int64)
    for number, (mode, own) in enumerate(zip(modes, members, strict=True), start=not alone):
        choices, turns = alone + np.arange(len(own)), np.zeros(shape, np.int64)
        turns[choices], codes[own] = [rounded[k][1] for k in own], number << choice_bits | choices
        kinds.setdefault(turns.tobytes(), turns)
        ports.append(Port(registers[mode], list(kinds).index(turns.tobytes())))
    table = np.concatenate(list(kinds.values())).swapaxes(0, 1)
    right = left = None
    if layers:
        right = left = _basis_change(table[1 : 1 + layers], basis_bits, lookup_qubits)
    if any(factor.left is not None for factor in factors):
        left = _basis_change(table[1 + layers :], basis_bits, lookup_qubits)
    rotation = _rotation(table[0], value_bits, lookup_qubits)
    slot = Slot(sum(map(len, registers)), tuple(ports), choice_bits, rotation, right, left)
    return DesignedSlot(slot, tuple(factor for factor, _ in rounded), codes)


def _rounded(
    factor: Factor, layers: int, width: int, value_bits: int, basis_bits: int
) -> tuple[Factor, np.ndarray]:
    """The factor as gates give it, and rows of turns: the values', then each basis's layers."""
    turns = np.zeros((1 + 2 * layers, width), np.int64)
    values, bases = factor.values.copy(), []
    if factor.right is not None:
        sides = (factor.right, factor.right if factor.left is None else factor.left)
        for start, matrix in zip((1, 1 + layers), sides, strict=True):
            # Rotations have determinant 1, so a sign may have to move into the values.
            size, signs = len(matrix), np.ones((len(matrix), 1))
            signs[0] = np.sign(np.linalg.det(matrix))
            values[0] *= signs[0, 0]
            own = nearest_turns(mesh_angles(signs * matrix), basis_bits) % (1 << basis_bits)
            turns[start : start + size, :size] = own
            bases.append(_mesh_matrix(own * (2 * np.pi / 2**basis_bits)))
    turns[0, : len(values)] = nearest_turns(np.arccos(np.clip(values, -1, 1)), value_bits)
    values = np.cos(turns[0, : len(values)] * (2 * np.pi / 2**value_bits))
    values[np.abs(values) < 2.0**-50] = 0  # the cosine of a right angle
    return Factor(factor.mode, values, *bases[: 1 if factor.left is None else 2]), turns


def _mesh_matrix(angles: np.ndarray) -> np.ndarray:
    """The product of layers in which angles[l, p] turns the states p and p + 1."""
    matrix = np.eye(len(angles))
    for layer, row in enumerate(angles):
        low = np.arange(layer % 2, len(angles) - 1, 2)
        cos, sin = np.cos(row[low, None]), np.sin(row[low, None])
        first, second = matrix[low], matrix[low + 1]
        matrix[low], matrix[low + 1] = cos * first - sin * second, sin * first + cos * second
    return matrix


def _basis_change(turns: np.ndarray, bits: int, lookup_qubits: int | None) -> BasisChange:
    """One mesh of rotations between neighbouring states, with turns[layer, which basis, state]."""
    leading = (turns.shape[1] - 1).bit_length()
    state = tuple(range(leading, leading + turns.shape[2].bit_length() - 1))
    stages: list[Layer | Move] = []
    for place, table in enumerate(turns):
        if table.any():
            layer = Layer(state[-1], _rotation(table[:, place % 2 :: 2], bits, lookup_qubits))
            stages += [shift(state, -1), layer, shift(state, 1)] if place % 2 else [layer]
    return BasisChange(leading + len(state), tuple(stages))


def _rotation(turns: np.ndarray, bits: int, lookup_qubits: int | None) -> MultiplexedRotation:
    """Rows past the last are never addressed. They are zero, or else chosen to need no products."""
    tables = [turns.ravel()]
    if len(turns) & (len(turns) - 1):
        tables.append(with_low_degree(turns.ravel()))
    designs = [
        MultiplexedRotation.design(table, bits, lookup_qubits=lookup_qubits, methods=("bilinear",))
        for table in tables
    ]
    return min(designs, key=lambda design: design.counts.toffoli)
