"""One-coordinate bases against closed forms."""

import json

import numpy as np
import pytest
from scipy.special import roots_genlaguerre, roots_hermite, roots_legendre

from rovib_pl.dvr import rules
from rovib_pl.dvr.basis import FAMILIES, Basis
from rovib_pl.errors import InputError

SHAPES = {"morse": (30.0,), "potential-optimised": (-7.0, 7.0, 80.0, 2.0, 0.0, 1.0)}


def basis_of(family, size):
    return Basis(family, size, {}, 2 * np.pi, SHAPES.get(family, ())).placed(1.5, 0.7)


def levels(rule, potential, scale=1.0):
    return np.linalg.eigvalsh(
        rule.kinetic / (2 * scale**2) + np.diag(potential(scale * rule.nodes))
    )


@pytest.mark.parametrize("size", [2, 3, 10, 33])
@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_is_a_sound_dvr(family, size):
    basis = basis_of(family, size)
    assert basis.rule.transform @ basis.rule.transform.T == pytest.approx(np.eye(size), abs=1e-11)
    assert (np.diff(basis.points) > 0).all()
    assert basis.kinetic == pytest.approx(basis.kinetic.T, abs=1e-9)
    assert np.linalg.eigvalsh(basis.kinetic)[0] > -1e-9
    copy = Basis.from_json(json.loads(json.dumps(basis.to_json())))
    assert np.array_equal(copy.points, basis.points)
    assert np.array_equal(copy.kinetic, basis.kinetic)


def test_nodes_are_those_of_gaussian_quadrature():
    assert rules.hermite(128).nodes == pytest.approx(roots_hermite(128)[0])
    assert np.sin(np.pi / 2 * rules.legendre(9).nodes) == pytest.approx(roots_legendre(9)[0])
    y = 31 * np.exp(-rules.morse(9, 30.0).nodes / np.sqrt(15.5))
    assert y[::-1] == pytest.approx(roots_genlaguerre(9, 30)[0])


@pytest.mark.parametrize("size", [8, 16, 17])
def test_a_harmonic_mode_has_no_ghost_level(size):
    rule, low = rules.hermite(size), (3 * size - 3) // 4
    assert levels(rule, lambda x: x**2 / 2)[:low] == pytest.approx(np.arange(low) + 0.5)
    cut_off = np.linalg.eigvalsh(rule.derivative.T @ rule.derivative + np.diag(rule.nodes**2)) / 2
    assert cut_off[:low] != pytest.approx(np.arange(low) + 0.5)


@pytest.mark.parametrize(
    ("rule", "scale"),
    [
        (rules.hermite(40), 0.8),
        (rules.morse(30, 40.0), 1),
        (rules.sinc(60), 9),
        (rules.lobatto(80), 9),
    ],
)
def test_morse_levels_and_slopes(rule, scale):
    found = levels(rule, lambda x: 50 * (1 - np.exp(-x / 10)) ** 2, scale)[:4]
    quanta = np.arange(4) + 0.5
    assert found == pytest.approx(quanta - quanta**2 / 200, abs=1e-6)
    ground = np.linalg.eigh(rule.kinetic / scale**2 + np.diag((scale * rule.nodes) ** 2))[1][:, 0]
    assert rule.derivative @ ground / scale == pytest.approx(-scale * rule.nodes * ground, abs=1e-5)


def test_a_potential_optimised_basis_has_its_own_potentials_levels():
    shape = SHAPES["potential-optimised"]
    exact = levels(rules.sinc(200), lambda x: np.exp(1 + 2 * (x / 7) ** 2), 7)
    found = levels(rules.potential_optimised(4, *shape), lambda x: np.exp(1 + 2 * (x / 7) ** 2))
    assert found == pytest.approx(exact[:4], abs=1e-6)


@pytest.mark.parametrize("size", [7, 8])
def test_fourier_is_a_free_rotor(size):
    rule = rules.fourier(size)
    assert np.linalg.eigvalsh(rule.kinetic) == pytest.approx(((np.arange(size) + 1) // 2) ** 2)
    assert rule.derivative @ np.sin(2 * rule.nodes + 1) == pytest.approx(
        2 * np.cos(2 * rule.nodes + 1)
    )


def test_legendre_is_a_rotor_and_differentiates_in_the_angle():
    basis = Basis("legendre-full", 6, {})
    roots = np.sqrt(roots_legendre(6)[1])
    assert np.linalg.eigvalsh(basis.kinetic) == pytest.approx([0, 2, 6, 12, 20, 30])
    theta = basis.points
    assert basis.derivative @ (roots * np.cos(3 * theta)) == pytest.approx(
        -3 * roots * np.sin(3 * theta)
    )


@pytest.mark.parametrize(
    "change", [{"family": "hermit"}, {"size": 1}, {"size": 10**9}, {"size": 8.5}]
)
def test_a_bad_family_or_size_is_refused(change):
    with pytest.raises(InputError):
        Basis.from_json(basis_of("hermite", 8).to_json() | change)


@pytest.mark.parametrize("size", [7, 10])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_dvrs_functions_are_orthonormal_and_peak_at_their_points(family, size):
    basis = basis_of(family, size)
    reach = {"fourier": np.pi, "sinc": 40}.get(family, 1 if "legendre" in family else 12)
    q, step = np.linspace(
        *(basis.centre + basis.scale * reach * np.array([-1, 1])), 9999, retstep=True
    )
    values = basis.functions(q)
    # Lobatto functions are orthonormal only in their own quadrature.
    allowed = 0.1 if family == "lobatto" else 3e-3
    assert step * values.T @ values == pytest.approx(np.eye(size), abs=allowed)
    on_points = basis.functions(basis.points)
    allowed = 0.1 if family in ("potential-optimised", "fourier") else 1e-9
    assert on_points / np.abs(on_points.diagonal()) == pytest.approx(np.eye(size), abs=allowed)
