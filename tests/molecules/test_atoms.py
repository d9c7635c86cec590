"""Geometries from xyz files, and masses from symbols."""

import numpy as np
import pytest

from rovib_pl.errors import InputError
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.files.xyz import read_xyz
from rovib_pl.molecules.isotopes import atomic_masses

ATOMS = "O 0 0 0\nH 0.75 0 0.5\nH -0.75 0 0.5\n"
GEOMETRY = [[0, 0, 0], [0.75, 0, 0.5], [-0.75, 0, 0.5]]
H, D, T, O16, O18 = 1.00782503, 2.01410178, 3.01604928, 15.99491462, 17.99915961


def parse(text, unit=None):
    return read_xyz(File("m.xyz", text.encode()), unit)


@pytest.mark.parametrize(
    "text",
    [
        ATOMS,
        "3\n" + ATOMS,
        "3\n\n" + ATOMS.lower(),
        "3\nE = -76.4 a.u., on Au\n" + ATOMS,
        "3\n42\n" + ATOMS,
        "3\nE -76.4 0 1\n" + ATOMS,
        "3\nwater, fit 2; gradients in hartree/bohr\n" + ATOMS.replace("\n", " 0.1 0.2 0.3\n"),
        "\n3\nfirst\n" + ATOMS + "3\nsecond\n" + ATOMS.replace("0.5", "0.6"),
        "3\n\n" + ATOMS.replace(" ", "\t").replace(".", ","),
        "3;;;\nwater;;;\n" + ATOMS.replace(" ", ";").replace(".", ","),
        "3\nwater\n" + ATOMS.replace(" ", ","),
        "3\n\n" + ATOMS.replace("0.75", "7.5d-1"),
        "3\n\n8 0 0 0\n1 0.75 0 0.5\n1 -0.75 0 0.5\n",
        "O 8.0 0 0 0\nH 1.0 0.75 0 0.5\nH 1.0 -0.75 0 0.5\n",
        "3 water\n1 O1 0 0 0 7\n2 H2 0.75 0 0.5 8\n3 H3 -0.75 0 0.5 8\n",
    ],
)
def test_every_form_of_xyz_gives_water(text):
    xyz = parse(text)
    assert xyz.geometry.tolist() == GEOMETRY
    assert atomic_masses(xyz.symbols) == pytest.approx([O16, H, H])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4\n\n" + ATOMS, "line 1: the count is 4 but 3"),
        ("2\n\n" + ATOMS, "line 1: the count is 2 but 3"),
        ("3\n\n" + ATOMS.replace("-0.75", "-0.7S"), "line 5: expected a symbol and three"),
        (ATOMS.replace("O 0 0 0", "O 0 0"), "line 1: expected a symbol and three"),
        (ATOMS.replace("H 0.75", "H nan"), "line 2: expected a symbol and three"),
        ("3\ncoordinates in Bohr\n" + ATOMS, "mentions bohr"),
        ("", "no atoms"),
    ],
)
def test_a_faulty_xyz_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_a_stated_unit_is_converted():
    assert parse(ATOMS, "Bohr").geometry == pytest.approx(0.5291772109 * np.array(GEOMETRY))


@pytest.mark.parametrize(
    ("symbols", "masses"),
    [
        ("o d t", [O16, D, T]),
        ("18O 2H H-3", [O18, D, T]),
        ("O18 H D", [O18, H, D]),
        ("O H1 H2", [O16, H, H]),
        ("O1 D1 D2", [O16, D, D]),
        ("CL br", [34.96885268, 78.9183376]),
        ("C13 O", [13.00335484, O16]),
        ("Ar Se", [39.96238312, 79.9165218]),
    ],
)
def test_masses_are_those_of_isotopes(symbols, masses):
    assert atomic_masses(symbols.split()) == pytest.approx(masses, rel=1e-7)


@pytest.mark.parametrize(
    ("symbols", "message"),
    [
        ("O H H2", "could be an isotope or a numbered atom"),
        ("O16 H1 H2", "could be an isotope or a numbered atom"),
        ("Xx O", "not an element"),
        ("99O H", "no known isotope"),
        ("Tc O", "no natural isotope"),
    ],
)
def test_doubtful_symbols_are_refused(symbols, message):
    with pytest.raises(InputError, match=message):
        atomic_masses(symbols.split())
