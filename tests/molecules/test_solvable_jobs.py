"""From a job file to levels, for molecules of every awkward kind whose answers are known."""

import numpy as np
import pytest
from scipy.special import mathieu_a, mathieu_b

from rovib_pl.errors import InputError
from rovib_pl.grids.levels import levels
from rovib_pl.molecules.job import read_job
from tests.molecules import published

HBAR_SQUARED, HARTREE, BOHR = 33.715258383, 219474.6313632, 0.529177210903


def diatomic_job(write_job, formula, length, masses=(1.0, 19.0), more=""):
    text = f"""
        molecule = {{xyz = "m.xyz", masses = {list(masses)}}}
        [potential]
        python = "v.py:energy"
        {more}
    """
    source = f"from math import *\ndef energy(x):\n    r = dist(*x)\n    return {formula}"
    return read_job(write_job(text, m_xyz=f"X 0 0 0\nX 0 {length} 0", v_py=source)).molecule


def morse_levels(depth, steepness, masses, count):
    wavenumber = steepness * np.sqrt(2 * depth * HBAR_SQUARED * sum(1 / m for m in masses))
    harmonic = wavenumber * (np.arange(count) + 0.5)
    return harmonic - harmonic**2 / (4 * depth)


def test_a_heavy_diatomic_in_total_atomic_units(write_job):
    units = 'energy_unit = "hartree"\nlength_unit = "bohr"'
    formula = "-13840.0 + 0.057 * (1 - exp(-0.98 * (r - 5.04))) ** 2"
    molecule = diatomic_job(write_job, formula, 2.5, (126.9, 126.9), units)
    expected = morse_levels(0.057 * HARTREE, 0.98 / BOHR, molecule.masses, 10) - 13840 * HARTREE
    assert levels(molecule).energies == pytest.approx(expected, abs=0.01, rel=0)


def test_tabulated_beh(shared_data):
    energies = levels(published.beh(shared_data("diatomics.json")), 3).energies
    assert energies[1] - energies[0] == pytest.approx(1987.48, abs=0.05)


# In Jacobi coordinates, with the bend divided by the moments of inertia, the motion separates.
SEPARABLE = """
import numpy as np

def energy(x):
    axis = x[:, 1] - x[:, 2]
    arm = x[:, 0] - x[:, 2] - {share} * axis
    lengths = np.linalg.norm([axis, arm], axis=-1).T
    cos = (axis * arm).sum(axis=1) / lengths.prod(axis=1)
    ratios = lengths / {lengths}
    radial = (ratios - 1 / ratios) ** 2 @ {depths}
    return {zero} + radial + ({bend}) * (lengths**-2.0 @ {rotors})
"""
TRIATOMICS = {
    # masses, Jacobi lengths, well depths, the bend, the start angle, the energy's zero
    "heavy and asymmetric": ((79, 16, 35), (1.7, 2.6), (6e4, 9e4), "4e5 * (cos - 0.6) ** 2", 1, 0),
    "linear": ((16, 12, 32), (1.56, 2.3), (9e4, 4e5), "2e4 * (1 - cos)", 0, 0),
    "floppy": ((7, 12, 14), (1.18, 2.0), (1e5, 2e4), "12 * (cos + 0.3) ** 2", 1.8, 0),
    "two linear wells": ((1, 12, 14), (1.16, 1.7), (9e4, 6e4), "40 * (1 - cos**2) - cos", 0, 0),
    "far from zero": ((1, 16, 19), (1.4, 1.3), (4e4, 4e4), "900 * (cos - 0.6) ** 2", 1, -4e7),
}


