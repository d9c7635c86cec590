"""A linear combination of block-encodings."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import finite_array
from rovib_pl.circuits.blocks.preparation import design_state
from rovib_pl.encoding.nodes.sums import Sum
from rovib_pl.errors import InputError
from rovib_pl.templates._encoding import EncodingDesign, checked_encodings
from rovib_pl.templates._nodes import design_of, given
from rovib_pl.templates._precision import at_precision
from rovib_pl.templates._template import Template


class SumEncoding(Template):
    """Block-encode a linear combination of block-encodings.

        <0| U |0> = (sum_k weights[k] A_k - shift) / zeta

    Zeta is sum_k |weights[k]| zeta_k, and the shift is the same combination of the terms' shifts.
    It costs each term under one control, a unary iteration over them, and two preparations of an
    index. The terms share their ancillas. It is its own inverse if they all are.

    Args:
        terms: Block-encodings on any wires, or designs for all the system wires.
        weights: A real number for each term, 1 by default.
        wires: The system register. The default is all the terms' system wires.
        tolerance: A bound on the whole error: the terms' own, weighted, and that of the weights.
        bits: The precision of the weights alone, in place of a tolerance. The default is 16.

    Example:
        >>> from rovib_pl.templates import DiagonalEncoding, SumEncoding
        >>> terms = [DiagonalEncoding([1.0, 0.0], wires=[wire]) for wire in (0, 1)]
        >>> SumEncoding(terms, weights=[2.0, -0.5]).zeta
        2.5
    """

    @classmethod
    def design(
        cls,
        terms: Sequence[EncodingDesign],
        weights: ArrayLike | None = None,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
    ) -> EncodingDesign:
        """The real `weights` are 1 by default. `tolerance` bounds the terms' errors and theirs."""
        parts = checked_encodings(cls, terms)
        factors = np.ones(len(parts)) if weights is None else finite_array(weights, "the weights")
        if factors.shape != (len(parts),):
            raise InputError(f"{len(parts)} terms need {len(parts)} weights; got {factors.size}")
        if not factors.any():
            raise InputError("a sum needs at least 1 weight that is not zero; got 0")
        shares = abs(factors) * [part.zeta for part in parts]
        zeta = float(shares.sum())
        inherited = float(abs(factors) @ [part.error for part in parts])
        if tolerance is not None and 0 < tolerance <= inherited:
            raise InputError(
                f"the terms' own errors need a tolerance above {inherited:.3g}; got {tolerance:g}"
            )

        def build(bits: int) -> EncodingDesign:
            preparation = design_state(np.sqrt(shares), bits)
            terms = map(given, parts, factors, zeta * preparation.amplitudes**2)
            root = Sum(tuple(terms), preparation=preparation)
            return design_of(cls, root, parts[0].system_qubits)

        return at_precision(build, zeta, tolerance, bits)
