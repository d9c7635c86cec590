"""The rho-sparse block-encoding of a matrix, and its two oracles."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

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
    """Block-encode a real or complex matrix with at most rho entries in any row or column.

        <0| U |0> = matrix / zeta

    Zeta is 2^ceil(log2 rho) times the largest entry. The circuit puts a slot register in uniform
    superposition, and applies the oracles `AmplitudeOracle` and `PositionOracle` once each. It is
    its own inverse for most Hermitian matrices of blocks or bands, as its design's `self_inverse`
    tells.

    Args:
        matrix: A square array or SciPy sparse matrix with at most 2^24 slots in all, which zeros
            pad to a power of two.
        style: How an entry becomes an amplitude, as in `DiagonalEncoding`.

    Example:
        >>> from rovib_pl.templates import SparseEncoding, angular_momentum
        >>> j_x = SparseEncoding(angular_momentum(3, "x"), wires=range(3), tolerance=1e-3)
        >>> round(j_x.zeta, 2), j_x.error <= 1e-3
        (3.46, True)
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


def _sparse_routine(template: type, encoding: Any) -> SparseMatrix:
    """The circuit of a design that `SparseEncoding.design` made, or of a matrix."""
    design = encoding if isinstance(encoding, TemplateDesign) else SparseEncoding.design(encoding)
    if not isinstance(design.routine, SparseMatrix):
        raise InputError(
            f"{template.__name__}.design takes the result of SparseEncoding.design(...); "
            f"got {encoding}"
        )
    return design.routine


@dataclass(frozen=True, eq=False, repr=False)
class AmplitudeDesign(TemplateDesign):
    """`amplitudes[j, x]` is entry j of column x, over the largest entry, as the gates give it."""

    amplitudes: np.ndarray


class AmplitudeOracle(Template):
    """Apply the oracle O_A of a `SparseEncoding`, which turns its entries into amplitudes.

        |j, x>|0> -> amplitudes[j, x] |j, x>|0> + (a part with the ancillas not in 0)

    Here amplitudes[j, x] is the entry in slot j of column x, over the largest entry. It costs what
    a `DiagonalEncoding` of all the slots does.

    Args:
        encoding: A `SparseEncoding` or its design, or a matrix to encode at the default precision.
        wires: The slot j, then the column x.

    Example:
        >>> from rovib_pl.templates import AmplitudeOracle, angular_momentum
        >>> oracle = AmplitudeOracle(angular_momentum(1, "z"), wires=[0, 1])
        >>> oracle.amplitudes.round(3).tolist()
        [[1.0, 0.0, -1.0, 0.0]]
    """

    _wire_arguments: ClassVar[dict[str, str]] = {**Template._wire_arguments, "wires": "address"}

    @classmethod
    def design(cls, encoding: Any) -> AmplitudeDesign:
        """The oracle that a design of `SparseEncoding` uses."""
        whole = _sparse_routine(cls, encoding)
        amplitudes = whole.amplitudes.diagonal.reshape(-1, 2 ** whole.registers["system"])
        return AmplitudeDesign(cls, whole.amplitudes, amplitudes)


@dataclass(frozen=True, eq=False, repr=False)
class PositionDesign(TemplateDesign):
    """`targets[j, x]` is the row of entry j of column x. Each `targets[j]` is a permutation."""

    targets: np.ndarray

    def _unitary(self, sizes: dict[str, int]) -> Callable[[], Any]:
        states = np.arange(self.targets.size)
        images = states - states % self.targets.shape[1] + self.targets.ravel()
        return partial(csr_array, (np.ones(len(states)), (images, states)))


class PositionOracle(Template):
    """Apply the oracle O_F of a `SparseEncoding`, which finds its entries' rows.

        |j>|x> -> |j>|targets[j, x]>

    Here targets[j, x] is the row of the entry in slot j of column x. Each slot is a permutation, so
    the oracle works in place. Full blocks on the diagonal take only CNOTs, cyclic bands take one
    addition after a lookup of their offsets, and any other pattern takes two lookups of all the
    slots.

    Args:
        encoding: A `SparseEncoding` or its design, or a matrix.
        slot_wires: The register that holds j.

    Example:
        >>> from rovib_pl.templates import PositionOracle, harmonic_momentum
        >>> oracle = PositionOracle(harmonic_momentum(8), slot_wires=[0], wires=[1, 2, 3])
        >>> sorted(oracle.targets[:, 3].tolist())
        [2, 4]
    """

    _wire_arguments: ClassVar[dict[str, str]] = {
        "slot_wires": "slot",
        "wires": "system",
        "work_wires": "work",
    }

    @classmethod
    def design(cls, encoding: Any) -> PositionDesign:
        """The oracle that a design of `SparseEncoding` uses."""
        routine = _sparse_routine(cls, encoding).positions
        return PositionDesign(cls, routine, routine.targets)
