"""A linear combination of block-encodings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import finite_array
from rovib_pl.circuits.blocks.lcu import Lcu, stage
from rovib_pl.circuits.blocks.preparation import design_state
from rovib_pl.circuits.primitives.phases import eighth_turns, global_phase
from rovib_pl.circuits.primitives.placing import on_front, under
from rovib_pl.circuits.primitives.routine import Routine, Step
from rovib_pl.errors import InputError
from rovib_pl.templates._encoding import EncodingDesign, checked_encodings
from rovib_pl.templates._precision import at_precision
from rovib_pl.templates._template import Template


class SumEncoding(Template):
    """<0|U|0> = (sum_k weights[k] A_k - shift) / zeta, with zeta = sum_k |weights[k]| zeta_k.

    It costs two preparations of an index, and each term under one control. The terms share their
    ancillas. It is its own inverse if they all are.
    """

    @classmethod
    def design(
        cls,
        terms: Sequence[EncodingDesign],
        weights: ArrayLike | None = None,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
    ) -> EncodingDesign:
        """The real `weights` are 1 by default. `tolerance` bounds the terms' errors and theirs."""
        parts = checked_encodings(cls, terms)
        factors = np.ones(len(parts)) if weights is None else finite_array(weights, "the weights")
        if factors.shape != (len(parts),):
            raise InputError(f"{len(parts)} terms need {len(parts)} weights; got {factors.size}")
        if not factors.any():
            raise InputError("a sum needs at least 1 weight that is not zero; got 0")
        zetas = np.array([part.zeta for part in parts])
        shares, size = abs(factors) * zetas, parts[0].system_qubits
        zeta, shift = float(shares.sum()), float(factors @ [part.shift for part in parts])
        inherited = float(abs(factors) @ [part.error for part in parts])
        if tolerance is not None and 0 < tolerance <= inherited:
            raise InputError(
                f"the terms' own errors need a tolerance above {inherited:.3g}; got {tolerance:g}"
            )
        options = [
            part._part._replace(routine=Negated(part.routine)) if factor < 0 else part._part
            for part, factor in zip(parts, factors, strict=True)
        ]

        def build(bits: int) -> EncodingDesign:
            preparation = design_state(np.sqrt(shares), bits)
            prepared = zeta * preparation.amplitudes[: len(parts)] ** 2

            def dense() -> np.ndarray:
                identity = np.eye(2**size)
                return shift * identity + sum(
                    weight * (part.matrix() - part.shift * identity)
                    for part, weight in zip(
                        parts, np.copysign(prepared, factors) / zetas, strict=True
                    )
                )

            return EncodingDesign(
                cls,
                Lcu(size, preparation, (stage(size, options),)),
                zeta=zeta,
                error=inherited + float(abs(prepared - shares).sum()),
                self_inverse=all(part.self_inverse for part in parts),
                _dense=dense,
                shift=shift,
            )

        return at_precision(build, zeta, tolerance, bits)


@dataclass(frozen=True, eq=False, repr=False)
class Negated(Routine):
    """Minus `inner`."""

    inner: Routine

    @property
    def registers(self) -> dict[str, int]:
        return self.inner.registers

    @property
    def work(self) -> int:
        return max(under(self, self.inner).work, int(not self.controlled))

    def steps(self) -> Iterator[Step]:
        yield on_front(under(self, self.inner), self.wires)
        yield from eighth_turns(4, 0) if self.controlled else global_phase(4, self.wires["work"][0])
