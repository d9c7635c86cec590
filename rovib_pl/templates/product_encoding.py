"""A product of block-encodings."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from rovib_pl.circuits.blocks.composite import Chain
from rovib_pl.errors import InputError
from rovib_pl.templates._encoding import EncodingDesign, checked_encodings
from rovib_pl.templates._template import Template


class ProductEncoding(Template):
    """<0|U|0> = A_0 A_1 ... / zeta, with zeta = zeta_0 zeta_1 ...: the last factor acts first.

    It costs what its factors do. Each has ancillas of its own.
    """

    @classmethod
    def design(cls, factors: Sequence[EncodingDesign]) -> EncodingDesign:
        """The product of designs that have no shift."""
        parts = checked_encodings(cls, factors)
        if shifts := [part.shift for part in parts if part.shift]:
            raise InputError(f"a factor needs a shift of 0; got {shifts[0]:g}: do not centre it")
        zeta = math.prod(part.zeta for part in parts)
        relative = math.expm1(sum(math.log1p(part.error / part.zeta) for part in parts))
        return EncodingDesign(
            cls,
            Chain(parts[0].system_qubits, tuple(part._part for part in reversed(parts))),
            zeta=zeta,
            error=zeta * relative,
            self_inverse=len(parts) == 1 and parts[0].self_inverse,
            _dense=lambda: functools.reduce(np.matmul, (part.matrix() for part in parts)),
        )
