"""What the rest of the library needs to know about a molecule."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.errors import InputError

# Energies in cm^-1, shape (points,), for a batch of geometries. It takes NumPy arrays without
# compiling anything, and JAX tracers, under which it has first derivatives.
Surface: TypeAlias = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Domain:
    """Where a tabulated surface is known: lower <= measure(geometries) <= upper.

    `measure` gives the table's coordinates, shape (points, len(labels)), and traces as a surface
    does. A side without a bound, as of a periodic axis, is infinite.
    """

    labels: tuple[str, ...]
    lower: np.ndarray
    upper: np.ndarray
    measure: Callable[[Array], Array]

    def margins(self, geometries: Array) -> Array:
        """Distances to the finite bounds, shape (points, bounds): positive inside the table."""
        values = self.measure(geometries)
        below, above = np.isfinite(self.lower), np.isfinite(self.upper)
        sides = [values[:, below] - self.lower[below], self.upper[above] - values[:, above]]
        return namespace(values).concatenate(sides, axis=1)

    def check(self, geometries: np.ndarray) -> None:
        """Raise an InputError that names the coordinate if a geometry is outside the table."""
        values = self.measure(geometries)
        excess = np.maximum(self.lower - values, values - self.upper)
        point, axis = np.unravel_index(np.argmax(excess), excess.shape)
        if excess[point, axis] > 1e-9:
            raise InputError(
                f"the grid reaches {self.labels[axis]} = {values[point, axis]:.6g}, outside the "
                f"table's range {self.lower[axis]:.6g} to {self.upper[axis]:.6g} (angstrom, "
                "radian); extend the table, narrow the grid or ask for fewer levels"
            )


@dataclass(frozen=True, eq=False)
class Rotor:
    """Watson's terms at the equilibrium inertia: sum_a constants[a] (J_a - pi_a)^2, in cm^-1.

    The axes a are the principal ones, and pi_a = sum_kl coriolis[a, k, l] q_k p_l is the
    vibrational angular momentum. A linear molecule has the constant 0 for its own axis.
    """

    constants: np.ndarray
    coriolis: np.ndarray

    @property
    def is_linear(self) -> bool:
        return not self.constants.all()


@dataclass(frozen=True)
class Fit:
    """How well a fitted surface follows its source, in cm^-1.

    `rms_error` is measured on the `unused_points`, or on the fitted ones if there are none.
    `level_shift` is the largest first-order effect on the ground state and the fundamentals. The
    points cover the levels up to about `highest_level`.
    """

    form: str
    points: int
    unused_points: int
    rms_error: float
    level_shift: float
    highest_level: float
    failed_points: int = 0

    def __str__(self) -> str:
        failed = f" ({self.failed_points} failed)" if self.failed_points else ""
        where = f"{self.unused_points} unused points" if self.unused_points else "those points"
        return (
            f"{self.form}, from {self.points} points{failed}; rms error {self.rms_error:.2g} cm^-1 "
            f"on {where}, which moves the low levels by about {self.level_shift:.2g} cm^-1 "
            "(the tolerance does not cover this)"
        )

    def warn_if_beyond(self, level: float) -> None:
        """Warn if a level lies higher than the points reach."""
        if level > self.highest_level:
            warnings.warn(
                f"the level at {level:.0f} cm^-1 rests on a fit whose points cover levels up to "
                f"about {self.highest_level:.0f} cm^-1; its error there is not measured",
                stacklevel=3,
            )


@dataclass(frozen=True, eq=False, repr=False)
class Molecule:
    """Atoms on a potential energy surface, with the exact kinetic operator.

    `builtin`, `molecule_from` and `read_job` make molecules and check their input.

    Args:
        name: What reports call it.
        symbols: Each atom's element.
        masses: Each atom's mass in Da.
        geometry: Positions (atoms, 3) near the minimum, in angstrom.
        surface: Takes geometries (points, atoms, 3) to energies (points,) in cm^-1.
        expansion_order: If it is L, the L-mode expansion about the minimum replaces the surface.
        ceiling: Caps the potential, in cm^-1 on the surface's own zero.
        domain: The range in which a tabulated surface is known.
        fit: The errors of a surface that was fitted to a calculator.

    **Example**

    >>> import dataclasses, rovib_pl
    >>> dataclasses.replace(rovib_pl.builtin("water"), name="D2O", masses=(15.995, 2.014, 2.014))
    <Molecule D2O: O H H>
    """

    name: str
    symbols: tuple[str, ...]
    masses: tuple[float, ...]
    geometry: np.ndarray
    surface: Surface
    expansion_order: int | None = None
    ceiling: float | None = None
    domain: Domain | None = None
    fit: Fit | None = None
    rotor: ClassVar[None] = None  # the exact kinetic operator includes rotation

    def __repr__(self) -> str:
        return f"<Molecule {self.name}: {' '.join(self.symbols)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A force field or a reduced model: a surface of its own coordinates, and a constant metric.

    Args:
        name: What reports call it.
        labels: Each coordinate's name.
        periods: Each coordinate's period, or None if it has none.
        metric: The kinetic operator is -(1/2) sum_ij metric[i, j] d^2 / dq_i dq_j, in cm^-1.
        geometry: A point near the minimum.
        surface: Takes coordinates (points, modes) to energies (points,) in cm^-1.
        expansion_order: If it is L, the L-mode expansion about the minimum replaces the surface.
        ceiling: Caps the potential, in cm^-1 on the surface's own zero.
        domain: The range in which a tabulated surface is known.
        fit: The errors of a surface that was fitted to a calculator or to tables.
        rotor: Watson's rotational and Coriolis terms, without which J must be 0.

    **Example**

    >>> import numpy as np, rovib_pl
    >>> metric, start = np.array([[1000.0]]), np.zeros(1)
    >>> rovib_pl.Model("spring", ("q",), (None,), metric, start, lambda q: 500 * q[:, 0] ** 2)
    <Model spring: 1 mode>
    """

    name: str
    labels: tuple[str, ...]
    periods: tuple[float | None, ...]
    metric: np.ndarray
    geometry: np.ndarray
    surface: Surface
    expansion_order: int | None = None
    ceiling: float | None = None
    domain: Domain | None = None
    fit: Fit | None = None
    rotor: Rotor | None = None

    def __repr__(self) -> str:
        modes = f"{len(self.labels)} mode{'s' * (len(self.labels) != 1)}"
        watson = ", Watson's terms" if self.rotor else ""
        return f"<Model {self.name}: {modes}{watson}>"


def provenance(molecule: Molecule | Model) -> dict[str, Any]:
    """Which Hamiltonian stands for the molecule, and the errors of its fit, for reports."""
    if isinstance(molecule, Molecule):
        hamiltonian = "exact kinetic operator"
    elif molecule.rotor is None:
        hamiltonian = "constant metric, without Coriolis or rotational terms"
    else:
        hamiltonian = "Watson's, with Coriolis terms at the equilibrium inertia"
        if molecule.rotor.is_linear and len(molecule.labels) > 1:
            hamiltonian += "; linear, so the levels are the band origins of every l"
    fit = molecule.fit
    return {
        "hamiltonian": hamiltonian,
        "surface_fit": fit
        and {
            "form": fit.form,
            "points": fit.points,
            "failed_points": fit.failed_points,
            "unused_points": fit.unused_points,
            "rms_error_cm1": fit.rms_error,
            "level_shift_cm1": fit.level_shift,
            "highest_level_cm1": fit.highest_level,
        },
    }
