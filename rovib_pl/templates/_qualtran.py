"""A template as a Qualtran bloq whose adjoint and controlled forms are our own."""

from typing import Any

import numpy as np
import pennylane as qml

from rovib_pl.templates._compat import teach_qualtran
from rovib_pl.templates._operation import RoutineOp


class TemplateBloq(qml.io.ToBloq):
    """Qualtran would otherwise invert or control every gate, which costs far more."""

    def __init__(self, op: Any) -> None:
        super().__init__(op, map_ops=True)  # whose counts come from pennylane.estimator

    def adjoint(self) -> "TemplateBloq":
        with qml.QueuingManager.stop_recording():
            return TemplateBloq(qml.adjoint(self.op))

    def get_ctrl_system(self, ctrl_spec: Any) -> tuple[Any, Any]:
        values = np.ravel(ctrl_spec.cvs[0])
        if len(ctrl_spec.cvs) > 1 or ctrl_spec.num_qubits != len(values):
            return super().get_ctrl_system(ctrl_spec)  # the controls are not single qubits
        controls = [f"control {len(self.op.wires) + k}" for k in range(len(values))]
        with qml.QueuingManager.stop_recording():
            bloq = TemplateBloq(qml.ctrl(self.op, controls, values.tolist()))

        def add(builder: Any, ctrl_soqs: Any, in_soqs: Any) -> tuple[Any, Any]:
            wires = builder.add(bloq, qubits=np.append(ctrl_soqs[0], in_soqs["qubits"]))
            first = wires[: len(values)].reshape(np.shape(ctrl_soqs[0]))[()]
            return [first], [wires[len(values) :]]

        return bloq, add


teach_qualtran(RoutineOp, TemplateBloq)
