"""The block-encoding of a matrix or a PennyLane Hamiltonian as a sum of Pauli strings."""

import dataclasses
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.pauli import PauliSentence, PauliWord

from rovib_pl.circuits.blocks._checks import finite_array, square_matrix
from rovib_pl.circuits.blocks.pauli import MAX_SYSTEM_BITS, design_pauli_sum, pauli_coefficients
from rovib_pl.circuits.blocks.preparation import Preparation, design_state
from rovib_pl.circuits.lookup.transform import walsh_transform
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.phases import eighth_turns
from rovib_pl.circuits.primitives.routine import Routine, Step, gate, undo
from rovib_pl.circuits.primitives.unary import select
from rovib_pl.errors import InputError
from rovib_pl.templates._encoding import EncodingDesign, padded_like
from rovib_pl.templates._placing import Registers
from rovib_pl.templates._precision import at_precision, norm_bound
from rovib_pl.templates._template import Template
from rovib_pl.templates.matrix_encodings import DiagonalEncoding

_NOISE = 1e-13  # coefficients below this share of the largest are rounding error, and are dropped


class PauliEncoding(Template):
    """Block-encode a PennyLane Hamiltonian or a matrix as a sum of Pauli strings.

        <0| U |0> = matrix / zeta

    Zeta is the sum of the coefficients' sizes. The circuit is PREPARE, SELECT and the inverse of
    PREPARE, and is its own inverse. PREPARE is one `MultiplexedRY` for each ancilla, and a control
    acts on SELECT alone. For an operator of m terms, SELECT is a unary iteration of about m
    Toffolis. For a matrix it is a layer of CZ gates, a lookup of the X parts and a lookup of the
    signs.

    Args:
        matrix: A PennyLane operator that is a real sum of Pauli words, on any number of wires. Or a
            real symmetric matrix of at most 8192 rows, which zeros pad to a power of two.
        wires: The system register. For an operator, the default is its own wires.

    Example:
        >>> import pennylane as qml
        >>> from rovib_pl.templates import PauliEncoding
        >>> hamiltonian = 0.5 * qml.X(0) @ qml.Z(1) - 0.25 * qml.Y(0)
        >>> encoding = PauliEncoding(hamiltonian, ancilla_wires=["a"])
        >>> encoding.zeta, encoding.system_wires
        (0.75, Wires([0, 1]))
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
        """Encode a matrix, or an operator on its wires in their own order."""
        if isinstance(matrix, Operator | PauliSentence):
            return cls._from_operator(matrix, list(matrix.wires), tolerance, bits, lookup_qubits)
        given = square_matrix(matrix, "the matrix", MAX_SYSTEM_BITS)
        wanted = padded_like(given, max(1 << (len(given) - 1).bit_length(), 2))
        if not wanted.any():  # no sum of different strings is zero
            zeros = DiagonalEncoding.design(wanted[0], tolerance=tolerance, bits=bits)
            return dataclasses.replace(zeros, template=cls)
        coefficients = pauli_coefficients(wanted)
        heights = abs(coefficients).max(axis=1)
        masks = np.flatnonzero(heights >= _NOISE * heights.max())
        zeta, columns = float(abs(coefficients[masks]).sum()), np.arange(len(wanted))

        def build(bits: int) -> EncodingDesign:
            routine = design_pauli_sum(
                masks.tolist(), coefficients[masks], bits, lookup_qubits=lookup_qubits
            )
            bands, encoded = zeta * routine.coefficients[: len(masks)], np.zeros_like(wanted)
            walsh_transform(bands)
            encoded[columns ^ masks[:, None], columns] = bands
            error = norm_bound(encoded - wanted)
            return EncodingDesign(cls, routine, zeta, error, True, encoded.copy)

        return at_precision(build, float(abs(wanted).max()), tolerance, bits)

    @classmethod
    def _from_data(cls, wires: Registers, options: dict[str, Any]) -> EncodingDesign:
        if not isinstance(operator := options["matrix"], Operator | PauliSentence):
            return cls.design(**options)
        order = wires.setdefault("system", list(operator.wires))
        return cls._from_operator(
            operator,
            order,
            options.get("tolerance"),
            options.get("bits"),
            options.get("lookup_qubits"),
        )

    @classmethod
    def _from_operator(
        cls,
        operator: Any,
        order: Sequence[Hashable],
        tolerance: float | None,
        bits: int | None,
        limit: int | None,
    ) -> EncodingDesign:
        """The design for an operator's own Pauli terms, with no matrix of its size."""
        if outside := [wire for wire in operator.wires if wire not in order]:
            raise InputError(
                f"the operator acts on wire {outside[0]!r}, which is not among {order}"
            )
        words, weights = _pauli_terms(operator)
        letters = tuple("".join(word[wire] for wire in order) for word in words)
        zeta = float(abs(weights).sum())

        def build(bits: int) -> EncodingDesign:
            preparation = design_state(np.sqrt(abs(weights)), bits, lookup_qubits=limit)
            prepared = np.copysign(zeta * preparation.amplitudes**2, weights)
            routine = PauliStrings(preparation, letters, tuple((weights < 0).tolist()))
            dense = partial(_matrix, words, prepared, list(order))
            return EncodingDesign(
                cls, routine, zeta, float(abs(prepared - weights).sum()), True, dense
            )

        return at_precision(build, zeta, tolerance, bits)


