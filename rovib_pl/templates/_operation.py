"""The bridge: a routine as a PennyLane operation, with its decomposition rules."""

from collections.abc import Hashable, Sequence
from typing import Any, NoReturn

import numpy as np
import pennylane as qml
from pennylane.decomposition import CompressedResourceOp, resource_rep
from pennylane.operation import Operator

from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.errors import InputError
from rovib_pl.templates._compat import ControlHook, StaticOperation, teach_estimator
from rovib_pl.templates._estimator import RoutineCost
from rovib_pl.templates._forms import Form, unmeasured
from rovib_pl.templates._gates import declared, emit

# Counting the form without measurements is slow, so it is not offered past any simulator's reach.
_MOST_SIMULATED_GATES = 10**8
_MOST_DENSE_WIRES = 10  # dense matrices suit JAX, but past 16 MB a sparse one is applied instead


class RoutineOp(StaticOperation):
    """A form of a routine on its wires: its controls, its registers, then its work wires."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        _add_rules(cls)

    @property
    def form(self) -> Form:
        """The circuit."""
        return self.hyperparameters["form"]

    @staticmethod
    def compute_decomposition(wires: Sequence[Hashable], form: Form) -> list[Operator]:
        # Devices call this after they have dealt with mid-circuit measurements, so it has none.
        return list(emit(unmeasured(form), [*wires, *added_wires(form.added)]))

    @property
    def has_matrix(self) -> bool:
        return self.has_sparse_matrix and len(self.wires) <= _MOST_DENSE_WIRES

    @property
    def has_sparse_matrix(self) -> bool:
        return self.form.unitary is not None

    @staticmethod
    def compute_matrix(form: Form) -> np.ndarray:
        if form.unitary is None:
            raise qml.exceptions.MatrixUndefinedError
        return form.sparse_matrix().toarray()

    @staticmethod
    def compute_sparse_matrix(form: Form, format: str = "csr") -> Any:
        if form.unitary is None:
            raise qml.exceptions.SparseMatrixUndefinedError
        return form.sparse_matrix().asformat(format)

    def adjoint(self) -> "RoutineOp":
        return RoutineOp(self.form.adjoint(), self.wires)

    def pow(self, z: float) -> list[Operator]:
        if not is_whole(z) or z >= 0:
            return super().pow(int(z) if is_whole(z) else z)
        return [self.adjoint() if z == -1 else qml.pow(self.adjoint(), -int(z))]

    def behind(self, *controls: Hashable) -> "RoutineOp":
        """This operation where all of `controls` are 1."""
        return RoutineOp(self.form.behind(len(controls)), [*controls, *self.wires])

    def __repr__(self) -> str:
        # Operations that hold this one hash its printed form, so that must tell contents apart.
        return f"{self.name}(<{self.form.digest[:8].hex()}>, wires={self.wires.tolist()})"


def is_whole(z: Any) -> bool:
    """Whether an exponent is one whole number, of any type."""
    return qml.math.ndim(z) == 0 and float(z).is_integer()


def added_wires(count: int) -> list[str]:
    """The labels of the work wires that templates add for themselves, and share.

    They are plain labels, since PennyLane cannot invert or control `qml.allocate`.
    """
    return [f"added_{k}" for k in range(count)]


@qml.register_resources(lambda form: declared(form.counts))
def _gates(wires: Sequence[Hashable], form: Form) -> None:
    list(emit(form, [*wires, *added_wires(form.added)]))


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


def _power_resources(base_params: dict[str, Form], z: int, **_: Any) -> dict[Any, int]:
    return {resource_rep(RoutineOp, form=base_params["form"].adjoint()): -int(z)}


@qml.register_condition(lambda z, **_: is_whole(z) and z < 0)
@qml.register_resources(_power_resources)
def _negative_power(base: RoutineOp, z: int, **_: Any) -> None:
    for _step in range(-int(z)):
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
    qml.add_decomps(f"Pow({kind.__name__})", _negative_power)
    qml.add_decomps(f"C({kind.__name__})", _under_controls)


def idealised(op: Operator) -> str:
    """Why an operation of the simulator's form has no meaningful count."""
    return (
        f"{op.name} is the simulator's form of a circuit, with ideal lookups, and its gates are "
        "not those that are costed: count QubitizationWalk(HamiltonianEncoding(design)) instead"
    )


def _refuse(op: Operator) -> NoReturn:
    raise InputError(idealised(op))


_add_rules(RoutineOp)
teach_estimator(ControlHook, _refuse)
teach_estimator(RoutineOp, lambda op: RoutineCost(op.name, op.form, op.wires))
