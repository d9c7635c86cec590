from dataclasses import dataclass

import numpy as np
import pytest

from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.routine import Routine, gate
from rovib_pl.circuits.primitives.unary import select
from tests.support.simulate import block, run_bits


@dataclass(frozen=True, eq=False, repr=False)
class OneHot(Routine):
    present: tuple

    @property
    def registers(self):
        return {"index": 4, "marks": len(self.present)}

    @property
    def work(self):
        return 3 + self.controlled

    def steps(self):
        def mark(wire):
            return lambda flag, _: [
                gate(Gate.X, wire) if flag is None else gate(Gate.CNOT, flag, wire)
            ]

        marks = self.wires["marks"][::-1]
        branches = [
            mark(w) if there else None for w, there in zip(marks, self.present, strict=True)
        ]
        return select(
            self.wires["index"], 0 if self.controlled else None, branches, self.wires["work"]
        )


@pytest.mark.parametrize("count", range(1, 17))
def test_each_branch_runs_alone_at_the_least_cost(count):
    index = np.arange(count)
    routine = OneHot((True,) * count)
    assert routine.counts.toffoli == max(count - 2, 0)
    assert routine.with_control().counts.toffoli == count - 1
    assert list(run_bits(routine, {"index": index}).registers["marks"]) == list(2**index)
    for control in (0, 1):
        out = run_bits(routine.with_control(), {"control": control, "index": index}).registers
        assert list(out["marks"]) == list(control * 2**index)
        assert list(out["index"]) == list(index)


def test_absent_branches_do_nothing_and_cost_less():
    present = (False, False, False, False, True, False, True)
    routine = OneHot(present, controlled=True)
    assert routine.counts.toffoli == 3
    matrix = block(routine, "index", columns=range(7))
    assert list(np.diag(matrix)) == [not there for there in present]
