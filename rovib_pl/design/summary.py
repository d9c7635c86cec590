"""What it takes to rebuild a design and to compare it with others, without its circuit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from rovib_pl.design.problem import Settings
from rovib_pl.hamiltonian.grid import Grid


class DesignRank(NamedTuple):
    """How designs compare: by the limits that they miss, by what they cannot claim, and by cost."""

    excess_error: float
    excess_qubits: int
    is_tuned: bool
    is_estimated: bool
    cost: int

    @property
    def misses_limits(self) -> bool:
        return bool(self.excess_error or self.excess_qubits)

    def claims_less_than(self, other: "DesignRank") -> bool:
        return (self.is_tuned, self.is_estimated) > (other.is_tuned, other.is_estimated)


@dataclass(frozen=True, eq=False)
class Summary:
    """A few of a Design's figures, whose JSON has the same keys as the Design's own."""

    grid: Grid
    ceiling: float | None
    encoding: str
    precision: Mapping[str, Any]
    t_count: int
    logical_qubits: int
    max_level_error: float
    qpe_error: float
    verified: bool
    tuned_because: str | None

    def rank(self, settings: Settings) -> DesignRank:
        qubits = self.logical_qubits
        return DesignRank(
            max(self.max_level_error + self.qpe_error - settings.tolerance, 0.0),
            max(qubits - (settings.max_qubits or qubits), 0),
            self.tuned_because is not None,
            not self.verified,
            self.t_count * (qubits if settings.objective == "volume" else 1),
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "grid": self.grid.to_json(),
            "ceiling_cm1": self.ceiling,
            "encoding": self.encoding,
            "precision": dict(self.precision),
            "t_count": self.t_count,
            "logical_qubits": self.logical_qubits,
            "max_level_error_cm1": self.max_level_error,
            "qpe_error_cm1": self.qpe_error,
            "verified": self.verified,
            "tuned_because": self.tuned_because,
        }

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> "Summary":
        ceiling, because = record["ceiling_cm1"], record.get("tuned_because")
        if ceiling is not None and not math.isfinite(ceiling):
            raise ValueError(f"the ceiling is {ceiling}")
        return cls(
            Grid.from_json(record["grid"]),
            None if ceiling is None else float(ceiling),
            str(record["encoding"]),
            dict(record["precision"]),
            int(record["t_count"]),
            int(record["logical_qubits"]),
            float(record["max_level_error_cm1"]),
            float(record["qpe_error_cm1"]),
            bool(record["verified"]),
            None if because is None else str(because),
        )
