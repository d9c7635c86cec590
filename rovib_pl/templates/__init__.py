"""PennyLane templates, and the tools that count a circuit's resources."""

from rovib_pl.templates._resources import GATE_SET, Resources
from rovib_pl.templates._tracking import count_resources, to_gates

__all__ = ["GATE_SET", "Resources", "count_resources", "to_gates"]
