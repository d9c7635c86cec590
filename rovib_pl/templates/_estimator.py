"""A routine's counts as pennylane.estimator wants them."""

from typing import Any

import pennylane.estimator as qre

from rovib_pl.circuits.primitives.gates import INVERSE, Gate
from rovib_pl.errors import InputError
from rovib_pl.templates._compat import NamedCost
from rovib_pl.templates._forms import Form

# The estimator has no measurement. The other three gates are the adjoints of these.
_OPERATORS: dict[Gate, type[qre.ResourceOperator]] = {
    Gate.X: qre.X,
    Gate.Z: qre.Z,
    Gate.H: qre.Hadamard,
    Gate.S: qre.S,
    Gate.T: qre.T,
    Gate.CNOT: qre.CNOT,
    Gate.CZ: qre.CZ,
    Gate.SWAP: qre.SWAP,
    Gate.TOFFOLI: qre.Toffoli,
    Gate.AND: qre.TemporaryAND,
    Gate.PHASE: qre.PhaseShift,
}


class RoutineCost(NamedCost):
    """The estimator's view of a template.

    It allocates only the work wires that the operation was not given: the estimator already counts
    every wire that a QNode names.
    """

    @staticmethod
    def tracking_name(name: str, form: Form) -> str:
        return name

    @classmethod
    def resource_rep(cls, name: str, form: Form) -> qre.CompressedResourceOp:
        return qre.CompressedResourceOp(cls, form.held, {"name": name, "form": form})

    @classmethod
    def resource_decomp(cls, name: str, form: Form) -> list[Any]:
        gates = [
            qre.GateCount(_representation(kind), number)
            for kind, number in form.counts.items()
            if kind is not Gate.MEASURE
        ]
        extra = form.added
        return [qre.Allocate(extra), *gates, qre.Deallocate(extra)] if extra else gates

    @classmethod
    def pow_resource_decomp(
        cls, pow_z: int, target_resource_params: dict[str, Any]
    ) -> list[qre.GateCount]:
        name, form = target_resource_params["name"], target_resource_params["form"]
        if pow_z != int(pow_z):
            raise InputError(f"{name} has whole powers only; got {pow_z}")
        once = cls.resource_rep(name, form.adjoint() if pow_z < 0 else form)
        return [qre.GateCount(once, abs(int(pow_z)))]

    @classmethod
    def adjoint_resource_decomp(cls, target_resource_params: dict[str, Any]) -> list[qre.GateCount]:
        name, form = target_resource_params["name"], target_resource_params["form"]
        return [qre.GateCount(cls.resource_rep(f"Adjoint({name})", form.adjoint()))]

    @classmethod
    def controlled_resource_decomp(
        cls, num_ctrl_wires: int, num_zero_ctrl: int, target_resource_params: dict[str, Any]
    ) -> list[qre.GateCount]:
        name, form = target_resource_params["name"], target_resource_params["form"]
        flips = [qre.GateCount(qre.X.resource_rep(), 2 * num_zero_ctrl)] if num_zero_ctrl else []
        return [*flips, qre.GateCount(cls.resource_rep(f"C({name})", form.behind(num_ctrl_wires)))]


def _representation(kind: Gate) -> qre.CompressedResourceOp:
    if kind in _OPERATORS:
        return _OPERATORS[kind].resource_rep()
    return qre.Adjoint.resource_rep(_OPERATORS[INVERSE[kind]].resource_rep())
