"""Track the resources of a PennyLane workflow. Copy this file, and put in your own table and QNode.

Run it with `python track_resources.py`.
"""

import numpy as np
import pennylane as qml
import pennylane.estimator as qre

from rovib_pl.templates import (
    DiagonalEncoding,
    PhaseGradient,
    QubitizationWalk,
    Resources,
    SparseEncoding,
    SumEncoding,
    count_resources,
    harmonic_momentum,
    to_gates,
)

# 1. Design each circuit from your data. Here the operator is a diagonal plus a momentum.
diagonal = DiagonalEncoding.design(np.arange(16) + 0.5, tolerance=1e-3, centred=True)
momentum = SparseEncoding.design(harmonic_momentum(16), tolerance=1e-3)
operator = SumEncoding.design([diagonal, momentum], [1.0, 0.3], tolerance=1e-2)
walk = QubitizationWalk.design(operator)
gradient = PhaseGradient.design(walk.sizes["gradient_wires"])

# 2. A design knows its registers, so the wires can be laid out now.
wires = qml.registers(walk.sizes)


# 3. Write the QNode as usual. null.qubit takes any number of wires, and simulates nothing.
@qml.qnode(qml.device("null.qubit"))
def workflow(phase_bits: int) -> qml.measurements.MeasurementProcess:
    phase_wires = [f"phase {bit}" for bit in range(phase_bits)]
    PhaseGradient(gradient, gradient_wires=wires["gradient_wires"], work_wires=wires["work_wires"])
    qml.QuantumPhaseEstimation(QubitizationWalk(walk, **wires), estimation_wires=phase_wires)
    return qml.probs(phase_wires[:1])


if __name__ == "__main__":
    print(f"zeta {operator.zeta:.3f}, error {operator.error:.1e}, registers {walk.sizes}")
    print("one step:", walk.resources)

    # 4. Count it. A small circuit can be lowered gate by gate, and all three routes agree.
    small = Resources.from_specs(qml.specs(to_gates(workflow))(3))
    print("3 phase bits, by qml.specs:", small)
    assert count_resources(workflow, 3) == small
    assert qre.estimate(workflow)(3).gate_counts["Toffoli"] == small.toffoli

    # count_resources emits no gate of the walk, so 1e12 steps are no harder.
    print("40 phase bits:", count_resources(workflow, 40))
