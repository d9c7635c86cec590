"""Designs of block-encodings as nodes of a tree, and back."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from rovib_pl.circuits.primitives.phases import eighth_turns, global_phase
from rovib_pl.circuits.primitives.placing import on_front, under
from rovib_pl.circuits.primitives.routine import Routine, Step
from rovib_pl.encoding.nodes.base import Node
from rovib_pl.encoding.nodes.given import Given
from rovib_pl.encoding.tree import Encoding
from rovib_pl.templates._encoding import EncodingDesign
from rovib_pl.templates._template import Template


def given(design: EncodingDesign, weight: float = 1.0, norm: float | None = None) -> Given:
    """`weight` times a design's operator as a leaf, for a sum that really gives it `norm`."""
    wanted = abs(weight) * design.zeta
    norm = wanted if norm is None else norm
    return Given(
        partial(_block, design, -1 if weight < 0 else 1),
        norm,
        weight * design.shift,
        design.self_inverse,
        circuit=Negated(design.routine) if weight < 0 else design.routine,
        error=abs(weight) * design.error + abs(norm - wanted),
    )


def design_of(template: type[Template], root: Node, qubits: int) -> EncodingDesign:
    """The design of a tree of `given` leaves on so many system wires."""
    encoding = Encoding(root, (2**qubits,))
    return EncodingDesign(
        template,
        encoding.circuit(),
        zeta=float(root.norm),
        error=float(root.error),
        self_inverse=root.self_inverse,
        _dense=encoding.matrix,
        shift=float(root.shift),
    )


def _block(design: EncodingDesign, sign: int) -> np.ndarray:
    return sign * (design.matrix() - design.shift * np.eye(2**design.system_qubits)) / design.zeta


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
