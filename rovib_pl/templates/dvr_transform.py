"""The change of basis from functions to grid points."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import padded_orthogonal
from rovib_pl.circuits.blocks.basis_change import MAX_SYSTEM_BITS, design_basis_change
from rovib_pl.circuits.blocks.reflections import ReflectionProduct, design_reflections
from rovib_pl.circuits.primitives.arithmetic import flip
from rovib_pl.circuits.primitives.placing import on_front, under
from rovib_pl.circuits.primitives.routine import Routine, Step
from rovib_pl.errors import InputError
from rovib_pl.templates._bases import transform_and_nodes
from rovib_pl.templates._encoding import EncodingDesign, on_system
from rovib_pl.templates._precision import at_precision, norm_bound
from rovib_pl.templates._template import Template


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
                product = design_reflections(wanted, bits, max_qubits=lookup_qubits)
                routine, image = Unflagged(product), product.matrix[:, : len(wanted)]
                leak, encoded = np.split(image, 2)
                error = norm_bound(np.vstack([encoded - wanted, leak]))
            else:
                change = design_basis_change(
                    wanted, bits, max_qubits=lookup_qubits, structured=method == "structured"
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
