"""The change of basis from functions to grid points, and the oracle for its elements."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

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
from rovib_pl.templates._lookup import _Loader, xor_matrix
from rovib_pl.templates._placing import Registers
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
    """Change from basis functions to the points of a DVR grid, or apply any orthogonal matrix.

        |q> -> sum_p T[p, q] |p>

    For a Gauss DVR, T[p, q] is orthonormal polynomial q at node p, times the root of that node's
    weight, and the nodes ascend. `qml.adjoint` goes back to the functions. Its design is that of a
    block-encoding with zeta = 1, so it can be a factor in a `ProductEncoding`.

    Args:
        basis: "hermite", "legendre", or a real orthogonal matrix of at most 1024 rows. The identity
            pads it to a power of two.
        size: The number of functions in a named basis. By default they fill the wires.
        method: "direct" takes N - 1 layers of `MultiplexedRY` for N rows, and "structured" fewer
            where T has parity, zeros or padding. "reflections" is the paper's product of N
            reflections, each of two controlled state preparations, and has one ancilla, which ends
            in 0.

    Example:
        >>> import pennylane as qml
        >>> from rovib_pl.templates import DVRTransform
        >>> @qml.qnode(qml.device("default.qubit"))
        ... def ground_state_on_the_grid():
        ...     DVRTransform("hermite", wires=[0, 1])
        ...     return qml.probs([0, 1])
        >>> ground_state_on_the_grid().round(3).tolist()  # the Gauss-Hermite weights
        [0.046, 0.454, 0.454, 0.046]
    """

    @classmethod
    def _from_data(cls, wires: Registers, options: dict[str, Any]) -> TemplateDesign:
        if isinstance(options["basis"], str) and "system" in wires:
            options.setdefault("size", 1 << len(wires["system"]))
        return cls.design(**options)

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

    def _unitary(self, sizes: dict[str, int]) -> Callable[[], Any]:
        bits = self.routine.registers["value"]
        words = np.rint(self.loaded.ravel() * 2 ** (bits - 1)).astype(np.int64) % 2**bits
        return partial(xor_matrix, words, sizes["value"])


class DVROracle(_Loader):
    """Load the elements of a Gauss DVR transform, by the paper's three-term recursion.

        |p, q>|0> -> |p, q>|T[p, q]>

    The value is in two's complement, and all its bits but the first are fractional. The columns are
    cut into segments: the two in the middle of each are looked up, and the others follow by
    recursion. N rows in segments of F columns take two lookups of N^2 / F entries and 3(F/2 - 1) +
    1 multiplications, with as many guard bits as keep every element within one unit of the last
    bit. Long Hermite segments are unstable, and are refused if 44 bits do not suffice.

    Args:
        basis: "hermite", "legendre", or the matrix T of any Gauss DVR, of 2 to 512 rows.
        control_wires: The node p, then the function q, in registers of one size.
        size: The number of functions in a named basis. By default they fill the wires.
        bits: The bits of the value, in place of a tolerance. The default is the number of target
            wires.
        segment: The columns in a segment, a power of two. The default is 4.
        nodes: The nodes that go with a matrix.

    Example:
        >>> from rovib_pl.templates import DVROracle
        >>> oracle = DVROracle("legendre", control_wires=range(4), target_wires=range(4, 14))
        >>> oracle.loaded[:, 0].round(2).tolist(), oracle.error <= 2**-9
        ([0.42, 0.57, 0.57, 0.42], True)
    """

    @classmethod
    def _fitted(cls, wires: Registers, options: dict[str, Any], clean: bool) -> TemplateDesign:
        if isinstance(options["basis"], str) and "address" in wires:
            options.setdefault("size", 1 << len(wires["address"]) // 2)
        if "value" in wires and options.get("tolerance") is None:
            options.setdefault("bits", len(wires["value"]))
        design = cls.design(**options)
        bits, got = design.sizes["value_wires"], len(wires.get("value", ()))
        if got > bits:  # spare wires would go on top, where the sign belongs
            raise InputError(f"DVROracle needs {bits} target_wires at this precision; got {got}")
        return design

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
