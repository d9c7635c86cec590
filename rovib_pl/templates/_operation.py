"""The bridge: a routine as a PennyLane operation, with its decomposition rules."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import pennylane as qml
from pennylane.decomposition import CompressedResourceOp, resource_rep
from pennylane.operation import Operator

from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.templates._compat import StaticOperation, teach_estimator
from rovib_pl.templates._estimator import RoutineCost
from rovib_pl.templates._forms import Form, unmeasured
from rovib_pl.templates._gates import declared, emit

# Counting the form without measurements is slow, so it is not offered past any simulator's reach.
_MOST_SIMULATED_GATES = 10**8


class RoutineOp(StaticOperation):
    """A form of a routine on its wires: its controls, its registers, then its work wires."""

    resource_keys = frozenset({"form"})

    def __init__(self, form: Form, wires: Iterable[Hashable]) -> None:
        super().__init__(wires, form=form)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        _add_rules(cls)

    @property
    def form(self) -> Form:
        """The circuit."""
        return self.hyperparameters["form"]

    @property
    def resource_params(self) -> dict[str, Form]:
        return {"form": self.form}

    @staticmethod
    def compute_decomposition(wires: Sequence[Hashable], form: Form) -> list[Operator]:
        # Devices call this after they have dealt with mid-circuit measurements, so it has none.
        return list(emit(unmeasured(form), wires))

    def adjoint(self) -> "RoutineOp":
        return RoutineOp(self.form.adjoint(), self.wires)

    def behind(self, *controls: Hashable) -> "RoutineOp":
        return RoutineOp(self.form.behind(len(controls)), [*controls, *self.wires])

    @property
    def hash(self) -> int:
        return hash((self.name, self.wires, self.form))

    def __repr__(self) -> str:
        # Operations that hold this one hash its printed form, so that must tell contents apart.
        return f"{self.name}(<{self.form.digest[:8].hex()}>, wires={self.wires.tolist()})"


@qml.register_resources(lambda form: declared(form.counts))
def _gates(wires: Sequence[Hashable], form: Form) -> None:
    list(emit(form, wires))


@qml.register_condition(
    lambda form: Gate.MEASURE in form.counts and sum(form.counts.values()) <= _MOST_SIMULATED_GATES
)
@qml.register_resources(lambda form: declared(unmeasured(form).counts))
def _unmeasured_gates(wires: Sequence[Hashable], form: Form) -> None:
    RoutineOp.compute_decomposition(wires, form)


def _inverse_resources(base_params: dict[str, Form], **_: Any) -> dict[CompressedResourceOp, int]:
    return {resource_rep(RoutineOp, form=base_params["form"].adjoint()): 1}


@qml.register_resources(_inverse_resources)
def _inverse(base: RoutineOp, **_: Any) -> None:
    base.adjoint()


def _controlled_resources(
    base_params: dict[str, Form], num_control_wires: int, num_zero_control_values: int, **_: Any
) -> dict[CompressedResourceOp, int]:
    return {
        resource_rep(RoutineOp, form=base_params["form"].behind(num_control_wires)): 1,
        resource_rep(qml.PauliX): 2 * num_zero_control_values,
    }


@qml.register_resources(_controlled_resources)
def _under_controls(
    base: RoutineOp, control_wires: Sequence[Hashable], control_values: Sequence[bool], **_: Any
) -> None:
    controlled(base, control_wires, control_values)


def controlled(op: RoutineOp, wires: Sequence[Hashable], values: Sequence[bool]) -> list[Operator]:
    """`op` where these wires have these values."""
    zeros = [wire for wire, value in zip(wires, values, strict=True) if not value]
    return [*map(qml.PauliX, zeros), op.behind(*wires), *map(qml.PauliX, zeros)]


def _add_rules(kind: type[RoutineOp]) -> None:
    # PennyLane files rules by class name, so subclasses inherit none.
    qml.add_decomps(kind, _gates, _unmeasured_gates)
    qml.add_decomps(f"Adjoint({kind.__name__})", _inverse)
    qml.add_decomps(f"C({kind.__name__})", _under_controls)


_add_rules(RoutineOp)
teach_estimator(RoutineOp, lambda op: RoutineCost(op.name, op.form, op.wires))
