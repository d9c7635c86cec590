"""Every use of PennyLane's private names, so that a new release is met in one place."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, Self

from pennylane.decomposition import DecompositionRule
from pennylane.decomposition.reconstruct import get_decomp_kwargs
from pennylane.devices.default_qubit import _special_operator_support
from pennylane.devices.qubit import apply_operation
from pennylane.estimator import ResourceOperator
from pennylane.estimator.resource_mapping import _map_to_resource_op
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
    """An operation with no trainable data, given wholly by its wires and hyperparameters.

    Copies are rebuilt without the subclass's constructor, which may take any arguments.
    """

    num_params = 0
    grad_method = None

    def __init__(self, wires: Iterable[Hashable], **hyperparameters: Hashable) -> None:
        self._hyperparameters = hyperparameters
        super().__init__(wires=Wires(list(wires)))

    @classmethod
    def _unflatten(cls, data: Iterable[Any], metadata: Any) -> Self:
        wires, hyperparameters = metadata
        op = cls.__new__(cls)
        StaticOperation.__init__(op, wires, **dict(hyperparameters))
        return op


def teach_estimator(kind: type[Operation], convert: Callable[[Any], ResourceOperator]) -> None:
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
