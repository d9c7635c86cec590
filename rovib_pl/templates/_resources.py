"""The gate set that circuits are counted in, and a tally over it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from rovib_pl.circuits.primitives.gates import T_PER_ROTATION, T_PER_TOFFOLI
from rovib_pl.errors import InputError

_TOFFOLIS = ("Toffoli", "TemporaryAND")
_T_COST = {
    **dict.fromkeys(("T", "Adjoint(T)"), 1),
    **dict.fromkeys(_TOFFOLIS, T_PER_TOFFOLI),
    **dict.fromkeys(("PhaseShift", "RX", "RY", "RZ"), T_PER_ROTATION),
}
_NO_T = (
    *("PauliX", "PauliY", "PauliZ", "Hadamard", "S", "Adjoint(S)", "CNOT", "CZ", "SWAP"),
    *("Adjoint(TemporaryAND)", "MidMeasureMP"),
)
_NO_GATE = ("Identity", "GlobalPhase", "Barrier", "Snapshot", "Allocate", "Deallocate")
_ESTIMATOR_PAULIS = ("X", "Y", "Z")

# A small weight on the Cliffords breaks ties between rules of equal T count.
GATE_SET: Mapping[str, float] = MappingProxyType(
    {**dict.fromkeys(_NO_GATE, 0), **dict.fromkeys(_NO_T + _ESTIMATOR_PAULIS, 1e-3), **_T_COST}
)


@dataclass(frozen=True, repr=False)
class Resources:
    """How often each gate of GATE_SET occurs, by PennyLane's name for it, and the wires in all.

    A gate that depends on a measurement counts as applied.
    """

    gates: dict[str, int]
    wires: int

    def __post_init__(self) -> None:
        gates: Counter[str] = Counter()
        for name, number in self.gates.items():
            plain = name[len("Conditional(") : -1] if name.startswith("Conditional(") else name
            if plain not in GATE_SET:
                raise InputError(f"{plain} is not an elementary gate: apply to_gates to the QNode")
            if number and plain not in _NO_GATE:
                gates[plain] += int(number)
        object.__setattr__(self, "gates", dict(sorted(gates.items())))

    @classmethod
    def from_specs(cls, specs: Any) -> "Resources":
        """Sum up what `qml.specs` gives for a QNode to which `to_gates` was applied."""
        resources = specs["resources"]
        return cls(resources.gate_types, resources.num_allocs)

    @property
    def toffoli(self) -> int:
        """Toffolis and temporary ANDs."""
        return sum(self.gates.get(name, 0) for name in _TOFFOLIS)

    @property
    def t(self) -> int:
        """T gates in all, those inside Toffolis and rotations included."""
        return sum(cost * self.gates.get(name, 0) for name, cost in _T_COST.items())

    @property
    def cnot(self) -> int:
        """CNOT gates, apart from those inside Toffolis."""
        return self.gates.get("CNOT", 0)

    def __repr__(self) -> str:
        return (
            f"Resources(toffoli={self.toffoli}, t={self.t}, cnot={self.cnot}, wires={self.wires})"
        )
