"""One step of qubitization."""

import dataclasses

from rovib_pl.circuits.algorithms.walk import Walk
from rovib_pl.errors import InputError
from rovib_pl.templates._encoding import EncodingDesign, checked_encodings
from rovib_pl.templates._template import Template


class QubitizationWalk(Template):
    """Take one step of qubitization on a block-encoding U that is its own inverse.

        W = (2|0><0| - 1) U

    For an eigenvalue E of the encoded operator, W has the eigenvalues exp(i theta) and exp(-i
    theta), where E = shift + zeta cos(theta). The block of W^n is the Chebyshev polynomial T_n of
    U's block. With a ancillas, the reflection adds a - 2 Toffolis to U's. Its sign is exact, so W
    may be controlled.

    Args:
        encoding: The block-encoding, or its design. `HermitianPart` makes any other self-inverse.
        wires: The system register. Each register is by default that of `encoding`.

    Example:
        >>> import pennylane as qml
        >>> from rovib_pl.templates import DiagonalEncoding, QubitizationWalk
        >>> @qml.qnode(qml.device("default.qubit"))
        ... def phases():
        ...     qml.X(0)  # the eigenvalue 0, for which theta is a quarter turn
        ...     step = QubitizationWalk(DiagonalEncoding([1.0, 0.0], wires=[0], bits=3))
        ...     qml.QuantumPhaseEstimation(step, estimation_wires=["a", "b"])
        ...     return qml.probs(["a", "b"])
        >>> phases().round(3).tolist()
        [0.0, 0.5, 0.0, 0.5]
    """

    @classmethod
    def design(cls, encoding: EncodingDesign) -> EncodingDesign:
        """The walk has the same block as `encoding`, and so its zeta, shift and matrix."""
        [part] = checked_encodings(cls, [encoding])
        if not part.self_inverse:
            raise InputError(
                f"a walk needs an encoding that is its own inverse, and {part!r} is not known to "
                "be: pass it through HermitianPart.design"
            )
        return dataclasses.replace(
            part, template=cls, routine=Walk(part.routine), self_inverse=False
        )
