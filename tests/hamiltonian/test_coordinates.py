"""Coordinates, frames and the metric against closed forms and the Cartesian Laplacian."""

import jax
import numpy as np
import pytest

from rovib_pl.errors import InputError
from rovib_pl.grids.choices import coordinates_for
from rovib_pl.molecules.builtin import builtin
from rovib_pl.molecules.coordinates.construction import valence
from rovib_pl.molecules.coordinates.frames import body_axes, frame_named
from rovib_pl.molecules.coordinates.metric import metric
from rovib_pl.molecules.coordinates.pseudopotential import pseudopotential
from rovib_pl.molecules.equilibrium import equilibrium
from rovib_pl.molecules.surfaces.measures import angle, bond, dihedral
from rovib_pl.molecules.units import HBAR_SQUARED
from rovib_pl.wells.well import well_of
from tests.hamiltonian import models


def points(coordinates, count=5):
    return np.random.default_rng(1).uniform(0.9, 2.1, (len(coordinates.labels), count))


@pytest.mark.parametrize("name", ["valence", "radau", "jacobi"])
@pytest.mark.parametrize("atoms", [2, 3, 4, 6])
def test_coordinates_come_back_from_their_geometry(name, atoms):
    system = coordinates_for(models.springs(atoms), name)
    q = points(system)
    vectors = np.einsum("ka,pax->kxp", system.vectors, system.geometries(q))
    assert system.measure(vectors) == pytest.approx(q)
    off_diagonal = system.mobility - np.diag(np.diag(system.mobility))
    assert (np.abs(off_diagonal).max() < 1e-12) == system.is_orthogonal


def test_a_zmatrix_gives_bonds_angles_and_dihedrals():
    system = valence((1, 16, 16, 1), models.CHAIN)
    q = points(system)
    x = system.geometries(q)
    assert system.labels[2:] == ("r(4,3)", "theta(3,2,1)", "theta(4,3,2)", "phi(4,3,2,1)")
    measured = [
        bond(x, 3, 2),
        angle(x, 2, 1, 0),
        angle(x, 3, 2, 1),
        np.abs(dihedral(x, 3, 2, 1, 0)),
    ]
    assert np.array(measured) == pytest.approx(q[2:])


@pytest.mark.parametrize(
    "rows", [[(0,), (1, 0)], [(0,), (1, 2), (2, 0, 1)], [(0,), (1, 0), (1, 0, 1)]]
)
def test_a_bad_zmatrix_is_refused(rows):
    with pytest.raises(InputError, match="Z-matrix"):
        valence((16, 1, 1), rows)


def test_waters_metric_is_wilsons():
    water = builtin("water")
    system = coordinates_for(water, "valence")
    r1, r2, theta = q = points(system)
    centre = HBAR_SQUARED / water.masses[0]
    own = centre + HBAR_SQUARED / water.masses[1] + 0 * r1
    cosine, sine = centre * np.cos(theta), centre * np.sin(theta)
    bend = own / r1**2 + own / r2**2 - 2 * cosine / (r1 * r2)
    expected = [
        [own, cosine, -sine / r2],
        [cosine, own, -sine / r1],
        [-sine / r2, -sine / r1, bend],
    ]
    assert metric(system, q) == pytest.approx(np.array(expected))


def test_the_eckart_frame_meets_its_condition_and_has_no_coriolis_term_at_rest():
    molecule = models.springs(3)
    system = coordinates_for(molecule, "valence")
    rest = well_of(molecule, system).point
    frame = frame_named("eckart", system, rest)
    vectors = system.vectors_at(rest[:, None] + 0.2 * (points(system) - 1.5))
    axes = np.array(jax.jit(lambda v: body_axes(system, frame, v))(vectors))
    in_body = np.einsum("axp,kxp->pka", axes, vectors)
    assert np.cross(frame.reference, in_body).sum(axis=1) == pytest.approx(0, abs=1e-12)
    at_rest = metric(system, rest[:, None], frame)[..., 0]
    centred = system.geometries(rest)
    spreads = np.linalg.eigvalsh((centred.T * molecule.masses) @ centred)
    assert at_rest[:3, 3:] == pytest.approx(0, abs=1e-9)
    assert at_rest[3:, 3:] == pytest.approx(
        np.diag(HBAR_SQUARED / (spreads.sum() - spreads)), abs=1e-9
    )


@pytest.mark.parametrize("name", ["valence", "jacobi"])
def test_the_pseudopotential_is_that_of_the_cartesian_laplacian(name):
    molecule = models.springs(4)
    system = coordinates_for(molecule, name)
    q = points(system, 1)

    def inverse_root_of_volume(x):
        own = system.measure(np.array(system.vectors) @ x.reshape(-1, 3))
        return 1 / (own[:3].prod() * np.sqrt(np.sin(own[3:5]).prod()))

    x, f = system.geometries(q).ravel(), inverse_root_of_volume
    curvatures = np.array([f(x + h) - 2 * f(x) + f(x - h) for h in 1e-4 * np.eye(12)]) / 1e-8
    expected = curvatures @ np.repeat(HBAR_SQUARED / np.array(molecule.masses), 3) / (2 * f(x))
    slopes, bends = 0.5 / np.tan(q[3:5]), -0.5 / np.sin(q[3:5]) ** 2
    assert pseudopotential(system, q, system.vectors_at(q), slopes, bends) == pytest.approx(
        -expected
    )


def test_waters_harmonic_wavenumbers():
    # Printed in the manual of NITROGEN (Changala) for this surface.
    expected = [1649.589, 3830.381, 3940.964]
    assert equilibrium(builtin("water")).wavenumbers == pytest.approx(expected, abs=0.3)


def test_the_search_for_a_minimum_slides_off_a_symmetric_saddle():
    straight = models.triatomic("bent", (1, 16, 1), (1, 1), lambda u: 2e4 * (u + 0.3) ** 2, np.pi)
    minimum = equilibrium(straight)
    assert angle(minimum.geometry[None], 0, 1, 2) == pytest.approx(np.arccos(-0.3), abs=1e-4)
    assert not minimum.is_linear
    assert equilibrium(models.linear_ocs()).is_linear
