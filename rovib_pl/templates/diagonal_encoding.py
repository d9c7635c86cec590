"""The block-encoding of a diagonal matrix."""

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import finite_array, padded_vector
from rovib_pl.circuits.blocks.amplitudes import Style, design_diagonal
from rovib_pl.templates._encoding import EncodingDesign, on_system
from rovib_pl.templates._precision import at_precision_with_truncation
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
                max_qubits=lookup_qubits,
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
