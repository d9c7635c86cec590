"""A diagonal unitary by phase kickback."""

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks.rotation import DiagonalPhase
from rovib_pl.templates._angles import AngleDesign, angle_design
from rovib_pl.templates._template import Template


class DiagonalUnitary(Template):
    """|x> -> exp(i angles[x])|x> on address_wires, given the state of gradient_wires.

    With b bits it costs a lookup, its uncomputation, b - 3 Toffolis and at most two T gates.
    """

    @classmethod
    def design(
        cls,
        angles: ArrayLike,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
        lookup: str | None = None,
        lookup_qubits: int | None = None,
    ) -> AngleDesign:
        """The angles and their tolerance are in radians. Zeros pad them to a power of two."""
        return angle_design(
            cls, DiagonalPhase, 2 * np.pi, angles, tolerance, bits, lookup, lookup_qubits
        )
