"""The change of basis from functions to grid points, and the oracle for its elements."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks import dvr_oracle
from rovib_pl.circuits.blocks._checks import padded_orthogonal, square_matrix
from rovib_pl.circuits.blocks.basis_change import MAX_SYSTEM_BITS, design_basis_change
from rovib_pl.circuits.blocks.reflections import ReflectionProduct, design_reflections
from rovib_pl.circuits.primitives.arithmetic import flip
from rovib_pl.circuits.primitives.placing import on_front, under
from rovib_pl.circuits.primitives.routine import Routine, Step
from rovib_pl.dvr import rules
from rovib_pl.errors import InputError
from rovib_pl.templates._encoding import EncodingDesign, on_system, padded_like
from rovib_pl.templates._precision import at_precision, norm_bound
from rovib_pl.templates._template import Template, TemplateDesign


def transform_and_nodes(
    basis: str | ArrayLike, size: int | None, most_qubits: int
) -> tuple[np.ndarray, np.ndarray | None]:
    """T[p, q], from basis function q to node p, and the nodes if the basis has a name."""
    if not isinstance(basis, str):
        matrix = square_matrix(basis, "the transform", most_qubits)
        if size not in (None, len(matrix)):
            raise InputError(f"this transform needs size {len(matrix)}, or none; got {size}")
        return matrix, None
    if basis not in ("hermite", "legendre"):
        raise InputError(f'the basis is "hermite", "legendre" or a matrix; got {basis!r}')
    if not isinstance(size, int | np.integer) or not 1 <= size <= 2**most_qubits:
        raise InputError(f"the basis needs a size from 1 to {2**most_qubits}; got {size}")
    if basis == "hermite":
        return rules.hermite(int(size)).transform, rules.hermite(int(size)).nodes
    rule = rules.legendre(int(size))
    return rule.transform, np.sin(np.pi / 2 * rule.nodes)  # the polynomials' own variable


class DVRTransform(Template):
    """|q> -> sum_p T[p, q]|p> on system_wires, given the state of gradient_wires.

    Direct synthesis of 2**k rows takes 2**k - 1 multiplexed rotations, and "structured" fewer where
    T has parity or zeros. The paper's product of "reflections" has one ancilla wire, in |0>.
    """

    @classmethod
    def design(
        cls,
        basis: str | ArrayLike,
        size: int | None = None,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
        method: Literal["structured", "direct", "reflections"] = "structured",
        lookup_qubits: int | None = None,
    ) -> EncodingDesign:
        """`basis` is "hermite" or "legendre" with a size, or any real orthogonal matrix T.

        The identity pads T to a power of two. The design composes as a block-encoding of zeta 1.
        """
        if method not in ("structured", "direct", "reflections"):
            raise InputError(
                f'the method is "structured", "direct" or "reflections"; got {method!r}'
            )
        transform, _ = transform_and_nodes(basis, size, MAX_SYSTEM_BITS)
        wanted = padded_orthogonal(transform, MAX_SYSTEM_BITS)

        def build(bits: int) -> EncodingDesign:
            routine: Routine
            if method == "reflections":
                product = design_reflections(wanted, bits, lookup_qubits=lookup_qubits)
                routine, image = Unflagged(product), product.matrix[:, : len(wanted)]
                leak, encoded = np.split(image, 2)
                error = norm_bound(np.vstack([encoded - wanted, leak]))
            else:
                change = design_basis_change(
                    wanted, bits, lookup_qubits=lookup_qubits, structured=method == "structured"
                )
                routine, encoded = on_system(change), change.matrix
                error = norm_bound(encoded - wanted)
            return EncodingDesign(cls, routine, 1.0, error, False, encoded.copy)

        return at_precision(build, 1.0, tolerance, bits)


@dataclass(frozen=True, eq=False, repr=False)
class Unflagged(Routine):
    """A product of reflections, with its flag as an ancilla that is set back to |0>."""

    product: ReflectionProduct

    @property
    def registers(self) -> dict[str, int]:
        flag, system, gradient = self.product.registers.values()
        return {"system": system, "ancilla": flag, "gradient": gradient}

    @property
    def work(self) -> int:
        return under(self, self.product).work

    def steps(self) -> Iterator[Step]:
        flag = self.wires["ancilla"]
        yield on_front(under(self, self.product), {**self.wires, "flag": flag})
        yield flip(0 if self.controlled else None, *flag)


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
        transform, known = transform_and_nodes(basis, size, dvr_oracle.MAX_SYSTEM_BITS)
        points = known if nodes is None else nodes
        if points is None:
            raise InputError(f"this transform needs {len(transform)} nodes; got 0")
        columns = (4 if len(transform) > 2 else 2) if segment is None else segment

        def build(bits: int) -> ElementDesign:
            oracle = dvr_oracle.design_dvr_oracle(transform, points, bits, columns)
            error = abs(oracle.elements - padded_like(transform, len(oracle.elements))).max()
            return ElementDesign(cls, oracle, oracle.elements, float(error))

        return at_precision(build, 1.0, tolerance, bits)
