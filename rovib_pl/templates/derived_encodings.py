"""Block-encodings that are made from one other."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from rovib_pl.circuits.blocks import sparse_matrix
from rovib_pl.circuits.blocks.composite import Part
from rovib_pl.circuits.blocks.lcu import SandwichSum, stage
from rovib_pl.circuits.blocks.preparation import design_state
from rovib_pl.circuits.primitives.registers import SwapRegisters
from rovib_pl.templates._encoding import EncodingDesign, checked_encodings, checked_positions
from rovib_pl.templates._template import Template


class HermitianPart(Template):
    """Block-encode an operator's Hermitian part, by a circuit that is its own inverse.

        <0| U |0> = ((A + A^dagger) / 2 - shift) / zeta

    This makes any block-encoding fit for a `QubitizationWalk`. Zeta and the shift are those of A.
    It costs two controlled uses of A's circuit and one more ancilla, and a control adds no Toffoli.

    Args:
        encoding: A block-encoding of A, or its design.
        wires: The system register. The default is that of `encoding`.

    Example:
        >>> from rovib_pl.templates import HermitianPart, SparseEncoding, legendre_momentum
        >>> momentum = SparseEncoding(legendre_momentum(4), wires=[0, 1])
        >>> momentum.self_inverse, HermitianPart(momentum).self_inverse
        (False, True)
    """

    @classmethod
    def design(cls, encoding: EncodingDesign) -> EncodingDesign:
        """Make any design fit for a `QubitizationWalk`."""
        [part] = checked_encodings(cls, [encoding])
        inner: Any = part.routine
        return EncodingDesign(
            cls,
            sparse_matrix.HermitianPart(inner),
            zeta=part.zeta,
            error=part.error,
            self_inverse=True,
            _dense=partial(_hermitian, part),
            shift=part.shift,
        )


class ExchangeEncoding(Template):
    """Block-encode an operator that is symmetric under the exchange S of two registers.

        <0| U |0> = (A + S A S - shift) / zeta

    Zeta and the shift are twice those of the half A. It costs one use of A's circuit, one more
    ancilla, and two Toffolis for each pair of wires that S swaps. It is its own inverse if A's
    circuit is.

    Args:
        half: A block-encoding of A on all the system wires, or its design.
        first: The positions of one register among the system wires.
        second: The positions of the other.

    Example:
        >>> from rovib_pl.templates import DiagonalEncoding, ExchangeEncoding
        >>> half = DiagonalEncoding.design([1.0, 0.0, 0.0, 1.0]).embed(4, [0, 1])
        >>> both = ExchangeEncoding(half, first=[0, 1], second=[2, 3], wires=range(4))
        >>> both.zeta
        2.0
    """

    @classmethod
    def design(
        cls, half: EncodingDesign, first: Sequence[int], second: Sequence[int]
    ) -> EncodingDesign:
        """`first` and `second` are the two registers' positions among A's system wires."""
        [part] = checked_encodings(cls, [half])
        size, pairs = part.system_qubits, max(len(first), len(second), 1)
        swapped = checked_positions([*first, *second], 2 * pairs, size)
        swap = stage(size, [None, Part(SwapRegisters(pairs), swapped)])
        cores = (part._part, part._part)
        order = np.arange(size)
        order[list(swapped)] = np.roll(swapped, pairs)
        return EncodingDesign(
            cls,
            SandwichSum(size, design_state([1, 1], 3), (swap,), (), cores, crossed=False),
            zeta=2 * part.zeta,
            error=2 * part.error,
            self_inverse=part.self_inverse,
            _dense=partial(_symmetrised, part, order),
            shift=2 * part.shift,
        )


def _hermitian(part: EncodingDesign) -> np.ndarray:
    return (part.matrix() + part.matrix().conj().T) / 2


def _symmetrised(part: EncodingDesign, order: np.ndarray) -> np.ndarray:
    image = np.arange(2 ** len(order)).reshape([2] * len(order)).transpose(order).ravel()
    return part.matrix() + part.matrix()[np.ix_(image, image)]
