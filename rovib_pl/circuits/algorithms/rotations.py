"""Real states and isometries from single-qubit rotations, for work that is done once a run.

A rotation is dearer than an addition into a phase gradient, but these circuits need no work wires
and round no angle, and their cost depends only on their size.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from rovib_pl.circuits.blocks.factors import Turn
from rovib_pl.circuits.blocks.synthesis import direct_plan
from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.routine import Routine, Step, count_steps, gate, undo


@dataclass(frozen=True, eq=False, repr=False)
class Isometry(Routine):
    """|x> -> sum_y columns[y, x]|y>, for real orthonormal columns of 2**k rows, fewer than 2**k.

    One column is a state, and takes 2**k + 1 rotations. Several are completed to an orthogonal
    matrix, which takes about 4**k / 2.
    """

    columns: np.ndarray

    @property
    def registers(self) -> dict[str, int]:
        return {"system": len(self.columns).bit_length() - 1}

    @property
    def work(self) -> int:
        return int(self.controlled)

    def steps(self) -> Iterator[Step]:
        system, steps, left_out = self.wires["system"], [], 0.0
        for turn in self._turns():
            others = [wire for wire in system if wire != system[turn.target]]
            address = others[: len(turn.angles).bit_length() - 1]
            steps += _multiplexed_rotation(turn.angles, address, system[turn.target])
            left_out -= turn.angles[0]
        steps += _global_phase(left_out, system[0])
        return under_control(self.wires["control"], steps, self.width - 1)

    @cached_property
    def counts(self) -> Counts:
        size = self.registers["system"]
        if self.columns.shape[1] == 1:
            layers = [_layer_counts(bits, self.controlled) for bits in range(size)]
        else:
            layers = [_layer_counts(size - 1, self.controlled) * (2**size - 1)]
        phase = under_control(self.wires["control"], _global_phase(0, 1), 2)
        return Counts.total([*layers, count_steps(phase)])

    def _turns(self) -> list[Turn]:
        """Layers of rotations, each addressed by as many of the first other wires as it needs."""
        count = self.columns.shape[1]
        if count > 1:
            matrix = np.linalg.qr(self.columns, mode="complete")[0]
            matrix[:, :count] = self.columns
            matrix[:, -1] *= np.sign(np.linalg.det(matrix))  # so that rotations alone give it
            return direct_plan(matrix).factors  # type: ignore[return-value]
        state, turns = self.columns[:, 0], []
        for target in reversed(range(self.registers["system"])):
            turns.append(Turn(target, np.arctan2(state[1::2], state[::2])))
            state = np.hypot(state[1::2], state[::2])
        return turns[::-1]


def _multiplexed_rotation(angles: np.ndarray, address: list[int], target: int) -> list[Step]:
    """exp(i angles[0]) exp(-i angles[x] Y) on `target`, where the address holds x.

    It is a rotation for each Walsh coefficient of the angles, in the order of a Gray code.
    """
    size = len(angles)
    walsh = np.fft.fftn(angles.reshape(1, *[2] * len(address))).real.ravel() / size
    frame, steps = [gate(Gate.S_DAGGER, target), gate(Gate.H, target)], []
    for place in range(size):
        steps.append(phase_gate(2 * float(walsh[place ^ place >> 1]), target))
        if address:
            changed_bit = min(((place + 1) & ~place).bit_length(), len(address))
            steps.append(gate(Gate.CNOT, address[-changed_bit], target))
    return [*frame, *steps, *undo(frame)]


@cache
def _layer_counts(address_bits: int, controlled: bool) -> Counts:
    layer = _multiplexed_rotation(np.zeros(1 << address_bits), [1] * address_bits, 2)
    return count_steps(under_control((0,) * controlled, layer, 3))


def _global_phase(angle: float, wire: int) -> list[Step]:
    return [phase_gate(float(angle), wire), gate(Gate.X, wire)] * 2


def phase_gate(angle: float, wire: int) -> Step:
    """diag(1, exp(i angle))."""
    return Step(Gate.PHASE, (wire,), angle)


def under_control(control: tuple[int, ...], steps: Iterable[Step], spare: int) -> Iterator[Step]:
    """Flips, Hadamards and phases under a control, if there is one. Paired ANDs need none."""
    for step in steps:
        if not control or step.op in (Gate.AND, Gate.UNAND):
            yield step
        elif step.op in (Gate.X, Gate.CNOT):
            yield gate(Gate.CNOT if step.op is Gate.X else Gate.TOFFOLI, *control, *step.wires)
        elif step.op is Gate.H:
            to_x = [gate(kind, *step.wires) for kind in (Gate.S, Gate.H, Gate.T)]
            yield from (*to_x, gate(Gate.CNOT, *control, *step.wires), *undo(to_x))
        else:
            both = gate(Gate.AND, *control, *step.wires, spare)
            yield from (both, step._replace(wires=(spare,)), *undo([both]))
