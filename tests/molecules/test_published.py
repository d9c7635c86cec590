"""The long published surfaces against the check points of their original programs."""

import numpy as np
import pytest

from rovib_pl.molecules.units import BOHR
from tests.molecules import published
from tests.molecules.geometries import triatomic


@pytest.mark.parametrize(
    ("build", "file", "key"),
    [
        (published.h2co, "h2co_ayty.json", "cartesian"),
        (published.ph3, "ph3_trove.json", "cartesian"),
        (published.ch4, "ch4_trove.json", "cartesian"),
        (published.ch3cn, "ch3cn_qff.json", "q"),
    ],
)
def test_polyatomics(shared_data, build, file, key):
    data = shared_data(file)
    points = data["check_points"]["points"]
    energies = build(data).surface(np.array([point[key] for point in points]))
    assert energies == pytest.approx([point["energy"] for point in points], abs=1e-6, rel=0)


@pytest.mark.parametrize("deuterated", [(False, False), (False, True), (True, True)])
def test_partridge_schwenke_water(shared_data, deuterated):
    data = shared_data("surface_h2o_ps1997.json")
    first, second, angle, *columns = np.transpose(data["check_points"]["rows"])
    surface = published.water_ps1997(data, deuterated).surface
    energies = surface(triatomic(first, second, np.radians(angle)))
    assert energies == pytest.approx(columns[sum(deuterated)], abs=1e-5, rel=0)


def test_hcn(shared_data):
    data = shared_data("surface_hcn_vqzano.json")
    molecule = published.hcn(data)
    bond, arm, angle, expected = np.transpose(data["check_points"]["rows"])
    _, carbon, nitrogen = molecule.masses
    centre, toward_carbon, hydrogen = triatomic(bond, arm, np.radians(angle)).swapaxes(0, 1)
    shares = np.array([nitrogen, -carbon]) / (carbon + nitrogen)
    atoms = [hydrogen, *(centre + share * toward_carbon for share in shares)]
    assert molecule.surface(BOHR * np.stack(atoms, 1)) == pytest.approx(expected, abs=1e-4, rel=0)
    assert molecule.surface(molecule.geometry[None]) == pytest.approx([0.01963], abs=1e-4)
