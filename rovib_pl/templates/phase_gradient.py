"""The state that all rotations draw their angles from."""

import numpy as np

from rovib_pl.circuits.blocks.rotation import MAX_ANGLE_BITS
from rovib_pl.circuits.primitives.gradient import GradientState
from rovib_pl.errors import InputError
from rovib_pl.templates._template import Template, TemplateDesign


class PhaseGradient(Template):
    """|0> -> sum_k exp(-2 pi i k / 2**b)|k> / 2**(b/2) on b gradient_wires.

    Prepare it once. Every template with gradient_wires uses the first of them, and hands the state
    back unchanged. It takes b - 3 rotations and one T gate.
    """

    @classmethod
    def design(cls, bits: int) -> TemplateDesign:
        """The state on `bits` wires: the most gradient_wires that any template in use needs."""
        if not isinstance(bits, int | np.integer) or not 0 <= bits <= MAX_ANGLE_BITS:
            raise InputError(f"a phase gradient has 0 to {MAX_ANGLE_BITS} wires; got {bits}")
        return TemplateDesign(cls, GradientState(int(bits)))
