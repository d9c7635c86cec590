"""Watson's terms against closed forms."""

import itertools

import numpy as np
import pytest

import rovib_pl
from rovib_pl.errors import InputError
from rovib_pl.molecules.force_fields.field import ForceField, watson_rotor


def harmonic(wavenumbers, constants, zetas):
    wavenumbers = np.array(wavenumbers, dtype=float)
    rotor = watson_rotor(np.array(constants, dtype=float), zetas, wavenumbers)
    return ForceField(wavenumbers, {}, rotor)


def levels_on_a_small_grid(model, count, j):
    grid = rovib_pl.start_grid(model, count=1, sizes=6, families="hermite")
    return rovib_pl.grid_levels(model, grid, count, j)


def test_an_asymmetric_top_without_coriolis_coupling():
    a, b, c = 9.0, 1.3, 1.1
    field = harmonic([1000, 1500], [c, a, b], np.zeros((3, 2, 2)))
    expected = 1250 - (a + b + c) / 4 + np.array([b + c, a + c, a + b])
    assert rovib_pl.levels(field.model("top"), 3, j=1).energies == pytest.approx(expected, abs=0.01)
    with pytest.raises(InputError, match="without Watson's terms"):
        rovib_pl.levels(field.model("top", coriolis=False), 3, j=1)


def test_a_spherical_top_couples_j_and_l_with_the_right_sign():
    """With zeta = 1 the energy is B R(R + 1). The other sign would reverse the three groups."""
    # One particle's motions along x, y and z.
    zetas = np.cross(np.eye(3)[:, None], np.eye(3)).transpose(2, 0, 1)
    model = harmonic([1000] * 3, [2.0] * 3, zetas).model("top")
    fundamental = levels_on_a_small_grid(model, 12, 1)[3:] - 2500 + 1.5
    expected = [[2.0 * r * (r + 1)] * (2 * r + 1) for r in (0, 1, 2)]
    assert fundamental == pytest.approx([*itertools.chain(*expected)], abs=0.05)


def test_coriolis_coupling_of_two_modes_shifts_their_combination():
    zetas = np.zeros((3, 2, 2))
    zetas[2] = [[0, 0.8], [-0.8, 0]]
    model = harmonic([1000, 1700], [1e-9, 1e-9, 0.5], zetas).model("pair")
    ground, first, second, _, both = rovib_pl.levels(model, 5, tolerance=1e-3).energies
    x12 = 0.5 * 0.8**2 * (1000 / 1700 + 1700 / 1000)  # the Coriolis part of second-order theory
    assert both - first - second + ground == pytest.approx(x12, abs=0.01)


def test_a_diatomic_field_rotates():
    model = harmonic([2000], [1.9, 1.9, 0], np.zeros((3, 1, 1))).model("diatomic")
    assert rovib_pl.levels(model, 2, j=2).energies == pytest.approx([1011.4, 3011.4], abs=0.01)
