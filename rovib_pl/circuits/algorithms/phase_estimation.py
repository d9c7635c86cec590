"""Phase estimation on a qubitization walk, under a sine or a Slepian window.

No step of the walk W is controlled. The reflection R turns W into its inverse, R W R = 1 / W, so
two controlled reflections make a run of steps go forwards or backwards (Babbush et al., Phys. Rev.
X 8, 041015 (2018)). With n steps the phase register picks among W**-n, W**(2 - n), ..., W**n, which
measures twice the phase. Under a sine window the phase then has the deviation pi / (2 (n + 2)).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

from rovib_pl.circuits.algorithms.rotations import phase_gate, under_control
from rovib_pl.circuits.algorithms.windows import Window, window_for
from rovib_pl.circuits.primitives.arithmetic import ConstantAdder
from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.gradient import GradientState
from rovib_pl.circuits.primitives.phases import eighth_turns
from rovib_pl.circuits.primitives.reflection import Reflection
from rovib_pl.circuits.primitives.routine import Routine, Step, gate, undo
from rovib_pl.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class PhaseEstimation(Routine):
    """`length` steps of `walk`, from phase and ancilla registers in |0>.

    For an eigenvalue cos(theta) of the block, a reading y of the m phase wires has pi y / 2**m
    near theta or -theta, modulo pi. So it gives |cos(theta)|, and the sign must be known.
    The walk's gradient state is made and unmade on work wires.

    With a `confidence` the window is Slepian's. The first phase wires are then its padding, which
    serves as work wires until the Fourier transform.
    """

    walk: Routine
    length: int
    confidence: float | None = None

    def __post_init__(self) -> None:
        if self.length < 1:
            raise InputError(f"phase estimation needs at least one step; got {self.length}")

    @cached_property
    def registers(self) -> dict[str, int]:
        sizes = {name: self.walk.registers[name] for name in ("system", "ancilla")}
        return {"phase": self.length.bit_length() + self.window.padding, **sizes}

    @cached_property
    def window(self) -> Window:
        return window_for(self.length + 1, self.confidence, controlled=self.controlled)

    @cached_property
    def _recoding(self) -> Routine:
        """Rewrites k so that its top wire stands for the steps beyond the lower wires' sum."""
        bits = self.length.bit_length()
        return ConstantAdder(bits - 1, (1 << bits) - 1 - self.length, controlled=True)

    @cached_property
    def _step(self) -> Routine:
        return self.walk.with_control() if self.controlled else self.walk

    @cached_property
    def work(self) -> int:
        sizes = self.walk.registers
        beside = max(self._step.work, sizes["ancilla"] - 1, int(self.controlled))
        most = max(self.window.work, self._recoding.work, sizes["gradient"] + beside)
        return max(most - self.window.padding, 1 + self.controlled)

    def steps(self) -> Iterator[Step]:
        at = self.wires
        control, padding = at["control"], self.window.padding
        phase, work = at["phase"][padding:], at["phase"][:padding] + at["work"]
        bits = self.walk.registers["gradient"]
        gradient, free = work[:bits], work[bits:]
        opening = [
            self._recoding.on(control=phase[:1], target=phase[1:], work=work),
            GradientState(bits).on(gradient=gradient),
        ]
        reflection = Reflection(len(at["ancilla"]), controlled=True)
        walked = {"system": at["system"], "ancilla": at["ancilla"], "gradient": gradient}
        runs = [1 << place for place in range(len(phase) - 1)]
        yield self.window.on(control=control, phase=phase, work=work)
        yield from opening
        for wire, run in zip(phase[::-1], [*runs, self.length - sum(runs)], strict=True):
            turn = reflection.on(control=(wire,), ancilla=at["ancilla"], work=free)
            power = Power(self.walk, run, controlled=self.controlled)
            yield from (gate(Gate.X, wire), turn)
            yield power.on(control=control, work=free, **walked)
            yield from (turn, gate(Gate.X, wire))
        yield from undo(opening)
        yield InverseFourier(len(at["phase"]), controlled=self.controlled).on(
            control=control, phase=at["phase"], work=at["work"]
        )

    @cached_property
    def counts(self) -> Counts:
        sizes = self.walk.registers
        runs, phase = self.length.bit_length(), self.registers["phase"]
        fixed = _fixed_counts(runs, phase, sizes["ancilla"], sizes["gradient"], self.controlled)
        recoding = self._recoding.counts + self._recoding.adjoint().counts
        return Counts.total((self._step.counts * self.length, self.window.counts, recoding, fixed))


@cache
def _fixed_counts(runs: int, phase: int, ancilla: int, gradient: int, controlled: bool) -> Counts:
    """The gates of a phase estimation that depend only on the sizes of its registers."""
    turns = (Reflection(ancilla, controlled=True).counts + {Gate.X: 1}) * (2 * runs)
    state, fourier = GradientState(gradient), InverseFourier(phase, controlled=controlled)
    return Counts.total((turns, state.counts, state.adjoint().counts, fourier.counts))


@dataclass(frozen=True, eq=False, repr=False)
class Power(Routine):
    """`routine`, `times` times over. It unfolds by halves, so that no level has many steps."""

    routine: Routine
    times: int

    @property
    def registers(self) -> dict[str, int]:
        return self.routine.registers

    @cached_property
    def _once(self) -> Routine:
        return self.routine.with_control() if self.controlled else self.routine

    @cached_property
    def _half(self) -> Routine:
        return Power(self.routine, self.times // 2, controlled=self.controlled)

    @property
    def work(self) -> int:
        return self._once.work

    def steps(self) -> Iterator[Step]:
        for part in [self._half] * 2 * (self.times > 1) + [self._once] * (self.times % 2):
            yield Step(part, tuple(range(self.width)))

    @cached_property
    def counts(self) -> Counts:
        return self._once.counts * self.times


@dataclass(frozen=True, eq=False, repr=False)
class InverseFourier(Routine):
    """sum_k exp(2 pi i k y / 2**size)|k> -> |y>, normalised."""

    size: int

    @property
    def registers(self) -> dict[str, int]:
        return {"phase": self.size}

    @property
    def work(self) -> int:
        return 1 + self.controlled

    def steps(self) -> Iterator[Step]:
        phase, work = self.wires["phase"], self.wires["work"]
        steps = []
        for place, wire in enumerate(phase):
            steps.append(gate(Gate.H, wire))
            for distance, later in enumerate(phase[place + 1 :], start=1):
                both = gate(Gate.AND, wire, later, work[0])
                small = [phase_gate(-math.pi / 2**distance, work[0])]
                turn = eighth_turns(-(4 >> distance), work[0]) if distance < 3 else small
                steps += [both, *turn, *undo([both])]
        for first, last in zip(phase[: self.size // 2], phase[::-1], strict=False):
            there, back = gate(Gate.CNOT, first, last), gate(Gate.CNOT, last, first)
            steps += [there, back, there]
        return under_control(self.wires["control"], steps, work[-1])
