"""The elementary gates, and tallies of them under the one cost convention."""

import enum
from collections.abc import ItemsView, Iterable, Iterator, Mapping

T_PER_TOFFOLI = 4  # the cost of an AND, which gives a Toffoli with one measurement
T_PER_ROTATION = 44  # the figure that pennylane.estimator charges for an RZ accurate to 1e-9


class Gate(enum.Enum):
    """An elementary gate. Controls come first among its wires, the target last."""

    X = "X"
    Z = "Z"
    H = "H"
    S = "S"
    S_DAGGER = "S_DAGGER"
    T = "T"
    T_DAGGER = "T_DAGGER"
    CNOT = "CNOT"
    CZ = "CZ"
    SWAP = "SWAP"
    TOFFOLI = "TOFFOLI"
    AND = "AND"  # a Toffoli whose target starts in |0>
    UNAND = "UNAND"  # its measured uncomputation: the target ends in |0>, for no T gate
    PHASE = "PHASE"  # diag(1, exp(i angle)); only for one-off work, such as a gradient state
    MEASURE = "MEASURE"  # in the Z basis, then reset to |0>

    __hash__ = object.__hash__  # Enum's own is Python code, and tallies hash gates all the time


INVERSE = {
    Gate.S: Gate.S_DAGGER,
    Gate.S_DAGGER: Gate.S,
    Gate.T: Gate.T_DAGGER,
    Gate.T_DAGGER: Gate.T,
    Gate.AND: Gate.UNAND,
    Gate.UNAND: Gate.AND,
}


class Counts(Mapping[Gate, int]):
    """How often each gate occurs, in Python integers. A conditioned gate counts as applied."""

    def __init__(self, gates: Mapping[Gate, int] | None = None) -> None:
        self._gates = {gate: int(number) for gate, number in (gates or {}).items() if number}

    @staticmethod
    def total(parts: Iterable[Mapping[Gate, int]]) -> "Counts":
        """The sum of several tallies."""
        tally: dict[Gate, int] = {}
        for part in parts:
            for gate, number in part.items():
                tally[gate] = tally.get(gate, 0) + int(number)
        return Counts(tally)

    def __getitem__(self, gate: Gate) -> int:
        return self._gates.get(gate, 0)

    def __contains__(self, gate: object) -> bool:
        return gate in self._gates

    def __iter__(self) -> Iterator[Gate]:
        return iter(self._gates)

    def items(self) -> ItemsView[Gate, int]:
        return self._gates.items()

    def __len__(self) -> int:
        return len(self._gates)

    def __add__(self, other: Mapping[Gate, int]) -> "Counts":
        return Counts.total((self, other))

    def __mul__(self, times: int) -> "Counts":
        return Counts({gate: number * int(times) for gate, number in self.items()})

    __rmul__ = __mul__

    def __repr__(self) -> str:
        return f"Counts({', '.join(f'{gate.name}={n}' for gate, n in self.items())})"

    @property
    def toffoli(self) -> int:
        """Toffolis and ANDs."""
        return self[Gate.TOFFOLI] + self[Gate.AND]

    @property
    def t(self) -> int:
        """T gates in all, those inside Toffolis and rotations included."""
        bare = self[Gate.T] + self[Gate.T_DAGGER]
        return bare + T_PER_TOFFOLI * self.toffoli + T_PER_ROTATION * self[Gate.PHASE]

    @property
    def cnot(self) -> int:
        """CNOT gates, apart from those inside Toffolis."""
        return self[Gate.CNOT]
