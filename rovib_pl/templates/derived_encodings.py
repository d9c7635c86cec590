"""Block-encodings that are made from one other."""

from collections.abc import Sequence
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
    """<0|U|0> = ((A + A') / 2 - shift) / zeta, with A's zeta and shift. U is its own inverse.

    It costs two controlled uses of A's circuit and one more ancilla.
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
            _dense=lambda: (part.matrix() + part.matrix().conj().T) / 2,
            shift=part.shift,
        )


class ExchangeEncoding(Template):
    """<0|U|0> = (A + S A S - shift) / zeta, where S swaps two registers; zeta is twice A's.

    It costs one use of A's circuit, one more ancilla, and two Toffolis for each pair of wires.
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

        def dense() -> np.ndarray:
            image = np.arange(2**size).reshape([2] * size).transpose(order).ravel()
            return part.matrix() + part.matrix()[np.ix_(image, image)]

        return EncodingDesign(
            cls,
            SandwichSum(size, design_state([1, 1], 3), (swap,), (), cores, crossed=False),
            zeta=2 * part.zeta,
            error=2 * part.error,
            self_inverse=part.self_inverse,
            _dense=dense,
            shift=2 * part.shift,
        )
