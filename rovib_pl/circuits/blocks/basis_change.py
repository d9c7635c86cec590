"""A real orthogonal matrix as layers of multiplexed rotations."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import padded_orthogonal
from rovib_pl.circuits.blocks.factors import Factor, Move, Turn, product
from rovib_pl.circuits.blocks.rotation import MultiplexedRotation, checked_bits
from rovib_pl.circuits.blocks.rounding import Rounder
from rovib_pl.circuits.blocks.synthesis import NEGLIGIBLE, Plan, direct_plan, structured_plans
from rovib_pl.circuits.lookup.design import rank
from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.routine import Routine, Step
from rovib_pl.errors import InputError

MAX_SYSTEM_BITS = 10  # the factorisation takes minutes beyond this


@dataclass(frozen=True, eq=False)
class Layer:
    """A rotation of the wire `target`, addressed by all the other wires."""

    target: int
    rotation: MultiplexedRotation


@dataclass(frozen=True, eq=False, repr=False)
class BasisChange(Routine):
    """|x> -> sum_y matrix[y, x]|y> on `size` wires. A control acts on each layer's lookup."""

    size: int
    stages: tuple[Layer | Move, ...]

    @cached_property
    def matrix(self) -> np.ndarray:
        """The matrix that the gates apply."""
        factors = (
            Turn(stage.target, stage.rotation.angles) if isinstance(stage, Layer) else stage
            for stage in self.stages
        )
        return product(factors, 1 << self.size).real

    @cached_property
    def _ops(self) -> tuple[Gate | Routine, ...]:
        def op_of(stage: Layer | Move) -> Gate | Routine:
            op = stage.rotation if isinstance(stage, Layer) else stage.op
            guarded = self.controlled and (isinstance(stage, Layer) or stage.guarded)
            if not guarded:
                return op
            return op.with_control() if isinstance(op, Routine) else {Gate.CNOT: Gate.TOFFOLI}[op]

        return tuple(map(op_of, self.stages))

    @cached_property
    def registers(self) -> dict[str, int]:
        sizes = (op.registers.get("gradient", 0) for op in self._ops if isinstance(op, Routine))
        return {"system": self.size, "gradient": max(sizes, default=0)}

    @cached_property
    def work(self) -> int:
        return max((op.work for op in self._ops if isinstance(op, Routine)), default=0)

    def steps(self) -> Iterator[Step]:
        control, system, gradient, work = self.wires.values()
        for stage, op in zip(self.stages, self._ops, strict=True):
            if isinstance(stage, Layer):
                target = system[stage.target]
                wires = (*control, *(wire for wire in system if wire != target), target)
            else:
                wires = control * stage.guarded + tuple(system[wire] for wire in stage.wires)
            if isinstance(op, Routine):
                wires += gradient[: op.registers.get("gradient", 0)] + work[: op.work]
            yield Step(op, wires)

    @cached_property
    def counts(self) -> Counts:
        return Counts.total(op.counts if isinstance(op, Routine) else {op: 1} for op in self._ops)


def design_basis_change(
    matrix: ArrayLike,
    bits: int,
    *,
    controlled: bool = False,
    lookup_qubits: int | None = None,
    structured: bool = True,
) -> BasisChange:
    """The circuit for a real orthogonal matrix, with angles that are multiples of 2 pi / 2**bits.

    The matrix is padded with the identity to 2**k rows. Direct synthesis takes 2**k - 1 layers.
    If `structured`, fewer serve for a matrix that is padded, near the identity or sparse, or whose
    rows or columns are even or odd under reversal; a real Fourier transform is exact.
    `lookup_qubits` limits the work wires if it can.
    """
    dense, bits = padded_orthogonal(matrix, MAX_SYSTEM_BITS), checked_bits(bits)
    size = len(dense).bit_length() - 1
    if not size:
        if dense[0, 0] < 0:
            raise InputError("the matrix [[-1]] has no wire to act on; pad it to two rows")
        return BasisChange(0, (), controlled=controlled)
    # Stopping short of the matrix is allowed if that does no more harm than rounding one angle.
    allowed = max(np.pi / 2**bits, NEGLIGIBLE)
    options = [
        (plan, rounder)
        for plan, rounder in _plans(dense.tobytes(), structured)
        if plan.residual <= allowed and plan.least_bits <= bits
    ]
    fewest = min(rounder.inexact_layers for _, rounder in options)
    designs = [
        BasisChange(
            size, _stages(plan.factors, rounder, bits, lookup_qubits), controlled=controlled
        )
        for plan, rounder in options
        if rounder.inexact_layers <= fewest + 1
    ]
    if len(designs) == 1:
        return designs[0]
    return min(designs, key=lambda design: rank(design.counts.t, design.work, lookup_qubits))


@lru_cache(maxsize=32)
def _plans(content: bytes, structured: bool) -> list[tuple[Plan, Rounder]]:
    """The factorisations do not depend on the precision, which a search varies many times."""
    flat = np.frombuffer(content)
    matrix = flat.reshape(round(len(flat) ** 0.5), -1)
    plans = structured_plans(matrix) if structured else [direct_plan(matrix)]
    return [(plan, Rounder(plan.factors, len(matrix))) for plan in plans]


def _stages(
    factors: list[Factor], rounder: Rounder, bits: int, lookup_qubits: int | None
) -> tuple[Layer | Move, ...]:
    rows = iter(rounder.turns(bits))
    # These angles are not smooth in their address, so a Walsh lookup is not worth trying.
    rotation = partial(
        MultiplexedRotation.design, lookup_qubits=lookup_qubits, methods=("select_swap", "bilinear")
    )
    return tuple(
        Layer(f.target, rotation(next(rows), bits)) if isinstance(f, Turn) else f for f in factors
    )
