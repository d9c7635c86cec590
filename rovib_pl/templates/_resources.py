"""The gate set that circuits are counted in, and a tally over it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from rovib_pl.circuits.primitives.gates import T_PER_ROTATION, T_PER_TOFFOLI
from rovib_pl.errors import InputError
from rovib_pl.templates._compat import read_specs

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


class _GateSet(Mapping[str, float]):
    """The elementary gates that circuits are counted in, each with its cost in T gates.

    It is a read-only mapping, which `qml.decompose` and `pennylane.estimator.estimate` take as
    `gate_set`. A small weight on the Cliffords breaks ties between rules of equal T count.

    Example:
        >>> from rovib_pl.templates import GATE_SET
        >>> GATE_SET["TemporaryAND"], GATE_SET["RZ"]
        (4, 44)
    """

    def __init__(self, weights: dict[str, float]) -> None:
        self._weights = weights

    def __getitem__(self, name: str) -> float:
        return self._weights[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._weights)

    def __len__(self) -> int:
        return len(self._weights)

    def __or__(self, other: Mapping[str, float]) -> dict[str, float]:
        return {**self, **other}

    def __ror__(self, other: Mapping[str, float]) -> dict[str, float]:
        return {**other, **self}

    def copy(self) -> dict[str, float]:
        return dict(self)

    def __repr__(self) -> str:
        return repr(self._weights)


GATE_SET: Mapping[str, float] = _GateSet(
    {**dict.fromkeys(_NO_GATE, 0), **dict.fromkeys(_NO_T + _ESTIMATOR_PAULIS, 1e-3), **_T_COST}
)


@dataclass(frozen=True, repr=False)
class Resources:
    """The gates and wires of a circuit, as `count_resources` and a design's `resources` give them.

    A Toffoli or an AND is 4 T, an AND's measured uncomputation is free, and a rotation is 44 T. A
    gate that depends on a measurement counts as applied.

    Args:
        gates: How often each gate of `GATE_SET` occurs, by PennyLane's name for it.
        wires: The number of wires in all.

    Example:
        >>> from rovib_pl.templates import Resources
        >>> Resources({"TemporaryAND": 3, "Adjoint(TemporaryAND)": 3, "T": 1, "CNOT": 8}, wires=5)
        Resources(toffoli=3, t=13, cnot=8, wires=5)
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
        gates, wires, level = read_specs(specs)
        if level == "device":
            raise InputError(
                'a device replaces measured uncomputation, so counts at level="device" are too '
                "high: use qml.specs(to_gates(qnode)) at its default level"
            )
        return cls(gates, wires)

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
