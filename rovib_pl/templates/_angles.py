"""What the templates that read angles from a table share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import padded_vector
from rovib_pl.circuits.blocks.rotation import DiagonalPhase
from rovib_pl.templates._precision import at_precision_with_truncation
from rovib_pl.templates._template import Template, TemplateDesign


@dataclass(frozen=True, eq=False, repr=False)
class AngleDesign(TemplateDesign):
    """`angles` are those that the gates apply, each within `error` of the one asked for."""

    angles: np.ndarray
    error: float


def angle_design(
    template: type[Template],
    kind: type[DiagonalPhase],
    period: float,
    angles: ArrayLike,
    tolerance: float | None,
    bits: int | None,
    lookup: str | None,
    lookup_qubits: int | None,
) -> AngleDesign:
    """The design for angles that repeat with `period`."""
    wanted = padded_vector(angles, "the angles")
    fractions = np.fmod(wanted / period, 1)  # keeps the sign, and so a smooth table smooth

    def build(bits: int, truncation: float) -> AngleDesign:
        routine = kind.design(
            np.rint(fractions * 2**bits),
            bits,
            max_error=truncation / period * 2**bits,
            max_qubits=lookup_qubits,
            methods=None if lookup is None else [lookup],
        )
        change = period * ((routine.angles / (2 * np.pi) - fractions + 0.5) % 1 - 0.5)
        return AngleDesign(template, routine, wanted + change, float(abs(change).max()))

    return at_precision_with_truncation(build, period / 2, tolerance, bits)
