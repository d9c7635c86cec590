"""Old names, kept until their users have moved."""

from rovib_pl.circuits.blocks.ideal import IdealGates as Gates  # noqa: F401
from rovib_pl.circuits.blocks.ideal import Offset, Orthogonal, Select, inverse  # noqa: F401
