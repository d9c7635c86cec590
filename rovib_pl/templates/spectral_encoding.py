"""The block-encoding of a matrix by its eigen- or singular values."""

from typing import Any

import numpy as np
from scipy.sparse import issparse

from rovib_pl.circuits.blocks._checks import square_matrix
from rovib_pl.circuits.blocks.basis_change import MAX_SYSTEM_BITS
from rovib_pl.circuits.blocks.spectral import design_spectral
from rovib_pl.templates._encoding import EncodingDesign, padded_like
from rovib_pl.templates._precision import at_precision, norm_bound
from rovib_pl.templates._template import Template


class SpectralEncoding(Template):
    """<0|U|0> = matrix / zeta, on system_wires, with the block on ancilla_wires.

    Zeta is the spectral norm, the least that any encoding can have. It costs two changes of basis
    and a diagonal. For a Hermitian matrix it is its own inverse.
    """

    @classmethod
    def design(
        cls,
        matrix: Any,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
        lookup_qubits: int | None = None,
    ) -> EncodingDesign:
        """Encode a real or purely imaginary square matrix, padded with zeros."""
        small = issparse(matrix) and max(matrix.shape) <= 2**MAX_SYSTEM_BITS
        dense = matrix.toarray() if small else matrix
        wanted = square_matrix(dense, "the matrix", MAX_SYSTEM_BITS, real=False)

        def build(bits: int) -> EncodingDesign:
            routine, zeta = design_spectral(wanted, bits, max_qubits=lookup_qubits)
            encoded = zeta * routine.matrix
            error = norm_bound(encoded - padded_like(wanted, len(encoded)))
            return EncodingDesign(cls, routine, zeta, error, routine.left is None, encoded.copy)

        return at_precision(build, float(np.abs(wanted).max()), tolerance, bits)
