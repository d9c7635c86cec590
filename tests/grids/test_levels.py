"""Converged levels against references and closed forms, and the requests that must be refused."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import eigvalsh_tridiagonal

from rovib_pl.errors import InputError
from rovib_pl.grids.levels import grid_levels, levels, rough_levels, within_reach
from rovib_pl.grids.start import start_grid
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.grid import check_grid, clearance
from rovib_pl.molecules.builtin import builtin
from rovib_pl.molecules.equilibrium import equilibrium
from rovib_pl.molecules.molecule import Domain, Model, Molecule
from rovib_pl.molecules.surfaces.measures import bond, cosine
from rovib_pl.molecules.units import HBAR_SQUARED
from tests.grids.quoted import LEVELS
from tests.hamiltonian import models
from tests.hamiltonian.references import reference_levels
from tests.molecules import published

WATER = builtin("water")
REFERENCES = {"water": ("levels_h2o.json", "computed_pjt2"), "h2s": ("levels_h2s.json", "computed")}


def morse(r):
    return 2e4 * (1 - np.exp(-2 * (r - 1))) ** 2


@pytest.mark.parametrize(
    ("name", "j", "coordinates", "frame"),
    [
        *[(name, 0, c, None) for name in REFERENCES for c in ("jacobi", "valence")],
        *[("water", j, None, None) for j in (2, 5)],
        *[("h2s", j, None, None) for j in (2, 3)],
        ("water", 1, "valence", "bond"),
        pytest.param("water", 2, "radau", "bisector", marks=pytest.mark.slow),
        pytest.param("water", 2, "valence", "eckart", marks=pytest.mark.slow),
    ],
)
def test_triatomics_match_their_references(shared_data, name, j, coordinates, frame):
    file, column = REFERENCES[name]
    found = levels(builtin(name), 10, j, coordinates=coordinates, frame=frame)
    assert found.energies == pytest.approx(
        reference_levels(shared_data(file), column, j, 10), abs=0.005
    )
    assert 0 < found.convergence < 0.01


@pytest.mark.parametrize(("name", "j"), LEVELS)
def test_the_built_in_molecules_have_their_quoted_levels(name, j):
    expected = LEVELS[name, j]
    assert levels(name, len(expected), j).energies == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize("j", [0, 2])
def test_linear_hcn(shared_data, j):
    found = levels(published.hcn(shared_data("surface_hcn_vqzano.json")), 5, j, tolerance=0.02)
    expected = reference_levels(shared_data("levels_hcn.json"), "computed", j, 5)
    assert found.energies == pytest.approx(expected, abs=0.03)


def test_the_first_level_of_an_isomer_is_not_skipped(shared_data):
    hcn = published.hcn(shared_data("surface_hcn_vqzano.json"))
    expected = reference_levels(shared_data("levels_hcn.json"), "computed", 0, 11)
    assert expected[-1] - expected[0] == pytest.approx(5185.57, abs=0.01)  # HNC
    assert levels(hcn, 11, tolerance=5.0).energies == pytest.approx(expected, abs=5)


@pytest.mark.slow
def test_formaldehyde(shared_data):
    data = shared_data("h2co_ayty.json")
    found = levels(published.h2co(data), 7)
    assert found.energies == pytest.approx(data["published_levels"]["total_energies"][:7], abs=0.1)


@pytest.mark.parametrize("molecule", [models.linear_ocs(), models.quasi_linear()])
def test_states_that_reach_linearity_do_not_depend_on_the_coordinates(molecule):
    radau, jacobi = (levels(molecule, 8, 2, coordinates=name) for name in ("radau", "jacobi"))
    assert radau.energies == pytest.approx(jacobi.energies, abs=0.005)


def test_four_atoms_in_line_have_the_levels_of_two_doubly_degenerate_bends():
    molecule = models.acetylene()
    minimum = equilibrium(molecule)
    trans, cis = minimum.wavenumbers[[0, 2]]
    energies = grid_levels(molecule, start_grid(molecule, count=5, sizes=[3, 3, 3, 6, 6, 5]), 5)
    expected = [0, 2 * trans, trans + cis, trans + cis, 2 * cis]
    assert energies - energies[0] == pytest.approx(expected, rel=0.03)
    energies = grid_levels(molecule, start_grid(molecule, count=5, sizes=[3, 3, 3, 6, 6, 5]), 5, 1)
    assert energies - energies[0] == pytest.approx([0, trans, trans, cis, cis], rel=0.02)


def test_a_coupled_model_has_its_normal_modes():
    metric, force = np.array([[30.0, 8], [8, 10]]), np.array([[4e4, -9e3], [-9e3, 2e4]])
    surface = lambda q: np.einsum("pi,ij,pj->p", q - 1, force, q - 1) / 2 - 1e7  # noqa: E731
    model = Model("pair", ("a", "b"), (None, None), metric, np.array([0.8, 1.3]), surface)
    low, high = np.sqrt(np.sort(np.linalg.eigvals(metric @ force).real))
    exact = np.sort([(a + 0.5) * low + (b + 0.5) * high for a, b in np.ndindex(8, 8)])[:8] - 1e7
    assert levels(model, 8).energies == pytest.approx(exact, abs=0.002, rel=0)
    assert rough_levels(model, 8) == pytest.approx(exact, abs=0.01, rel=0)


@pytest.mark.parametrize(
    "curve",
    [
        lambda q: 3000 * q**4,
        lambda q: 2000 * (q**2 - 1) ** 2,
        lambda q: 30000 * (q**2 - 1) ** 2,
        lambda q: 3000 * (q**2 - 1) ** 2 + 300 * q,
    ],
    ids=["quartic", "double well", "no tunnelling", "started in the upper well"],
)
def test_anharmonic_wells_against_a_plain_sine_basis(curve):
    k, q = np.arange(1, 301), np.linspace(-2.5, 2.5, 302)[1:-1]
    sines = np.sqrt(2 / 301) * np.sin(np.pi * np.outer(k, k) / 301)
    exact = np.linalg.eigvalsh(sines * 15 * (np.pi * k / 5) ** 2 @ sines + np.diag(curve(q)))
    assert levels(models.line(curve, start=0.9), 6).energies == pytest.approx(exact[:6], abs=0.002)


def test_the_reported_convergence_bounds_the_true_error():
    exact = levels(WATER, 10, tolerance=1e-4).energies
    rough = levels(WATER, 10, tolerance=1.0)
    assert 1e-3 < np.abs(rough.energies - exact).max() <= rough.convergence < 1
    given = levels(WATER, 10, grid=start_grid(WATER, sizes=6))
    assert given.convergence == pytest.approx(np.abs(given.energies - exact).max(), abs=0.01)


def test_rough_levels_have_the_rigid_rotors_pattern():
    found, rough = levels(WATER, 3, 1).energies, rough_levels(WATER, 3, 1)
    assert np.diff(rough) == pytest.approx(np.diff(found), rel=0.1)


@pytest.mark.parametrize("family", ["hermite", "morse", "potential-optimised", "sinc", "lobatto"])
def test_every_family_starts_near_the_converged_levels(family):
    grid = start_grid(WATER, count=5, families=[family, family, "legendre"])
    assert (clearance(WATER, grid) > 0).all()
    assert grid_levels(WATER, grid, 5) == pytest.approx(levels(WATER, 5).energies, abs=0.5)


def test_a_far_hole_is_avoided_but_refused_inside_a_grid():
    def surface(x):
        return WATER.surface(x) - 1e9 * np.maximum(bond(x, 0, 1) + bond(x, 0, 2) - 2.9, 0) ** 2

    holed = replace(WATER, surface=surface)
    with pytest.warns(UserWarning, match="metastable"):
        found = levels(holed, 3)
    assert found.energies == pytest.approx(levels(WATER, 3).energies, abs=0.02)
    build_hamiltonian(holed, start_grid(holed, count=3, sizes=16))
    with pytest.raises(InputError, match=r"hole inside the grid.*the geometry \[\["):
        build_hamiltonian(holed, start_grid(WATER, count=30, sizes=16))


def raises_past(r, limit):
    if (r > limit).any():
        raise InputError("the function raised ZeroDivisionError")
    return morse(r)


def table_up_to(limit):
    return Domain(("r",), np.array([0.5]), np.array([limit]), lambda x: bond(x, 0, 1)[:, None])


@pytest.mark.parametrize(
    ("molecule", "message"),
    [
        (models.diatomic(lambda r: 1e5 * np.exp(-2 * r)), "no minimum"),
        (models.diatomic(lambda r: -1e5 / r), "no minimum"),
        (models.diatomic(lambda r: 0 * r), "no minimum"),
        (models.diatomic(lambda r: np.nan * r), "nan at the geometry"),
        (models.diatomic(lambda r: morse(r) / 219474), "absurd.*units"),
        (models.diatomic(lambda r: morse(r) / 350), "absurd.*units"),
        (models.diatomic(lambda r: morse(r) * 8065), "absurd.*units"),
        (models.diatomic(lambda r: 2e5 * (r - 1) ** 2 * (1 - 2 * (r - 1))), "hole.*the geometry"),
        (models.diatomic(lambda r: raises_past(r, 1.15)), "ZeroDivisionError"),
        (models.diatomic(morse, domain=table_up_to(1.3)), "table's range"),
    ],
)
def test_bad_surfaces_are_refused(molecule, message):
    with pytest.raises(InputError, match=message):
        levels(molecule, 5)


def test_a_morse_curve_gives_its_bound_levels_and_no_more():
    wavenumber = 2 * np.sqrt(4e4 * HBAR_SQUARED * (1 / models.H + 1 / 19))
    bound = int(4e4 / wavenumber + 0.5)
    harmonic = wavenumber * (np.arange(bound) + 0.5)
    found = levels(models.diatomic(morse), bound).energies
    assert found == pytest.approx(harmonic - harmonic**2 / 8e4, abs=0.005)
    with pytest.raises(InputError, match=f"only {bound} are bound"):
        levels(models.diatomic(morse), bound + 1)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"count": 0}, "whole number"),
        ({"j": -1}, "whole number"),
        ({"j": 10**6}, "whole number"),
        ({"coordinates": "radua"}, "unknown coordinates"),
        ({"frame": "ekart"}, "unknown frame"),
        ({"sizes": [8, 8]}, "one for each"),
        ({"sizes": 10**6}, "2 to 2048"),
        ({"families": "legendre"}, "is for a bend"),
    ],
)
def test_bad_choices_are_refused(choices, message):
    with pytest.raises(InputError, match=message):
        start_grid(WATER, **choices)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"r0": 0.1}, "R > 0"), ({"omega": -1.0}, "positive"), ({"r0": np.nan}, "finite")],
)
def test_an_unphysical_grid_is_refused(change, message):
    grid = start_grid(WATER)
    first = replace(grid.bases[0], parameters=grid.bases[0].parameters | change)
    with pytest.raises(InputError, match=message):
        check_grid(WATER, replace(grid, bases=(first, *grid.bases[1:])))


def test_a_grid_belongs_to_its_molecule_and_its_table():
    with pytest.raises(InputError, match="not made for"):
        check_grid(builtin("h2s"), start_grid(WATER))
    wide = start_grid(models.diatomic(morse), count=8)
    tabulated = models.diatomic(morse, domain=table_up_to(1.5))
    assert clearance(tabulated, wide).min() == pytest.approx(1.5 - wide.bases[0].points[-1])
    with pytest.raises(InputError, match="table's range"):
        check_grid(tabulated, wide)


def straight(x):
    bonds = sum(models.morse(x, atom, atom + 1, 1.3) for atom in range(4))
    return bonds + sum(2e4 * cosine(x, atom, atom + 1, atom + 2) for atom in range(3))


def test_requests_past_the_limits_are_refused():
    assert within_reach(WATER, 10, 5)
    assert not within_reach(builtin("generic21"))
    with pytest.raises(InputError, match="eigensolver's limit"):
        levels(builtin("generic21"))
    chain = Molecule("chain", ("C",) * 5, (12.0,) * 5, np.outer(range(5), [0, 0, 1.3]), straight)
    with pytest.raises(InputError, match="limit of 4 for linear"):
        start_grid(chain)
    with pytest.raises(InputError, match="cannot rotate"):
        levels(builtin("psb3"), j=1)
    with pytest.raises(InputError, match="straight angle"):
        levels(models.linear_ocs(), j=1, frame="eckart")


@pytest.mark.parametrize("depth", [29000.0, 35000.0])
def test_a_second_well_along_a_diatomic_bond_is_not_missed(depth):
    def curve(r):
        return 30000 * np.expm1(-2 * (r - 1.3)) ** 2 - depth * np.exp(-(((r - 3.5) / 0.4) ** 2))

    molecule = models.diatomic(curve, 1.3)
    r, step = np.linspace(0.6, 5, 8000, retstep=True)
    hop = HBAR_SQUARED * sum(1 / mass for mass in molecule.masses) / (2 * step**2)
    expected = eigvalsh_tridiagonal(
        curve(r) + 2 * hop, np.full(len(r) - 1, -hop), select="i", select_range=(0, 5)
    )
    np.testing.assert_allclose(levels(molecule, 6).energies, expected, atol=0.5)


def test_resonances_behind_the_centrifugal_barrier_are_not_bound_levels():
    argon = models.diatomic(
        lambda r: 99.5 * ((3.76 / r) ** 12 - 2 * (3.76 / r) ** 6), 3.76, (39.96, 39.96)
    )
    assert levels(argon, 2, j=30).energies[-1] < 0
    for count, j, bound in ((4, 30, 2), (1, 45, 0)):
        with pytest.raises(InputError, match=f"only {bound} are bound at J = {j}"):
            levels(argon, count, j)
