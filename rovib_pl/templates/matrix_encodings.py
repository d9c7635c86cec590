"""The block-encodings of a diagonal, and of a matrix by its spectrum or its Pauli strings."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse

from rovib_pl.circuits.blocks import pauli
from rovib_pl.circuits.blocks._checks import finite_array, padded_vector, square_matrix
from rovib_pl.circuits.blocks.amplitudes import Style, design_diagonal
from rovib_pl.circuits.blocks.basis_change import MAX_SYSTEM_BITS
from rovib_pl.circuits.blocks.pauli import pauli_coefficients
from rovib_pl.circuits.blocks.spectral import design_spectral
from rovib_pl.circuits.lookup.transform import walsh_transform
from rovib_pl.templates._encoding import EncodingDesign, on_system, padded_like
from rovib_pl.templates._precision import at_precision, at_precision_with_truncation, norm_bound
from rovib_pl.templates._template import Template


class DiagonalEncoding(Template):
    """<0|U|0> = (diag(values) - shift) / zeta, on system_wires, with the block on ancilla_wires.

    It costs a lookup, its uncomputation, and about one Toffoli for each bit of the values. For real
    values it is its own inverse.
    """

    @classmethod
    def design(
        cls,
        values: ArrayLike,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
        style: Style = "inequality",
        centred: bool = False,
        lookup: str | None = None,
        lookup_qubits: int | None = None,
    ) -> EncodingDesign:
        """Encode signed or complex `values`, padded with `shift` to a power of two.

        `style` is "inequality", or the paper's "canonical" operator or multiplexed "rotation".
        If `centred`, the middle of the range becomes the shift, which makes zeta least.
        """
        given = finite_array(values, "the diagonal", real=False)
        shift = float(given.real.max() + given.real.min()) / 2 if centred else 0.0
        wanted = padded_vector(given - shift, "the diagonal", real=False)

        def build(bits: int, truncation: float) -> EncodingDesign:
            routine, zeta = design_diagonal(
                wanted,
                bits,
                style=style,
                max_error=truncation,
                lookup_qubits=lookup_qubits,
                methods=None if lookup is None else [lookup],
            )
            return EncodingDesign(
                cls,
                on_system(routine),
                zeta=zeta,
                error=float(abs(zeta * routine.diagonal - wanted).max()),
                self_inverse=not np.iscomplexobj(wanted),
                _dense=lambda: np.diag(shift + zeta * routine.diagonal),
                shift=shift,
            )

        return at_precision_with_truncation(build, float(abs(wanted).max()), tolerance, bits)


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
            routine, zeta = design_spectral(wanted, bits, lookup_qubits=lookup_qubits)
            encoded = zeta * routine.matrix
            error = norm_bound(encoded - padded_like(wanted, len(encoded)))
            return EncodingDesign(cls, routine, zeta, error, routine.left is None, encoded.copy)

        return at_precision(build, float(np.abs(wanted).max()), tolerance, bits)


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
        given = square_matrix(matrix, "the matrix", pauli.MAX_SYSTEM_BITS)
        wanted = padded_like(given, max(1 << (len(given) - 1).bit_length(), 2))
        if not wanted.any():  # no sum of different strings is zero
            zeros = DiagonalEncoding.design(wanted[0], tolerance=tolerance, bits=bits)
            return dataclasses.replace(zeros, template=cls)
        coefficients = pauli_coefficients(wanted)
        heights = abs(coefficients).max(axis=1)
        masks = np.flatnonzero(heights >= _NOISE * heights.max())
        zeta, columns = float(abs(coefficients[masks]).sum()), np.arange(len(wanted))

        def build(bits: int) -> EncodingDesign:
            routine = pauli.design_pauli_sum(
                masks.tolist(), coefficients[masks], bits, lookup_qubits=lookup_qubits
            )
            bands, encoded = zeta * routine.coefficients[: len(masks)], np.zeros_like(wanted)
            walsh_transform(bands)
            encoded[columns ^ masks[:, None], columns] = bands
            error = norm_bound(encoded - wanted)
            return EncodingDesign(cls, routine, zeta, error, True, encoded.copy)

        return at_precision(build, float(abs(wanted).max()), tolerance, bits)
