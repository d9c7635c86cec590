"""Phase estimation on a qubitization walk, as the cost model charges for it."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.algorithms.phase_estimation import PhaseEstimation
from rovib_pl.errors import InputError
from rovib_pl.templates._encoding import EncodingDesign
from rovib_pl.templates._template import Template, TemplateDesign
from rovib_pl.templates.qubitization_walk import QubitizationWalk

_MOST_STEPS = 2**62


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
    """|0>|E>|0> -> a state of phase_wires that peaks where design.energies gives E.

    It takes `steps` steps of the walk, none of them controlled, under a sine window. The angle
    theta has the deviation pi / (2 (steps + 2)). It makes its own phase gradient on work_wires.
    """

    @classmethod
    def design(cls, encoding: EncodingDesign, steps: int) -> EstimationDesign:
        """Estimate the eigenvalues of a self-inverse block-encoding."""
        if not isinstance(steps, Real) or not 1 <= steps <= _MOST_STEPS or steps != int(steps):
            raise InputError(f"steps must be a whole number from 1 to 2**62; got {steps}")
        walk = QubitizationWalk.design(encoding)
        return EstimationDesign(
            cls, PhaseEstimation(walk.routine, int(steps)), walk.zeta, walk.shift
        )
