"""A polynomial in Morse, cosine or plain variables of the coordinates."""

from dataclasses import dataclass

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.molecules.surfaces.polynomial import Polynomial

FORMS = ("morse", "cosine", "plain")


@dataclass(frozen=True)
class Variable:
    """One of 1 - exp(-scale (q - q0)), cos(scale q) - cos(scale q0) and scale (q - q0)."""

    form: str
    reference: float
    scale: float
    periodic: bool

    def __call__(self, coordinate: Array) -> Array:
        xp = namespace(coordinate)
        if self.form == "cosine":
            return xp.cos(self.scale * coordinate) - np.cos(self.scale * self.reference)
        displacement = coordinate - self.reference
        if self.periodic:  # the cut lies opposite the reference, as far away as it can be
            displacement = (displacement + np.pi) % (2 * np.pi) - np.pi
        scaled = self.scale * displacement
        return -xp.expm1(-scaled) if self.form == "morse" else scaled


@dataclass(frozen=True, eq=False)
class Series:
    """The polynomial at coordinates of shape (points, variables)."""

    variables: tuple[Variable, ...]
    polynomial: Polynomial

    def __call__(self, coordinates: Array) -> Array:
        return self.polynomial([y(coordinates[:, i]) for i, y in enumerate(self.variables)])
