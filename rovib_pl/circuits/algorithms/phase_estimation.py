"""Phase estimation on a qubitization walk, with the least variance for its number of steps.

No step of the walk W is controlled. The reflection R turns W into its inverse, R W R = 1 / W, so
two controlled reflections make a run of steps go forwards or backwards (Babbush et al., Phys. Rev.
X 8, 041015 (2018)). With n steps the phase register picks among W**-n, W**(2 - n), ..., W**n, which
measures twice the phase. Under a sine window the phase then has the deviation pi / (2 (n + 2)).
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property

from rovib_pl.circuits.primitives.arithmetic import ConstantAdder
from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.gradient import GradientState
from rovib_pl.circuits.primitives.phases import eighth_turns, on_each, sign_on_ones
from rovib_pl.circuits.primitives.reflection import Reflection
from rovib_pl.circuits.primitives.routine import Routine, Step, count_steps, gate, undo
from rovib_pl.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class PhaseEstimation(Routine):
    """`length` steps of `walk`, from phase and ancilla registers in |0>.

    For an eigenvalue cos(theta) of the block, a reading y of the m phase wires has pi y / 2**m
    near theta or -theta, modulo pi. So it gives |cos(theta)|, and the sign must be known.
    The walk's gradient state is made and unmade on work wires.
    """

    walk: Routine
    length: int

    def __post_init__(self) -> None:
        if self.length < 1:
            raise InputError(f"phase estimation needs at least one step; got {self.length}")

    @cached_property
    def registers(self) -> dict[str, int]:
        sizes = {name: self.walk.registers[name] for name in ("system", "ancilla")}
        return {"phase": self.length.bit_length(), **sizes}

    @cached_property
    def _window(self) -> Routine:
        return SineWindow(self.length + 1, controlled=self.controlled)

    @cached_property
    def _recoding(self) -> Routine:
        """Rewrites k so that its top wire stands for the steps beyond the lower wires' sum."""
        bits = self.registers["phase"]
        return ConstantAdder(bits - 1, (1 << bits) - 1 - self.length, controlled=True)

    @cached_property
    def _step(self) -> Routine:
        return self.walk.with_control() if self.controlled else self.walk

    @cached_property
    def work(self) -> int:
        sizes = self.walk.registers
        beside = max(self._step.work, sizes["ancilla"] - 1, int(self.controlled))
        return max(self._window.work, sizes["gradient"] + beside)

    def steps(self) -> Iterator[Step]:
        at = self.wires
        control, phase, work = at["control"], at["phase"], at["work"]
        bits = self.walk.registers["gradient"]
        gradient, free = work[:bits], work[bits:]
        opening = [
            self._recoding.on(control=phase[:1], target=phase[1:], work=work),
            GradientState(bits).on(gradient=gradient),
        ]
        reflection = Reflection(len(at["ancilla"]), controlled=True)
        walked = {"system": at["system"], "ancilla": at["ancilla"], "gradient": gradient}
        runs = [1 << place for place in range(len(phase) - 1)]
        yield self._window.on(control=control, phase=phase, work=work)
        yield from opening
        for wire, run in zip(phase[::-1], [*runs, self.length - sum(runs)], strict=True):
            turn = reflection.on(control=(wire,), ancilla=at["ancilla"], work=free)
            power = Power(self.walk, run, controlled=self.controlled)
            yield from (gate(Gate.X, wire), turn)
            yield power.on(control=control, work=free, **walked)
            yield from (turn, gate(Gate.X, wire))
        yield from undo(opening)
        yield InverseFourier(len(phase), controlled=self.controlled).on(
            control=control, phase=phase, work=work
        )

    @cached_property
    def counts(self) -> Counts:
        sizes = self.walk.registers
        fixed = _fixed_counts(
            self.registers["phase"], sizes["ancilla"], sizes["gradient"], self.controlled
        )
        recoding = self._recoding.counts + self._recoding.adjoint().counts
        return Counts.total((self._step.counts * self.length, self._window.counts, recoding, fixed))


