"""Watson's rotational and Coriolis terms, with the moments of inertia held at equilibrium.

They are sum_a B_a (J_a - pi_a)^2 over the principal axes, where pi is the vibrational angular
momentum. The constant -sum_a B_a / 4 is part of the model's surface.
"""

from collections.abc import Sequence

import numpy as np

from rovib_pl.hamiltonian.axis import GridAxis
from rovib_pl.hamiltonian.rotation import generators
from rovib_pl.hamiltonian.terms import Local, Matrix, Momentum, Square, Table
from rovib_pl.molecules.molecule import Rotor


def rotor_terms(rotor: Rotor, axes: Sequence[GridAxis], j: int) -> list[Local | Square]:
    """One square for each principal axis, in the modes of `axes` that move."""
    moving = [mode for mode, axis in enumerate(axes) if axis.basis]
    terms: list[Local | Square] = []
    for index, (constant, coriolis) in enumerate(zip(rotor.constants, rotor.coriolis, strict=True)):
        root = np.sqrt(constant)
        # Body-fixed J has the reversed commutators, so it is -i times the generator and not +i.
        # With pi = -i sum C q d/dq, that makes i (J - pi) = generator - sum C q d/dq.
        parts = [
            Momentum((Table((a,), -root * coriolis[a, b] * axes[a].points),), axes[b].derivative)
            for b in moving
            for a in moving
            if constant and coriolis[a, b]
        ]
        turn = root * generators(j)[index] if j and len(axes) > 1 else None  # a diatomic has no k
        if turn is not None and not parts:
            terms.append(Local(Matrix((len(axes),), turn.T @ turn)))
        elif parts:
            turning = [] if turn is None else [Momentum((), Matrix((len(axes),), turn))]
            terms.append(Square((*parts, *turning)))
    return terms
