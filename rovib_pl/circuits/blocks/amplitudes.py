"""Block-encodings of a user's diagonal, real or complex: the paper's amplitude oracle O_A."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import padded_vector
from rovib_pl.circuits.blocks.diagonal import DiagonalEncoding
from rovib_pl.circuits.blocks.rotation import (
    DiagonalPhase,
    MultiplexedRotation,
    checked_bits,
    nearest_turns,
)
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.primitives.phases import sign_on_ones
from rovib_pl.circuits.primitives.placing import on_front, under
from rovib_pl.circuits.primitives.routine import Routine, Step
from rovib_pl.errors import InputError

Style = Literal["inequality", "canonical", "rotation"]
R = TypeVar("R", bound=Routine, covariant=True)


class Scaled(NamedTuple, Generic[R]):
    """A block-encoding, and the factor that takes its block to the matrix that was asked for."""

    routine: R
    norm: float


@dataclass(frozen=True, eq=False, repr=False)
class RotationEncoding(Routine):
    """The block cos(angles[x]), from Z and then a rotation of one ancilla: its own inverse."""

    rotation: MultiplexedRotation

    @property
    def diagonal(self) -> np.ndarray:
        """The diagonal of the block."""
        return np.cos(self.rotation.angles)

    @property
    def registers(self) -> dict[str, int]:
        address, ancilla, gradient = self.rotation.registers.values()
        return {"address": address, "ancilla": ancilla, "gradient": gradient}

    @property
    def work(self) -> int:
        return under(self, self.rotation).work

    def steps(self) -> Iterator[Step]:
        yield from sign_on_ones(self.wires["control"] + self.wires["ancilla"], ())
        yield Step(under(self, self.rotation), tuple(range(self.width)))

    def adjoint(self) -> "RotationEncoding":
        return self


@dataclass(frozen=True, eq=False, repr=False)
class ComplexDiagonal(Routine):
    """A block-encoding of the moduli, times a diagonal unitary."""

    moduli: DiagonalEncoding | RotationEncoding
    phases: DiagonalPhase

    @property
    def diagonal(self) -> np.ndarray:
        """The diagonal of the block."""
        return self.moduli.diagonal * np.exp(1j * self.phases.angles)

    @property
    def registers(self) -> dict[str, int]:
        sizes = (part.registers.get("gradient", 0) for part in (self.moduli, self.phases))
        return {**self.moduli.registers, "gradient": max(sizes)}

    @property
    def work(self) -> int:
        return max(under(self, part).work for part in (self.moduli, self.phases))

    def steps(self) -> Iterator[Step]:
        for part in (self.moduli, self.phases):
            yield on_front(under(self, part), self.wires)


Amplitudes: TypeAlias = DiagonalEncoding | RotationEncoding | ComplexDiagonal


def design_diagonal(
    values: ArrayLike,
    bits: int,
    *,
    style: Style = "inequality",
    max_error: float = 0.0,
    lookup_qubits: int | None = None,
    methods: Sequence[str] | None = None,
) -> Scaled[Amplitudes]:
    """Encode diag(values), padded with zeros. For real values the routine is its own inverse.

    The norm is the largest modulus, but up to 1 / (1 - 2**(1 - bits)) times that where the most
    negative value would not fit a register. A Walsh lookup may add `max_error`, in the values'
    units, to the rounding. `lookup_qubits` and `methods` go to the lookups.
    """
    data, bits = padded_vector(values, "the diagonal", real=False), checked_bits(bits)
    if style not in ("inequality", "canonical", "rotation"):
        raise InputError(f'the style is "inequality", "canonical" or "rotation"; got {style!r}')
    real = np.abs(data) if np.iscomplexobj(data) else data
    norm = float(np.abs(real).max()) or 1.0
    routine: DiagonalEncoding | RotationEncoding
    if style == "rotation":
        turns = nearest_turns(np.arccos(real / norm), bits)
        slack = max_error / norm * 2**bits / (2 * np.pi)
        routine = RotationEncoding(
            MultiplexedRotation.design(
                turns, bits, max_error=slack, lookup_qubits=lookup_qubits, methods=methods
            )
        )
    else:
        half = 2 ** (bits - 1)
        norm = max(norm, float(-real.min()) / (1 - 1 / half))
        codes, slack = half - np.rint(real / norm * half), max_error / norm * half
        lookup = design_lookup(
            codes, bits, max_error=slack, lookup_qubits=lookup_qubits, methods=methods
        )
        routine = DiagonalEncoding((lookup,), style)
    if real is data:
        return Scaled(routine, norm)
    turns = nearest_turns(np.angle(data), bits)
    phases = DiagonalPhase.design(turns, bits, lookup_qubits=lookup_qubits, methods=methods)
    return Scaled(ComplexDiagonal(routine, phases), norm)
