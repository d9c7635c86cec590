"""The phase-gradient state, and the rotations that draw their angles from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import padded_vector
from rovib_pl.circuits.blocks.rotation import MAX_ANGLE_BITS, DiagonalPhase, MultiplexedRotation
from rovib_pl.circuits.primitives.gradient import GradientState
from rovib_pl.errors import InputError
from rovib_pl.templates._precision import at_precision_with_truncation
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


@dataclass(frozen=True, eq=False, repr=False)
class AngleDesign(TemplateDesign):
    """`angles` are those that the gates apply, each within `error` of the one asked for."""

    angles: np.ndarray
    error: float


class _Rotation(Template):
    """A table of angles that repeat with `_period`, applied by a routine of `_kind`."""

    _kind: type[DiagonalPhase]
    _period: float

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
        wanted, period = padded_vector(angles, "the angles"), cls._period
        fractions = np.fmod(wanted / period, 1)  # keeps the sign, and so a smooth table smooth

        def build(bits: int, truncation: float) -> AngleDesign:
            routine = cls._kind.design(
                np.rint(fractions * 2**bits),
                bits,
                max_error=truncation / period * 2**bits,
                lookup_qubits=lookup_qubits,
                methods=None if lookup is None else [lookup],
            )
            change = period * ((routine.angles / (2 * np.pi) - fractions + 0.5) % 1 - 0.5)
            return AngleDesign(cls, routine, wanted + change, float(abs(change).max()))

        return at_precision_with_truncation(build, period / 2, tolerance, bits)


class DiagonalUnitary(_Rotation):
    """|x> -> exp(i angles[x])|x> on address_wires, given the state of gradient_wires.

    With b bits it costs a lookup, its uncomputation, b - 3 Toffolis and at most two T gates.
    """

    _kind, _period = DiagonalPhase, 2 * np.pi


class MultiplexedRY(_Rotation):
    """|x>|t> -> |x> RY(angles[x])|t> on address_wires and target_wires, given gradient_wires.

    With b bits it costs a lookup, its uncomputation, b - 3 Toffolis and at most two T gates.
    """

    _kind, _period = MultiplexedRotation, 4 * np.pi
