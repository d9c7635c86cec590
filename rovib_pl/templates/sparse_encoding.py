"""The rho-sparse block-encoding of a matrix."""

from typing import Any

from scipy.sparse import csr_array

from rovib_pl.circuits.blocks.amplitudes import Style
from rovib_pl.circuits.blocks.operators import angular_momentum as angular_momentum
from rovib_pl.circuits.blocks.operators import harmonic_momentum as harmonic_momentum
from rovib_pl.circuits.blocks.operators import legendre_momentum as legendre_momentum
from rovib_pl.circuits.blocks.sparse_matrix import design_sparse
from rovib_pl.templates._encoding import EncodingDesign
from rovib_pl.templates._precision import at_precision, norm_bound
from rovib_pl.templates._template import Template


class SparseEncoding(Template):
    """<0|U|0> = matrix / zeta, on system_wires, with the block on ancilla_wires.

    With at most rho entries in a row or column, zeta is 2**ceil(log2 rho) times the largest entry.
    It costs one use each of the oracles O_A (`AmplitudeOracle`) and O_F (`PositionOracle`).
    """

    @classmethod
    def design(
        cls,
        matrix: Any,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
        style: Style = "inequality",
        lookup: str | None = None,
        lookup_qubits: int | None = None,
    ) -> EncodingDesign:
        """Encode a square array or SciPy sparse matrix, real or complex, padded with zeros."""

        def build(bits: int) -> EncodingDesign:
            methods = None if lookup is None else [lookup]
            routine, zeta = design_sparse(
                matrix, bits, style=style, max_qubits=lookup_qubits, methods=methods
            )
            encoded, wanted = zeta * routine.matrix, csr_array(matrix, dtype=complex, copy=True)
            wanted.resize(encoded.shape)
            error = norm_bound(encoded - wanted)
            return EncodingDesign(cls, routine, zeta, error, routine.self_inverse, encoded.toarray)

        return at_precision(build, 0.0, tolerance, bits)
