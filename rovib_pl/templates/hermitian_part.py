"""The self-inverse block-encoding of an operator's Hermitian part."""

from typing import Any

from rovib_pl.circuits.blocks import sparse_matrix
from rovib_pl.templates._encoding import EncodingDesign, checked_encodings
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
