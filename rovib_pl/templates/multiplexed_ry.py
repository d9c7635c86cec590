"""A multiplexed rotation by phase kickback."""

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks.rotation import MultiplexedRotation
from rovib_pl.templates._angles import AngleDesign, angle_design
from rovib_pl.templates._template import Template


class MultiplexedRY(Template):
    """|x>|t> -> |x> RY(angles[x])|t> on address_wires and target_wires, given gradient_wires.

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
        """The angles, as `qml.RY` takes them, and their tolerance. Zeros pad them."""
        return angle_design(
            cls, MultiplexedRotation, 4 * np.pi, angles, tolerance, bits, lookup, lookup_qubits
        )
