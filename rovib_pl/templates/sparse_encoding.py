"""The rho-sparse block-encoding of a matrix, and its two oracles."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from rovib_pl.circuits.blocks.amplitudes import Style
from rovib_pl.circuits.blocks.operators import angular_momentum as angular_momentum
from rovib_pl.circuits.blocks.operators import harmonic_momentum as harmonic_momentum
from rovib_pl.circuits.blocks.operators import legendre_momentum as legendre_momentum
from rovib_pl.circuits.blocks.sparse_matrix import SparseMatrix, design_sparse
from rovib_pl.errors import InputError
from rovib_pl.templates._encoding import EncodingDesign
from rovib_pl.templates._precision import at_precision, norm_bound
from rovib_pl.templates._template import Template, TemplateDesign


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
                matrix, bits, style=style, lookup_qubits=lookup_qubits, methods=methods
            )
            encoded, wanted = zeta * routine.matrix, csr_array(matrix, dtype=complex, copy=True)
            wanted.resize(encoded.shape)
            error = norm_bound(encoded - wanted)
            return EncodingDesign(cls, routine, zeta, error, routine.self_inverse, encoded.toarray)

        return at_precision(build, 0.0, tolerance, bits)


def sparse_routine(template: type, encoding: object) -> SparseMatrix:
    """The circuit of a design that `SparseEncoding.design` made."""
    routine = getattr(encoding, "routine", None)
    if not isinstance(routine, SparseMatrix):
        raise InputError(
            f"{template.__name__}.design takes the result of SparseEncoding.design(...); "
            f"got {type(encoding).__name__ if routine is None else encoding}"
        )
    return routine


@dataclass(frozen=True, eq=False, repr=False)
class AmplitudeDesign(TemplateDesign):
    """`amplitudes[j, x]` is entry j of column x, over the largest entry, as the gates give it."""

    amplitudes: np.ndarray


class AmplitudeOracle(Template):
    """|j, x>|0> -> |j, x>(amplitudes[j, x]|0> + ...) on address_wires and ancilla_wires.

    It costs what a `DiagonalEncoding` of all the entries does.
    """

    @classmethod
    def design(cls, encoding: EncodingDesign) -> AmplitudeDesign:
        """The oracle that a design of `SparseEncoding` uses."""
        routine = sparse_routine(cls, encoding).amplitudes
        return AmplitudeDesign(
            cls, routine, routine.diagonal.reshape(-1, 2**encoding.system_qubits)
        )


@dataclass(frozen=True, eq=False, repr=False)
class PositionDesign(TemplateDesign):
    """`targets[j, x]` is the row of entry j of column x. Each `targets[j]` is a permutation."""

    targets: np.ndarray


class PositionOracle(Template):
    """|j>|x> -> |j>|targets[j, x]> on slot_wires and system_wires, in place.

    It is a few CNOTs for a block-diagonal matrix, an addition for a banded one, and otherwise two
    lookups.
    """

    @classmethod
    def design(cls, encoding: EncodingDesign) -> PositionDesign:
        """The oracle that a design of `SparseEncoding` uses."""
        routine = sparse_routine(cls, encoding).positions
        return PositionDesign(cls, routine, routine.targets)
