"""A small lookup with a measured uncomputation, for testing the bridge by itself."""

from dataclasses import dataclass

from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.routine import Routine, Step, gate
from rovib_pl.templates._forms import Form
from rovib_pl.templates._operation import RoutineOp


@dataclass(frozen=True, eq=False, repr=False)
class Copies(Routine):
    """Write the AND of two wires (and the control) into each of `size` zeroed wires."""

    size: int

    @property
    def registers(self):
        return {"address": 2, "value": self.size}

    @property
    def work(self):
        return int(self.controlled)

    def around(self, body):
        first, second = self.wires["address"]
        if not self.controlled:
            return body(first, second)
        marks = (*self.wires["control"], first, *self.wires["work"])
        return [gate(Gate.AND, *marks), *body(marks[-1], second), gate(Gate.UNAND, *marks)]

    def steps(self):
        values = self.wires["value"]
        yield from self.around(lambda a, b: [gate(Gate.TOFFOLI, a, b, v) for v in values])

    def adjoint(self):
        return Erasure(self.size, controlled=self.controlled)


@dataclass(frozen=True, eq=False, repr=False)
class Erasure(Copies):
    def steps(self):
        values = self.wires["value"]
        for wire in values:
            yield gate(Gate.H, wire)
            yield gate(Gate.MEASURE, wire)
        yield from self.around(lambda a, b: [Step(Gate.CZ, (a, b), condition=values)])

    def adjoint(self):
        return Copies(self.size, controlled=self.controlled)


@dataclass(frozen=True, eq=False, repr=False)
class Phase(Routine):
    """diag(1, 1, 1, i), by computing into work wires and measuring them away."""

    size: int

    @property
    def registers(self):
        return {"address": 2}

    @property
    def work(self):
        return self.size + self.controlled

    def steps(self):
        copies = Copies(self.size, controlled=self.controlled)
        work = self.wires["work"]
        wires = {
            "control": self.wires["control"],
            "address": self.wires["address"],
            "value": work[: self.size],
            "work": work[self.size :],
        }
        yield copies.on(**wires)
        yield gate(Gate.S, work[0])
        yield copies.adjoint().on(**wires)


def phase(size=2):
    form = Form(Phase(size))
    return RoutineOp(form, ["a", "b", *(f"w{k}" for k in range(form.work))])