def _pauli_terms(operator: Any) -> tuple[list[PauliWord], np.ndarray]:
    """The words and their real weights, padded with weights of 0 to a power of two."""
    try:
        sentence = qml.pauli.pauli_sentence(operator)
    except ValueError as error:
        raise InputError(
            "the operator must be a sum of Pauli words: pass it through qml.pauli_decompose"
        ) from error
    weights = finite_array([0, *sentence.values()], "the coefficients", real=False)[1:]
    if not weights.any():
        raise InputError("the operator needs at least 1 coefficient that is not zero; got 0")
    if abs(weights.imag).max() > _NOISE * abs(weights).max():
        raise InputError("the operator must be Hermitian; got complex coefficients")
    words = [word for word, weight in zip(sentence, weights.real, strict=True) if weight]
    spare = max(1 << (len(words) - 1).bit_length(), 2) - len(words)
    return words + [PauliWord({})] * spare, np.pad(weights.real[weights.real != 0], (0, spare))


def _matrix(words: list[PauliWord], weights: np.ndarray, order: list[Hashable]) -> np.ndarray:
    terms = (w * word.to_mat(order, format="csr") for w, word in zip(weights, words, strict=True))
    return np.real_if_close(sum(terms, next(terms)).toarray())


@dataclass(frozen=True, eq=False, repr=False)
class PauliStrings(Routine):
    """PREPARE, a unary iteration that applies one signed Pauli string, and PREPARE's inverse."""

    preparation: Preparation
    strings: tuple[str, ...]
    negative: tuple[bool, ...]

    @property
    def registers(self) -> dict[str, int]:
        index, gradient = self.preparation.registers.values()
        return {"system": len(self.strings[0]), "ancilla": index, "gradient": gradient}

    @property
    def work(self) -> int:
        return max(self.preparation.work, self.registers["ancilla"] - 1 + self.controlled)

    def steps(self) -> Iterator[Step]:
        _, system, index, gradient, work = self.wires.values()

        def apply(string: str, negative: bool, flag: int, _: Sequence[int]) -> Iterator[Step]:
            for kind, letters in ((Gate.CZ, "YZ"), (Gate.CNOT, "XY")):  # Y = i X Z
                yield from (
                    gate(kind, flag, w) for w, p in zip(system, string, strict=True) if p in letters
                )
            yield from eighth_turns(2 * string.count("Y") + 4 * negative, flag)

        branches = [
            partial(apply, string, negative) if negative or string.strip("I") else None
            for string, negative in zip(self.strings, self.negative, strict=True)
        ]
        prepare = self.preparation.on(index=index, gradient=gradient, work=work)
        yield prepare
        yield from select(index, 0 if self.controlled else None, branches, work)
        yield from undo([prepare])

    def adjoint(self) -> "PauliStrings":
        return self
