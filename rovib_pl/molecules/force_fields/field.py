"""A polynomial force field in dimensionless normal coordinates."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.molecule import Model, Rotor
from rovib_pl.molecules.surfaces.series import force_field_model

# Coefficients in cm^-1 by their modes, which ascend from 0: the key (0, 0, 2) is q0^2 q2.
Terms: TypeAlias = Mapping[tuple[int, ...], float]

MAX_MODES = 200  # terms are held as a table of (terms, modes), and grow as the cube of the modes


@dataclass(frozen=True, eq=False)
class ForceField:
    """H = sum_k (w_k / 2) (p_k^2 + q_k^2) + the monomials of `terms`, with w the `wavenumbers`.

    `rotor` holds Watson's terms, if the geometry and the normal modes are known.
    """

    wavenumbers: np.ndarray
    terms: Terms
    rotor: Rotor | None = None
    labels: tuple[str, ...] | None = None

    def model(self, name: str, coriolis: bool = True) -> Model:
        """The Hamiltonian, with Watson's terms if they are known and `coriolis` is true."""
        rotor = self.rotor if coriolis else None
        terms = dict(self.terms)
        if rotor is not None and not rotor.is_linear:
            terms[()] = terms.get((), 0.0) - rotor.constants.sum() / 4  # Watson's pseudopotential
        powers = np.zeros((len(terms), len(self.wavenumbers)), dtype=int)
        for row, modes in zip(powers, terms, strict=True):
            for mode in modes:
                row[mode] += 1
        coefficients = np.array(list(terms.values()))
        model = force_field_model(name, self.wavenumbers, powers, coefficients, self.labels)
        return replace(model, rotor=rotor)

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The field as arrays for numpy.savez, without its labels."""
        order = max(map(len, self.terms))
        rotor = self.rotor
        return {
            "wavenumbers": self.wavenumbers,
            "modes": np.array([key + (-1,) * (order - len(key)) for key in self.terms], np.int16),
            "coefficients": np.array(list(self.terms.values())),
            **({"rotation": rotor.constants, "coriolis": rotor.coriolis} if rotor else {}),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "ForceField":
        keys = (tuple(int(k) for k in row if k >= 0) for row in arrays["modes"].tolist())
        terms = dict(zip(keys, arrays["coefficients"].tolist(), strict=True))
        rotor = Rotor(arrays["rotation"], arrays["coriolis"]) if "rotation" in arrays else None
        return cls(arrays["wavenumbers"], terms, rotor)


def from_derivatives(derivatives: Terms) -> dict[tuple[int, ...], float]:
    """The monomial coefficients of a Taylor series whose derivatives are each listed once."""
    return {
        modes: value / math.prod(map(math.factorial, Counter(modes).values()))
        for modes, value in derivatives.items()
    }


def watson_rotor(constants: np.ndarray, zetas: np.ndarray, wavenumbers: np.ndarray) -> Rotor:
    """The rotor of these rotational constants and Coriolis zeta matrices (3, modes, modes)."""
    return Rotor(constants, zetas * np.sqrt(wavenumbers / wavenumbers[:, None]))


def check_wavenumbers(wavenumbers: Mapping[str, float], source: str) -> None:
    """Refuse a saddle point, whose imaginary frequencies are given as negative numbers."""
    if not 0 < len(wavenumbers) <= MAX_MODES:
        raise InputError(f"{source} has {len(wavenumbers)} modes; 1 to {MAX_MODES} are allowed")
    for label, value in wavenumbers.items():
        if value < 0:
            raise InputError(
                f"{source} has an imaginary frequency, {-value:.6g}i cm^-1 for mode {label}, so "
                "its geometry is no minimum; optimise the geometry and compute the field again"
            )
        if value == 0:
            raise InputError(f"mode {label} of {source} has no frequency; list vibrations only")


def no_quartic_part(source: str, remedy: str) -> InputError:
    return InputError(f"{source} lacks the quartic part of the force field; {remedy}")
