"""One step of qubitization."""

import dataclasses

from rovib_pl.circuits.algorithms.walk import Walk
from rovib_pl.errors import InputError
from rovib_pl.templates._encoding import EncodingDesign, checked_encodings
from rovib_pl.templates._template import Template


class QubitizationWalk(Template):
    """(2|0><0| - 1) U, for a self-inverse block-encoding U, on U's own registers.

    An eigenvalue E of the operator becomes the eigenvalues exp(+-i theta) of the walk, where
    E = shift + zeta cos(theta). With a ancillas, the reflection adds a - 2 Toffolis to U's.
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
