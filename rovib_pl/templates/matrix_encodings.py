"""The block-encodings of a diagonal, and of a matrix by its spectrum."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse

from rovib_pl.circuits.blocks._checks import finite_array, padded_vector, square_matrix
from rovib_pl.circuits.blocks.amplitudes import Style, design_diagonal
from rovib_pl.circuits.blocks.basis_change import MAX_SYSTEM_BITS
from rovib_pl.circuits.blocks.spectral import design_spectral
from rovib_pl.templates._encoding import EncodingDesign, on_system, padded_like
from rovib_pl.templates._precision import at_precision, at_precision_with_truncation, norm_bound
from rovib_pl.templates._template import Template


class DiagonalEncoding(Template):
    """Block-encode a diagonal matrix, signed or complex, such as a potential on a grid.

        <0| U |0> = (diag(values) - shift) / zeta

    Zeta is the largest size of values - shift, or up to 1 / (1 - 2^(1 - b)) times that where the
    most negative value would not fit b bits. It costs a lookup, its uncomputation and b - 1
    Toffolis, and a control adds one. For real values it is its own inverse; complex ones add a
    `DiagonalUnitary`.

    Args:
        values: The diagonal, in row-major order. The shift pads it to a power of two.
        style: How a loaded value becomes an amplitude: by an "inequality" with a uniform
            superposition or by the paper's "canonical" sum of Z's, on b ancillas, or by its
            "rotation", on one.
        centred: Whether the shift is the middle of the values' range, which makes zeta least, or 0.

    Example:
        >>> import pennylane as qml
        >>> from rovib_pl.templates import DiagonalEncoding
        >>> @qml.qnode(qml.device("default.qubit"))
        ... def hadamard_test(point):
        ...     qml.BasisState(point, [0, 1])
        ...     qml.Hadamard("c")
        ...     qml.ctrl(DiagonalEncoding([1, -0.5, 0.25, 0], wires=[0, 1], bits=3), "c")
        ...     return qml.expval(qml.X("c"))
        >>> round(float(hadamard_test([0, 1])), 6)
        -0.5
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
                _dense=partial(np.diag, shift + zeta * routine.diagonal),
                shift=shift,
            )

        return at_precision_with_truncation(build, float(abs(wanted).max()), tolerance, bits)


class SpectralEncoding(Template):
    """Block-encode a matrix, such as a momentum, by its eigen- or singular values.

        <0| U |0> = matrix / zeta

    The circuit is a `DiagonalEncoding` between two changes of basis like `DVRTransform`, so zeta is
    the spectral norm, which no encoding can beat. For a Hermitian matrix it is its own inverse, and
    a control acts on the diagonal alone.

    Args:
        matrix: A real or purely imaginary matrix, dense or sparse, of at most 1024 rows. Zeros pad
            it to a power of two.

    Example:
        >>> from rovib_pl.templates import SpectralEncoding
        >>> round(SpectralEncoding([[2.0, 1.0], [1.0, 2.0]], wires=[0]).zeta, 3)
        3.0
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
