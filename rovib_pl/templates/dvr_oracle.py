"""The elements of a DVR transform, by recursion."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks.dvr_oracle import MAX_SYSTEM_BITS, design_dvr_oracle
from rovib_pl.errors import InputError
from rovib_pl.templates._bases import transform_and_nodes
from rovib_pl.templates._encoding import padded_like
from rovib_pl.templates._precision import at_precision
from rovib_pl.templates._template import Template, TemplateDesign


@dataclass(frozen=True, eq=False, repr=False)
class ElementDesign(TemplateDesign):
    """`loaded[p, q]` is what the gates give for T[p, q], at most `error` away from it."""

    loaded: np.ndarray
    error: float


class DVROracle(Template):
    """|p, q>|0>|0> -> |p, q>|T[p, q]>|junk> on address_wires, value_wires and garbage_wires.

    The value is in two's complement, with all bits but the first fractional. It loads two columns
    in each segment, and finds the others by the three-term recursion. `qml.adjoint` clears it.
    """

    @classmethod
    def design(
        cls,
        basis: str | ArrayLike,
        size: int | None = None,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
        segment: int | None = None,
        nodes: ArrayLike | None = None,
    ) -> ElementDesign:
        """`basis` is "hermite" or "legendre" with a size, or a Gauss DVR's matrix with its `nodes`.

        A `segment` is a power of two of columns: 4 by default, where there are so many.
        """
        transform, known = transform_and_nodes(basis, size, MAX_SYSTEM_BITS)
        points = known if nodes is None else nodes
        if points is None:
            raise InputError(f"this transform needs {len(transform)} nodes; got 0")
        columns = (4 if len(transform) > 2 else 2) if segment is None else segment

        def build(bits: int) -> ElementDesign:
            oracle = design_dvr_oracle(transform, points, bits, columns)
            error = abs(oracle.elements - padded_like(transform, len(oracle.elements))).max()
            return ElementDesign(cls, oracle, oracle.elements, float(error))

        return at_precision(build, 1.0, tolerance, bits)