def separable_levels(reduced_masses, lengths, depths, bend, count):
    """The bend by Legendre quadrature, then each pseudoharmonic stretch in closed form."""
    cos, weights = np.polynomial.legendre.leggauss(300)
    degrees = np.arange(200)
    functions = np.polynomial.legendre.legvander(cos, 199) * np.sqrt(degrees + 0.5)
    coupling = functions.T * weights * eval(bend, {"cos": cos}) @ functions
    angular = np.linalg.eigvalsh(np.diag(degrees * (degrees + 1.0)) + coupling)[:count, None]
    first, second = (
        np.sqrt(2 * HBAR_SQUARED * depth / mass)
        / length
        * (
            2 * np.arange(count)
            + 1
            + np.sqrt(0.25 + angular + 2 * mass * depth * length**2 / HBAR_SQUARED)
        )
        - 2 * depth
        for mass, length, depth in zip(reduced_masses, lengths, depths, strict=True)
    )
    return np.sort((first[:, :, None] + second[:, None, :]).ravel())[:count]


@pytest.mark.parametrize("kind", TRIATOMICS)
def test_separable_triatomics(write_job, kind):
    masses, lengths, depths, bend, angle, zero = TRIATOMICS[kind]
    a, b, c = masses
    reduced, share = np.array([b * c / (b + c), a * (b + c) / (a + b + c)]), b / (b + c)
    rotors = (HBAR_SQUARED / (2 * reduced)).tolist()
    source = SEPARABLE.format(
        share=share, lengths=lengths, depths=depths, zero=zero, bend=bend, rotors=rotors
    )
    xyz = f"""
        X {lengths[1] * np.sin(angle)} 0 {lengths[1] * np.cos(angle)}
        X 0 0 {(1 - share) * lengths[0]}
        X 0 0 {-share * lengths[0]}
    """
    text = f"""
        molecule = {{xyz = "m.xyz", masses = {list(masses)}}}
        potential = {{python = "v.py:energy", batched = true}}
    """
    found = levels(read_job(write_job(text, m_xyz=xyz, v_py=source)).molecule, 6)
    expected = zero + separable_levels(reduced, lengths, depths, bend, 6)
    assert found.energies == pytest.approx(expected, abs=0.02, rel=0)


def test_a_tabulated_twofold_rotor_has_mathieu_levels(write_job):
    text = """
        model = {labels = ["t"], kinds = ["torsion"], start = [1.5], metric = [[20.0]]}
        potential = {table = "v.txt", angle_unit = "degree"}
    """
    table = "\n".join(f"{d} {100 * np.cos(2 * np.radians(d))}" for d in range(0, 360, 5))
    found = levels(read_job(write_job(text, v_txt=table)).molecule, 8)
    exact = 10 * np.sort([*mathieu_a(range(6), 5), *mathieu_b(range(1, 6), 5)])[:8]
    assert found.energies == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize(
    ("formula", "count", "message"),
    [
        ("1e4 / r", 3, "minimum"),
        ("0.2 * (1 - exp(-2 * (r - 1))) ** 2", 3, "unit"),
        ("1e10 * (r - 1) ** 2", 3, "unit"),
        ("2000 * (1 - exp(-2 * (r - 1))) ** 2", 9, "bound"),
        ("4e4 * (r - 1) ** 2 - 1e5 * exp(-((r - 1.4) / 0.1) ** 4)", 10, "hole"),
        ("4e4 * (r - 1) ** 2 + 0 * sqrt(1.1 - r)", 3, "ValueError.*geometry"),
        ("4e4 * (r - 1) ** 2 if r < 1.1 else nan", 3, "nan.*geometry"),
    ],
)
def test_a_faulty_surface_gives_an_error_and_no_levels(write_job, formula, count, message):
    with pytest.raises(InputError, match=message):
        levels(diatomic_job(write_job, formula, 1.0), count)


def test_levels_that_reach_past_a_table_are_refused(write_job):
    text = 'molecule.symbols = ["H", "F"]\npotential.table = "v.txt"'
    table = "\n".join(f"{r} {2e5 * (r - 1) ** 2}" for r in np.linspace(0.9, 1.1, 9))
    with pytest.raises(InputError, match="table"):
        levels(read_job(write_job(text, v_txt=table)).molecule)
