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
    """<0|U|0> = (sum_k weights[k] A_k - shift) / zeta, with zeta = sum_k |weights[k]| zeta_k.

    It costs two preparations of an index, and each term under one control. The terms share their
    ancillas. It is its own inverse if they all are.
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