@cache
def _fixed_counts(phase: int, ancilla: int, gradient: int, controlled: bool) -> Counts:
    """The gates of a phase estimation that depend only on the sizes of its registers."""
    turns = (Reflection(ancilla, controlled=True).counts + {Gate.X: 1}) * (2 * phase)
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
class SineWindow(Routine):
    """|0> -> the state with amplitudes in step with sin(pi (k + 1) / (size + 1)), for k < size.

    It is made with amplitude 1/2 on flag wires |0>, which one round of amplification makes 1.
    Its work wires come back to |0> only from the input |0>.
    """

    size: int

    @property
    def registers(self) -> dict[str, int]:
        return {"phase": (self.size - 1).bit_length()}

    @property
    def work(self) -> int:
        return self.registers["phase"] + 3 + self.controlled

    @cached_property
    def _overflow(self) -> Routine:
        """An addition whose carry flags the values of k that are `size` or more."""
        bits = self.registers["phase"]
        return ConstantAdder(bits + 1, (1 << bits) - self.size)

    def steps(self) -> Iterator[Step]:
        phase, control, work = (self.wires[name] for name in ("phase", "control", "work"))
        sine, damper, beyond, *free = work
        flagged = list(
            _with_control(control, _flagged_sine(self.size, phase, sine, damper), beyond)
        )
        test = [self._overflow.on(target=(beyond, *phase), work=free), *on_each(Gate.X, work[:3])]
        reflection = Reflection(len(phase) + 2, controlled=self.controlled)
        yield from (
            *flagged,
            *test,
            *sign_on_ones(control + work[:3], free),
            *undo([*flagged, *test]),
        )
        yield reflection.on(control=control, ancilla=(*phase, sine, damper), work=work[2:])
        yield from flagged

    @cached_property
    def counts(self) -> Counts:
        full = _full_window_counts(self.registers["phase"], self.controlled)
        return Counts.total((full, self._overflow.counts, self._overflow.adjoint().counts))


@cache
def _full_window_counts(bits: int, controlled: bool) -> Counts:
    """A window that fills its register has all the gates of any other, but for the addition."""
    return count_steps(SineWindow(1 << bits, controlled=controlled).steps())


def _flagged_sine(size: int, phase: tuple[int, ...], sine: int, damper: int) -> list[Step]:
    """A uniform state, times the window on `sine` |0> and a constant on `damper` |0>."""
    slope, states = math.pi / (size + 1), 1 << len(phase)
    steps = [*on_each(Gate.H, (*phase, sine, damper)), _phase(slope * (size - states), sine)]
    for place, wire in enumerate(phase[::-1]):
        parity = gate(Gate.CNOT, wire, sine)
        steps += [parity, _phase(slope * 2**place, sine), parity]
    damping = math.acos(math.sqrt(states / (2 * (size + 1))))
    left_over = -slope * (size - 1) / 2  # the global phase that the gates above leave out
    for angle in (left_over + damping, left_over - damping):
        steps += [_phase(angle, damper), gate(Gate.X, damper)]
    return steps + on_each(Gate.H, (sine, damper))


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
                small = [_phase(-math.pi / 2**distance, work[0])]
                turn = eighth_turns(-(4 >> distance), work[0]) if distance < 3 else small
                steps += [both, *turn, *undo([both])]
        for first, last in zip(phase[: self.size // 2], phase[::-1], strict=False):
            there, back = gate(Gate.CNOT, first, last), gate(Gate.CNOT, last, first)
            steps += [there, back, there]
        return _with_control(self.wires["control"], steps, work[-1])


def _phase(angle: float, wire: int) -> Step:
    return Step(Gate.PHASE, (wire,), angle)


def _with_control(control: tuple[int, ...], steps: Iterable[Step], spare: int) -> Iterator[Step]:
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
