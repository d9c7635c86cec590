"""The block-encoding of a matrix as a sum of Pauli strings."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import square_matrix
from rovib_pl.circuits.blocks.pauli import MAX_SYSTEM_BITS, design_pauli_sum, pauli_coefficients
from rovib_pl.circuits.lookup.transform import walsh_transform
from rovib_pl.templates._encoding import EncodingDesign, padded_like
from rovib_pl.templates._precision import at_precision, norm_bound
from rovib_pl.templates._template import Template
from rovib_pl.templates.diagonal_encoding import DiagonalEncoding

_NOISE = 1e-13  # coefficients below this share of the largest are rounding error, and are dropped


class PauliEncoding(Template):
    """<0|U|0> = matrix / zeta, on system_wires, with the block on ancilla_wires.

    It is PREPARE, SELECT and PREPARE's inverse over the matrix's Pauli strings, and its own
    inverse. Zeta is the sum of the coefficients' sizes.
    """

    @classmethod
    def design(
        cls,
        matrix: ArrayLike,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
        lookup_qubits: int | None = None,
    ) -> EncodingDesign:
        """Encode a real symmetric matrix, padded with zeros."""
        given = square_matrix(matrix, "the matrix", MAX_SYSTEM_BITS)
        wanted = padded_like(given, max(1 << (len(given) - 1).bit_length(), 2))
        if not wanted.any():  # no sum of different strings is zero
            zeros = DiagonalEncoding.design(wanted[0], tolerance=tolerance, bits=bits)
            return dataclasses.replace(zeros, template=cls)
        coefficients = pauli_coefficients(wanted)
        heights = abs(coefficients).max(axis=1)
        masks = np.flatnonzero(heights >= _NOISE * heights.max())
        zeta, columns = float(abs(coefficients[masks]).sum()), np.arange(len(wanted))

        def build(bits: int) -> EncodingDesign:
            routine = design_pauli_sum(
                masks.tolist(), coefficients[masks], bits, max_qubits=lookup_qubits
            )
            bands, encoded = zeta * routine.coefficients[: len(masks)], np.zeros_like(wanted)
            walsh_transform(bands)
            encoded[columns ^ masks[:, None], columns] = bands
            error = norm_bound(encoded - wanted)
            return EncodingDesign(cls, routine, zeta, error, True, encoded.copy)

        return at_precision(build, float(abs(wanted).max()), tolerance, bits)
