"""The forms in which PennyLane can ask for a routine: inverted, controlled or unmeasured."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from scipy import sparse

from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.routine import Routine, Step, gate, undo


@dataclass(frozen=True, eq=False, repr=False)
class Form(Routine):
    """`base` or its inverse behind any number of controls, always on the same work wires.

    If `supplied` is set, the operation holds only so many work wires and its gates add the others.
    `unitary` gives the matrix of `base` on its registers, where a simulator may use that instead.
    """

    base: Routine
    inverse: bool = False
    controls: int = 0
    supplied: int | None = None
    design: Any = field(default=None, compare=False)
    unitary: Callable[[], Any] | None = field(default=None, compare=False)

    @property
    def registers(self) -> dict[str, int]:
        return {"controls": self.controls, "target": sum(self.base.registers.values())}

    @cached_property
    def work(self) -> int:
        # qml.ctrl and qml.adjoint bring no wires, so these must serve every form.
        # The last one is a flag that stands for several controls.
        forms = (self.base, self.base.with_control())
        return 1 + max(max(form.work, form.adjoint().work) for form in forms)

    @property
    def layout(self) -> dict[str, int]:
        """The size of each register of `base`, and of the work register."""
        return {**{name: int(n) for name, n in self.base.registers.items()}, "work": int(self.work)}

    @property
    def positions(self) -> dict[str, range]:
        """Where each register of `layout` lies among the wires."""
        ends = itertools.accumulate(self.layout.values())
        return {
            name: range(self.controls + end - size, self.controls + end)
            for (name, size), end in zip(self.layout.items(), ends, strict=True)
        }

    @property
    def held(self) -> int:
        """The number of wires that the operation is given."""
        return self.width if self.supplied is None else self.width - self.work + self.supplied

    @property
    def added(self) -> int:
        """The number of work wires that the gates need beyond those."""
        needed = self.work if self.controls > 1 else self._inner.work
        return 0 if self.supplied is None else max(needed - self.supplied, 0)

    def sparse_matrix(self) -> Any:
        """The matrix on the controls and the registers."""
        assert self.unitary is not None
        matrix = sparse.csr_matrix(self.unitary(), dtype=complex)
        idle = sparse.identity((matrix.shape[0] << self.controls) - matrix.shape[0])
        return sparse.block_diag([idle, matrix.conj().T if self.inverse else matrix], "csr")

    @cached_property
    def _inner(self) -> Routine:
        inner = self.base.with_control() if self.controls else self.base
        return inner.adjoint() if self.inverse else inner

    def steps(self) -> Iterator[Step]:
        controls, target = self.wires["controls"], self.wires["target"]
        *work, flag = self.wires["work"]
        marking = []
        if self.controls > 1:
            marking = list(_flip_if_all(controls, flag, tuple(work), target, Gate.AND))
            controls = (flag,)
        yield from marking
        yield Step(self._inner, (*controls, *target, *work[: self._inner.work]))
        yield from undo(marking)

    def adjoint(self) -> Self:
        return dataclasses.replace(self, inverse=not self.inverse)

    def behind(self, controls: int) -> Self:
        """This form behind further controls, which come first among its wires."""
        return dataclasses.replace(self, controls=self.controls + controls)

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self  # immutable, and its tables may be large


@dataclass(frozen=True, eq=False, repr=False)
class Unmeasured(Routine):
    """`measured` with each measured uncomputation replaced by its computation run backwards."""

    measured: Routine

    @property
    def registers(self) -> dict[str, int]:
        return self.measured.registers

    @property
    def work(self) -> int:
        return self.measured.work

    def steps(self) -> Iterator[Step]:
        measures = any(step.op is Gate.MEASURE for step in self.measured.steps())
        steps = undo(self.measured.adjoint().steps()) if measures else self.measured.steps()
        for step in steps:
            yield step._replace(op=unmeasured(step.op)) if isinstance(step.op, Routine) else step


def unmeasured(routine: Routine) -> Routine:
    """The same action without a measurement, as a state-vector simulator needs it."""
    if not routine.counts[Gate.MEASURE]:
        return routine
    return Unmeasured(routine, controlled=routine.controlled)


def _flip_if_all(
    controls: tuple[int, ...],
    target: int,
    clean: tuple[int, ...],
    dirty: tuple[int, ...],
    last: Gate = Gate.TOFFOLI,
) -> Iterator[Step]:
    """An X behind two or more controls. It borrows a dirty wire once the clean ones run out."""
    if len(controls) == 2:
        yield gate(last, *controls, target)
    elif clean:
        yield gate(Gate.AND, *controls[:2], clean[0])
        yield from _flip_if_all((clean[0], *controls[2:]), target, clean[1:], controls[:2], last)
        yield gate(Gate.UNAND, *controls[:2], clean[0])
    else:
        half = (len(controls) + 1) // 2
        first, second, borrowed = controls[:half], controls[half:], dirty[0]
        for _ in range(2):
            yield from _flip_if_all(first, borrowed, (), second)
            yield from _flip_if_all((*second, borrowed), target, (), first)
