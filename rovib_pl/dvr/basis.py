"""One coordinate's basis: a rule, shifted and stretched by parameters that JAX can tune."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from jax.tree_util import register_dataclass

from rovib_pl._arrays import Array, namespace
from rovib_pl.dvr import rules
from rovib_pl.errors import InputError

MAX_SIZE = 2048  # a rule's matrices are dense, and take the cube of this to make


@dataclass(frozen=True)
class Family:
    """A kind of basis: its rule, and the names of the parameters that shift and stretch it."""

    rule: Callable[..., rules.Rule]
    shift: str | None
    stretch: str | None

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(name for name in (self.shift, self.stretch) if name)


FAMILIES = {
    "hermite": Family(rules.hermite, "r0", "omega"),
    "morse": Family(rules.morse, "r0", "omega"),
    "potential-optimised": Family(rules.potential_optimised, "r0", "omega"),
    "sinc": Family(rules.sinc, "centre", "half_width"),
    "lobatto": Family(rules.lobatto, "centre", "half_width"),
    "fourier": Family(rules.fourier, "centre", None),
    "legendre": Family(rules.legendre, "centre", "theta_max"),
    "legendre-from-0": Family(rules.legendre, None, "theta_max"),
    "legendre-to-pi": Family(rules.legendre, None, "theta_max"),
    "legendre-full": Family(rules.legendre, None, None),
}
POLAR_FAMILIES = ("legendre-from-0", "legendre-to-pi", "legendre-full")


@register_dataclass
@dataclass(frozen=True, eq=False)
class Basis:
    """`size` functions of one of FAMILIES. The values of `parameters` are the pytree's leaves.

    `unit` sets the length scale where the parameters do not: a family with `omega` has the
    oscillator length sqrt(unit / omega), so that `unit` is hbar^2 / mass in cm^-1, and a Fourier
    basis has the period `unit`. `shape` holds any further arguments of the family's rule.
    """

    family: str = field(metadata={"static": True})
    size: int = field(metadata={"static": True})
    parameters: dict[str, Array]
    unit: float = field(default=1.0, metadata={"static": True})
    shape: tuple[float, ...] = field(default=(), metadata={"static": True}, repr=False)

    @property
    def rule(self) -> rules.Rule:
        return FAMILIES[self.family].rule(self.size, *self.shape)

    @property
    def scale(self) -> Array:
        """The change in the coordinate for a unit change in the rule's x."""
        stretch = FAMILIES[self.family].stretch
        if stretch is None:
            return self.unit / (2 * np.pi) if self.family == "fourier" else np.pi / 2
        value = self.parameters[stretch]
        return (self.unit / value) ** 0.5 if stretch == "omega" else value

    @property
    def centre(self) -> Array:
        """The coordinate at the rule's x = 0."""
        shift = FAMILIES[self.family].shift
        if shift is None:
            return np.pi - self.scale if self.family == "legendre-to-pi" else self.scale
        return self.parameters[shift]

    @property
    def points(self) -> Array:
        return self.centre + self.scale * self.rule.nodes

    @property
    def derivative(self) -> Array:
        """d/dq on the points."""
        return self.rule.derivative / self.scale

    @property
    def kinetic(self) -> Array:
        """The exact matrix of (d/dq)' (d/dq) on the points, which has no ghost level."""
        return self.rule.kinetic / self.scale**2

    def functions(self, q: np.ndarray) -> np.ndarray:
        """The DVR's functions at `q`, shape (len(q), size), orthonormal with plain dq.

        Function p is positive at point p and zero at the others, or nearly so.
        """
        x = (np.asarray(q, dtype=float) - float(self.centre)) / float(self.scale)
        return self.rule.functions(x) / np.sqrt(float(self.scale))

    def measure(self, q: Array) -> tuple[Array, Array]:
        """The first two derivatives of log(w) / 2, if the functions are orthonormal with w dq."""
        if FAMILIES[self.family].rule is not rules.legendre:
            return 0.0, 0.0
        rate = np.pi / 2 / self.scale
        tangent = namespace(self, q).tan(rate * (q - self.centre))
        return -rate * tangent / 2, -(rate**2) * (1 + tangent**2) / 2

    def placed(self, centre: float, scale: float) -> "Basis":
        """This basis with the given centre and scale, as far as its family lets them vary."""
        family = FAMILIES[self.family]
        stretch = self.unit / scale**2 if family.stretch == "omega" else scale
        named = ((family.shift, centre), (family.stretch, stretch))
        return replace(self, parameters={name: float(value) for name, value in named if name})

    def to_json(self) -> dict[str, Any]:
        parameters = {name: float(value) for name, value in self.parameters.items()}
        shape = {"shape": list(self.shape)} if self.shape else {}
        return {"family": self.family, "size": self.size, **parameters, "unit": self.unit, **shape}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Basis":
        check_family_and_size(data["family"], data["size"])
        parameters = {name: float(data[name]) for name in FAMILIES[data["family"]].parameters}
        shape = tuple(float(value) for value in data.get("shape", ()))
        return cls(data["family"], data["size"], parameters, float(data["unit"]), shape)


def check_family_and_size(family: str, size: int) -> None:
    if family not in FAMILIES:
        raise InputError(f"unknown basis family {family!r}; choose from {', '.join(FAMILIES)}")
    if isinstance(size, bool) or not isinstance(size, int) or not 2 <= size <= MAX_SIZE:
        raise InputError(f"a basis needs a whole number of 2 to {MAX_SIZE} points, not {size!r}")
