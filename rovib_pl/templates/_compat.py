"""Every use of PennyLane's private or unstable names, so that a release is met in one place."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, Self

import pennylane as qml
from pennylane.decomposition import CompressedResourceOp, DecompositionRule, resource_rep
from pennylane.decomposition.reconstruct import get_decomp_kwargs
from pennylane.devices.default_qubit import _special_operator_support
from pennylane.devices.qubit import apply_operation
from pennylane.estimator import ResourceOperator
from pennylane.estimator.resource_mapping import _map_to_resource_op
from pennylane.io.qualtran_io import _map_to_bloq
from pennylane.operation import Operation, Operator
from pennylane.ops import Adjoint
from pennylane.queuing import AnnotatedQueue
from pennylane.wires import Wires


class ControlHook:
    """Gives an operation a controlled form of its own."""

    def behind(self, control: Hashable) -> Operation:
        """The cheap form of this operation under one control wire."""
        raise NotImplementedError

    def _controlled(self, wire: Hashable) -> Operation:
        # The only hook that qml.ctrl offers while the graph system is off.
        return self.behind(wire)


class StaticOperation(ControlHook, Operation):
    """An operation with no trainable data, given wholly by its wires and a hashable `form`.

    Copies are rebuilt without the subclass's constructor, which may take any arguments.
    """

    num_params = 0
    grad_method = None
    resource_keys = frozenset({"form"})

    def __init__(self, form: Hashable, wires: Iterable[Hashable]) -> None:
        self._hyperparameters = {"form": form}
        super().__init__(wires=Wires(list(wires)))

    @property
    def resource_params(self) -> dict[str, Any]:
        return dict(self.hyperparameters)

    @property
    def hash(self) -> int:
        return hash((self.name, self.wires, self.hyperparameters["form"]))

    @classmethod
    def _unflatten(cls, data: Iterable[Any], metadata: Any) -> Self:
        wires, hyperparameters = metadata
        op = cls.__new__(cls)
        StaticOperation.__init__(op, dict(hyperparameters)["form"], wires)
        return op


class NamedCost(ResourceOperator):
    """An operator of pennylane.estimator that is given wholly by a name and a hashable `form`."""

    resource_keys = frozenset({"name", "form"})

    def __init__(self, name: str, form: Hashable, wires: Sequence[Hashable]) -> None:
        self.name, self.form, self.num_wires = name, form, len(wires)
        super().__init__(wires=wires)

    @property
    def resource_params(self) -> dict[str, Any]:
        return {"name": self.name, "form": self.form}


def resource_key(op: Operator) -> CompressedResourceOp:
    """What operations that decompose alike have in common."""
    return resource_rep(type(op), **op.resource_params)


def read_specs(specs: Any) -> tuple[dict[str, int], int, object]:
    """The gates, the number of wires and the level, from `qml.specs` or a tape's `specs`."""
    resources = specs["resources"]
    return resources.gate_types, resources.num_allocs, getattr(specs, "level", None)


def teach_qualtran(kind: type[Operation], convert: Callable[[Any], Any]) -> None:
    """Have `qml.to_bloq` map every operation of this kind through `convert`."""
    usual = _map_to_bloq.dispatch(object)

    @_map_to_bloq.register(kind)
    def _(op: Operation, custom_mapping: Any = None, **options: Any) -> Any:
        if custom_mapping and op in custom_mapping:
            return usual(op, custom_mapping=custom_mapping, **options)
        return convert(op)


def teach_estimator(kind: type, convert: Callable[[Any], ResourceOperator]) -> None:
    """Have pennylane.estimator cost every operation of this kind through `convert`."""
    _map_to_resource_op.register(kind, convert)


def apply_rule(rule: DecompositionRule, op: Operator) -> list[Operator]:
    """The operations that a decomposition rule gives for `op`."""
    with AnnotatedQueue() as queue:
        rule(*op.parameters, wires=op.wires, **get_decomp_kwargs(op))
    return queue.queue


def teach_default_qubit(kind: type[Operation], kernel: Callable[..., Any]) -> None:
    """Have default.qubit keep every operation of this kind whole, and apply it by `kernel`."""
    _special_operator_support[kind.__name__] = lambda _: True
    apply_operation.register(kind, kernel)
    usual = apply_operation.dispatch(Adjoint)

    # Adjoint differentiation wraps operations after they have been decomposed.
    @apply_operation.register(Adjoint)
    def _(op: Adjoint, *args: Any, **kwargs: Any) -> Any:
        if isinstance(op.base, kind):
            return kernel(op.base.adjoint(), *args, **kwargs)
        return usual(op, *args, **kwargs)


def innermost(op: Operator) -> Operator:
    """An operation without the adjoints, controls and powers around it."""
    return innermost(op.base) if isinstance(op, qml.ops.SymbolicOp) else op


def _qsvt_has_matrix(op: qml.QSVT) -> bool:
    return not isinstance(innermost(op.hyperparameters["UA"]), ControlHook)


# qml.QSVT claims a matrix whatever it holds, so devices multiply out dense ones. Around our
# operations alone it now claims none, and is decomposed. Its projectors span the same wires, so
# default.qubit decomposes those too once their matrix would pass 16 MB.
qml.QSVT.has_matrix = property(_qsvt_has_matrix)
for _name in ("PCPhase", "C(PCPhase)", "Adjoint(PCPhase)"):
    _special_operator_support[_name] = lambda op: len(op.wires) <= 10
