"""The built-in surfaces against the check points of their original programs."""

import itertools

import jax
import numpy as np
import pytest

from rovib_pl.errors import InputError
from rovib_pl.molecules.builtin import BUILTIN_NAMES, builtin
from rovib_pl.molecules.catalogue.psb3 import diabatic_elements
from rovib_pl.molecules.job import read_job
from tests.molecules.geometries import triatomic


@pytest.mark.parametrize(
    ("name", "file"), [("water", "surface_h2o_pjt2.json"), ("h2s", "surface_h2s_ayt2.json")]
)
def test_triatomics_meet_their_check_points(shared_data, name, file):
    first, second, angle, energy = np.transpose(shared_data(file)["check_points"]["rows"])
    geometries = triatomic(first, second, np.radians(angle))
    assert builtin(name).surface(geometries) == pytest.approx(energy, abs=1e-4, rel=0)


def test_co_is_its_published_series(shared_data):
    data = shared_data("diatomics.json")["CO"]
    lengths = np.linspace(0.9, 1.6, 8)
    y = (lengths - data["re"]) / lengths
    expected = data["B0"] * sum(b * y ** (n + 2) for n, b in enumerate(data["b"]))
    geometries = lengths[:, None, None] * np.array([[0, 0, 0], [0.6, 0, 0.8]])
    assert builtin("co").surface(geometries) == pytest.approx(expected)


def test_psb3_meets_its_check_points(shared_data):
    points = shared_data("psb3_2020.json")["check_points"]["points"]
    coordinates = np.array([point["q"] for point in points], dtype=float)
    expected = np.array([point["energy"] for point in points]) * 219474.6313632 / 627.509
    assert np.transpose(diabatic_elements(coordinates)) == pytest.approx(expected, abs=1e-6)
    lowest = np.linalg.eigvalsh(expected[:, [[0, 2], [2, 1]]])[:, 0]
    assert builtin("psb3").surface(coordinates) == pytest.approx(lowest, abs=1e-6)


@pytest.mark.parametrize("name", [name for name in BUILTIN_NAMES if name != "benzene-xtb"])
def test_traced_slopes_match_finite_differences(name):
    molecule = builtin(name)
    random = np.random.default_rng(1)
    points = molecule.geometry + 0.03 * random.normal(size=(3, *molecule.geometry.shape))
    direction = random.normal(size=points.shape)
    value, slope = jax.jit(lambda x: jax.jvp(molecule.surface, (x,), (direction,)))(points)
    ahead, behind = (molecule.surface(points + step * direction) for step in (1e-6, -1e-6))
    assert type(ahead) is np.ndarray
    assert np.asarray(value) == pytest.approx(molecule.surface(points), rel=1e-11)
    assert np.asarray(slope) == pytest.approx((ahead - behind) / 2e-6, rel=1e-6)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(InputError, match=r"'watter'.*water"):
        builtin("watter")


def harmonic_wavenumbers(molecule, step=1e-4):
    """From central differences of the surface in mass-weighted Cartesians."""
    size = molecule.geometry.size
    moves = step * np.eye(size).reshape(size, -1, 3) / np.sqrt(molecule.masses)[:, None]
    hessian = 0
    for a, b in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        points = molecule.geometry + a * moves[:, None] + b * moves[None]
        hessian += a * b * molecule.surface(points.reshape(size**2, -1, 3)).reshape(size, size)
    return np.sqrt(33.71525826 * np.linalg.eigvalsh(hessian / (4 * step**2))[6:])


def test_the_methane_model_has_the_published_harmonic_wavenumbers(shared_data):
    expected = shared_data("ch4_trove.json")["harmonic_wavenumbers"]
    assert harmonic_wavenumbers(builtin("methane")) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("modes", [21, 30, 51])
def test_generic_molecules_are_rigid_with_molecular_frequencies(modes):
    wavenumbers = harmonic_wavenumbers(builtin(f"generic{modes}"))
    assert len(wavenumbers) == modes
    assert 200 < wavenumbers[0] < wavenumbers[-1] < 3000


@pytest.mark.parametrize(("name", "pairs"), [("acetonitrile-xtb", 4), ("benzene-xtb", 10)])
def test_a_computed_field_has_the_symmetry_of_a_symmetric_top(name, pairs):
    model = builtin(name)
    wavenumbers = np.diag(model.metric)
    assert np.count_nonzero(np.diff(wavenumbers) < 1e-6) == pairs
    assert model.rotor.constants[0] == pytest.approx(model.rotor.constants[1])
    # The two modes of a degenerate pair have the same quartic and harmonic terms.
    along = [model.surface(sign * np.eye(len(wavenumbers))) for sign in (1, -1)]
    assert np.diff(sum(along))[np.diff(wavenumbers) < 1e-6] == pytest.approx(0, abs=1e-3)


def test_acetonitriles_zetas_obey_the_sum_rule_of_its_point_group():
    model = builtin("acetonitrile-xtb")
    wavenumbers, coriolis = np.diag(model.metric), model.rotor.coriolis
    zetas = [coriolis[2, k, k + 1] for k in np.flatnonzero(np.diff(wavenumbers) < 1e-6)]
    signs = np.array(list(itertools.product((1, -1), repeat=4)))  # a mode's own sign is free
    b, _, a = model.rotor.constants
    assert np.abs(signs @ zetas - (1 + b / (2 * a))).min() < 1e-3


def test_a_computed_field_can_leave_out_watsons_terms(write_job):
    job = write_job('[molecule]\nbuiltin = "Acetonitrile-xTB"\n[potential]\ncoriolis = false')
    model = read_job(job).molecule
    assert model.rotor is None and model.surface(model.geometry[None]) == 0
