"""Phase estimation on a qubitization walk, as the cost model charges for it."""

from dataclasses import dataclass
from numbers import Real
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.algorithms.phase_estimation import PhaseEstimation
from rovib_pl.errors import InputError
from rovib_pl.resources.qpe import checked_confidence
from rovib_pl.templates._encoding import EncodingDesign
from rovib_pl.templates._template import Template, TemplateDesign
from rovib_pl.templates.qubitization_walk import QubitizationWalk

_MOST_STEPS = 2**62  # more would overflow a 64-bit integer


@dataclass(frozen=True, eq=False, repr=False)
class EstimationDesign(TemplateDesign):
    """Phase estimation for an operator that is `shift + zeta * block`."""

    zeta: float
    shift: float

    def energies(self, readings: ArrayLike) -> np.ndarray:
        """The energy for each reading of phase_wires, taken to lie below the shift.

        A level as far above the shift gives the same readings.
        """
        angles = np.pi * np.asarray(readings) / 2.0 ** self.routine.registers["phase"]
        return self.shift - self.zeta * abs(np.cos(angles))


class WalkPhaseEstimation(Template):
    """Estimate a walk's phase: the circuit whose T count `estimate` reports.

        |0>|E>|0> -> sum_y a_y |y>|...>

    On m estimation wires the reading y peaks where |cos(pi y / 2^m)| = |E - shift| / zeta, and
    `energies` turns readings into energies. Under the sine window (Babbush et al., Phys. Rev. X 8,
    041015 (2018)) the angle has the deviation pi / (2 (steps + 2)). None of the steps is
    controlled. Beside them come two controlled reflections for each estimation wire, the window,
    and a Fourier transform of about m^2 / 2 rotations. It makes its own phase gradient on the work
    wires.

    Args:
        encoding: A block-encoding that is its own inverse, or its design.
        steps: The steps of the walk, from 1 to 2^62. There is an estimation wire for each of its
            bits.
        confidence: A probability, for the Slepian window that puts so many of the readings in the
            narrowest interval. That takes six more estimation wires, which space the readings
            more finely. A design's `walk_steps` go with its `settings.confidence`.
        wires: The system register, in the trial state. The default is that of `encoding`.

    Example:
        >>> import pennylane as qml
        >>> from rovib_pl.templates import DiagonalEncoding, WalkPhaseEstimation
        >>> encoding = DiagonalEncoding([1.0, -0.5], wires=[0], bits=3)
        >>> estimation = WalkPhaseEstimation(encoding, steps=7, estimation_wires=[1, 2, 3])
        >>> @qml.qnode(qml.device("default.qubit"))
        ... def readings():
        ...     qml.X(0)
        ...     qml.apply(estimation)
        ...     return qml.probs([1, 2, 3])
        >>> round(float(estimation.energies(readings().argmax())), 1)
        -0.4
    """

    _wire_arguments: ClassVar[dict[str, str]] = {
        "wires": "system",
        "estimation_wires": "phase",
        "ancilla_wires": "ancilla",
        "work_wires": "work",
    }

    @classmethod
    def design(
        cls, encoding: EncodingDesign, steps: int, confidence: float | None = None
    ) -> EstimationDesign:
        """Estimate the eigenvalues of a self-inverse block-encoding."""
        if not isinstance(steps, Real) or not 1 <= steps <= _MOST_STEPS or steps != int(steps):
            raise InputError(f"steps must be a whole number from 1 to 2**62; got {steps}")
        walk = QubitizationWalk.design(encoding)
        return EstimationDesign(
            cls,
            PhaseEstimation(walk.routine, int(steps), checked_confidence(confidence)),
            walk.zeta,
            walk.shift,
        )
