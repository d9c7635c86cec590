"""PSB3, the penta-2,4-dieniminium cation, as a model with two states and three modes.

Marsili, Olivucci, Lauvergnat and Agostini, J. Chem. Theory Comput. 16, 6032 (2020). The modes are
the bond-length alternation in angstrom, the central torsion (0 is cis) and the hydrogen
out-of-plane angle.
"""

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.molecules.molecule import Model
from rovib_pl.molecules.surfaces.chunks import chunked
from rovib_pl.molecules.units import BOHR, HARTREE

_KCAL_PER_MOL = HARTREE / 627.509  # the model's own conversion
_ALTERNATION_AT_MINIMUM = 0.0912615
_METRIC_IN_ATOMIC_UNITS = np.array(
    [[7.981e-05, 0.0, 0.0], [0.0, 2.599e-05, 4.025e-05], [0.0, 4.025e-05, 4.0375e-04]]
)


def psb3() -> Model:
    """The model on its adiabatic ground state, which has a cusp where the two states meet."""
    scale = np.array([BOHR, 1.0, 1.0])
    return Model(
        "psb3",
        labels=("alternation", "torsion", "wag"),
        periods=(None, 2 * np.pi, None),
        metric=HARTREE * _METRIC_IN_ATOMIC_UNITS * np.outer(scale, scale),
        geometry=np.array([_ALTERNATION_AT_MINIMUM, np.pi, 0.0]),
        surface=chunked(_ground_state),
    )


def diabatic_elements(points: Array) -> tuple[Array, Array, Array]:
    """The smooth elements V11, V22 and V12 in cm^-1, at coordinates of shape (points, 3)."""
    xp = namespace(points)
    alternation, torsion, wag = points[:, 0], points[:, 1], points[:, 2]
    twist = torsion - wag / 2
    twisted = xp.sin(twist) ** 2
    wagging = 155.749 * xp.sin(wag / 4) ** 2
    first = (
        twisted * (_morse(alternation - 0.025079167, 3733.5) + 54.633)
        + (1 - twisted) * _morse(alternation - _ALTERNATION_AT_MINIMUM, 1097.19)
        + 3.8008 * xp.cos(twist / 2) ** 2
        + wagging
    )
    parabola = 437.068 * alternation**2 + 16.7317 * alternation + 7.35468
    second = (1 + 5.95221 * twisted) * parabola + 88.517 * (1 - twisted) + wagging
    coupling = 24.0358 * xp.sin(2 * twist)
    return _KCAL_PER_MOL * first, _KCAL_PER_MOL * second, _KCAL_PER_MOL * coupling


def _morse(displacement: Array, force_constant: float) -> Array:
    depth = 2000.0
    steepness = np.sqrt(force_constant / (2 * depth))
    return depth * namespace(displacement).expm1(-steepness * displacement) ** 2


def _ground_state(points: Array) -> Array:
    first, second, coupling = diabatic_elements(points)
    return (first + second) / 2 - namespace(points).hypot((first - second) / 2, coupling)
