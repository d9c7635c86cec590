"""Coefficient tables and tabulated surfaces against the formulas that they were made from."""

import io
import itertools

import jax
import numpy as np
import pytest

from rovib_pl.errors import InputError
from rovib_pl.molecules.job import read_job
from rovib_pl.molecules.surfaces.polynomial import Polynomial
from tests.molecules.geometries import chain, triatomic

HARTREE, BOHR = 219474.6313632, 0.529177210903
WATER = f"""
[molecule]
symbols = ["O", "H", "H"]
geometry = {triatomic(1.0, 1.0, 1.9)[0].tolist()}
[potential]
"""
VALENCE = 'coordinates = ["bond 1 2", "bond 1 3", "angle 2 1 3"]\n'
CURVE = '[molecule]\nsymbols = ["H", "F"]\n[potential]\ntable = "v.txt"\n'
ROTOR = """
[model]
labels = ["t"]
kinds = ["torsion"]
start = [0.5]
metric = [[10.0]]
[potential]
table = "v.txt"
angle_unit = "deg"
"""


def model_energy(first, second, angle):
    return (
        3e4 * (first - 1) ** 2 + 2e4 * (second - 1) ** 2 + 1e4 * first * (np.cos(angle) + 0.3) ** 2
    )


def as_text(rows):
    return "\n".join(" ".join(map(str, row)) for row in np.asarray(rows).tolist())


def assert_slopes_match(surface, points):
    move = np.random.default_rng(0).normal(size=points.shape)
    gradients = np.asarray(jax.jit(jax.grad(lambda x: surface(x).sum()))(points))
    expected = (surface(points + 1e-6 * move) - surface(points - 1e-6 * move)) / 2e-6
    assert (gradients * move).reshape(len(points), -1).sum(1) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("variables", [1, 2, 9, 30])
def test_a_polynomial_is_the_sum_of_its_terms(variables):
    random = np.random.default_rng(variables)
    powers = random.integers(0, 5, (200, variables)) * (random.random((200, variables)) < 0.3)
    coefficients, points = random.normal(size=200), random.uniform(-1, 1, (11, variables))
    expected = (points[:, None] ** powers).prod(axis=2) @ coefficients
    assert Polynomial.from_terms(powers, coefficients)(points.T) == pytest.approx(expected)


def test_a_coefficient_table_with_every_form_and_unit(write_job):
    variables = [
        ("bond 1 2", "morse", 1.8, "steepness = 1.2"),
        ("bond 2 3", "plain", 2.7, ""),
        ("Bond(3, 4)", "Morse", 1.9, "steepness = 1.1"),
        ("angle 1 2 3", "cosine", 100, ""),
        ("angle 2 3 4", "plain", 105, ""),
        ("dihedral 1 2 3 4", "plain", 180, ""),
        ("dihedral 1 2 3 4", "cosine", 60, "multiple = 2"),
    ]
    text = f"""
        [molecule]
        symbols = ["H", "O", "O", "H"]
        geometry = {chain(1, 1.4, 1, 1.8, 1.8, 3)[0].tolist()}
        [potential]
        coefficients = "c.txt"
        energy_unit = "Hartree"
        length_unit = "bohr"
        angle_unit = "degrees"
    """ + "".join(
        f'[[potential.variables]]\ncoordinate = "{q}"\nform = "{form}"\nreference = {at}\n{more}\n'
        for q, form, at, more in variables
    )
    terms = np.column_stack([np.eye(7), np.arange(1, 8) / 100])
    surface = read_job(write_job(text, c_txt=as_text(terms))).molecule.surface
    torsions = np.array([2.5, 3.5])
    points = chain(0.9, 1.5, 1.1, 1.7, 1.9, torsions)
    ys = [
        1 - np.exp(-1.2 * (0.9 / BOHR - 1.8)),
        1.5 / BOHR - 2.7,
        1 - np.exp(-1.1 * (1.1 / BOHR - 1.9)),
        np.cos(1.7) - np.cos(np.radians(100)),
        1.9 - np.radians(105),
        torsions - np.pi,
        np.cos(2 * torsions) + 0.5,
    ]
    assert surface(points) == pytest.approx(
        HARTREE * sum(c * y for c, y in zip(terms[:, -1], ys, strict=True))
    )
    assert_slopes_match(surface, points)


@pytest.fixture(params=["text", "npz"])
def tabulated(request, write_job):
    """A triatomic tabulated in bohr, degrees and hartree, with the angle first and two states."""
    nodes = [np.linspace(60, 180, 25), np.linspace(1.4, 2.6, 7), np.linspace(1.3, 2.7, 8)]
    angle, first, second = np.meshgrid(*nodes, indexing="ij")
    energy = model_energy(BOHR * first, BOHR * second, np.radians(angle)) / HARTREE - 76
    rows = np.stack([angle, first, second, energy, energy + 1], axis=-1).reshape(-1, 5)
    content = "theta r1 r2 E1 E2\n" + as_text(np.random.default_rng(0).permutation(rows))
    if request.param == "npz":
        buffer = io.BytesIO()
        np.savez(buffer, E1=energy.transpose(1, 2, 0), theta=nodes[0], r1=nodes[1], r2=nodes[2])
        content = buffer.getvalue()
    settings = """
        table = "v.dat"
        columns = ["r1", "r2", "theta", "E1"]
        energy_unit = "hartree"
        length_unit = "bohr"
        angle_unit = "degree"
    """
    return read_job(write_job(WATER + VALENCE + settings, v_dat=content)).molecule


def test_a_product_grid_is_interpolated_with_its_slopes(tabulated):
    inside = np.array([[0.8, 1.0, 1.3], [1.35, 0.95, 0.75], [1.2, 2.0, 3.13]])
    points = triatomic(*inside)
    expected = model_energy(*inside) - 76 * HARTREE
    assert tabulated.surface(points) == pytest.approx(expected, abs=1e-3, rel=0)
    assert_slopes_match(tabulated.surface, np.concatenate([points[:2], triatomic(1.6, 1, 2)]))


def test_a_table_knows_its_range(tabulated):
    domain = tabulated.domain
    inside, outside = triatomic(1, 1, np.pi), triatomic([1, 1.5], 1, 2)
    domain.check(inside)
    assert domain.margins(inside).min() > 0
    assert jax.jit(domain.margins)(outside).min() == pytest.approx(2.6 * BOHR - 1.5)
    with pytest.raises(InputError, match=r"bond 1 2 = 1\.5, outside the table's range 0\.74"):
        domain.check(outside)


@pytest.mark.parametrize("degrees", [range(0, 360, 5), range(-180, 181, 5)])
def test_a_torsion_that_goes_all_the_way_round_is_periodic(write_job, degrees):
    rows = [(d, -100 * np.cos(np.radians(d) - 0.5)) for d in degrees]
    model = read_job(write_job(ROTOR, v_txt=as_text(rows))).molecule
    angles = np.linspace(-9, 9, 200)
    assert model.domain is None
    assert model.surface(angles[:, None]) == pytest.approx(-100 * np.cos(angles - 0.5), abs=1e-6)


def test_half_a_turn_of_a_lone_dihedral_is_mirrored(write_job):
    nodes = [np.linspace(0.8, 1.6, 4)] * 3 + [np.linspace(90, 120, 4)] * 2 + [range(0, 181, 20)]
    rows = [(*q, q[0] ** 2 + np.cos(np.radians(q[5]))) for q in itertools.product(*nodes)]
    text = f"""
        [molecule]
        symbols = ["H", "O", "O", "H"]
        geometry = {chain(1, 1.4, 1, 1.8, 1.8, 3)[0].tolist()}
        [potential]
        table = "v.txt"
        angle_unit = "degree"
        coordinates = ["bond 1 2", "bond 2 3", "bond 3 4", "angle 1 2 3", "angle 2 3 4",
                       "dihedral 1 2 3 4"]
    """
    molecule = read_job(write_job(text, v_txt=as_text(rows))).molecule
    torsions = np.linspace(-3, 3, 13)
    points = chain(1.1, 1.4, 1, 1.8, 1.8, torsions)
    molecule.domain.check(points)
    assert molecule.surface(points) == pytest.approx(1.21 + np.cos(torsions), abs=1e-4)


def test_a_function_may_take_jacobi_coordinates(write_job):
    settings = """
        python = "v.py:energy"
        coordinates = ["bond 2 3", "bond 1 2+3", "angle 1 2+3 2"]
        angle_unit = "degree"
        energy_unit = "kcal/mol"
    """
    job = read_job(write_job(WATER + settings, v_py="def energy(q): return q @ [1, 10, 0.1]"))
    right_angle = np.array([[[0, 0, 2.0], [0.5, 0, 0], [-0.5, 0, 0]]])
    assert job.molecule.surface(right_angle) == pytest.approx([30 * 349.75509])


PARABOLA = "0.7 9\n0.8 4\n0.9 1\n1.0 0\n1.1 1\n1.2 4\n"


def test_a_header_or_an_array_name_finds_the_energy(write_job):
    lengths, energies = np.loadtxt(io.StringIO(PARABOLA)).T
    buffer = io.BytesIO()
    np.savez(buffer, V=energies, r=lengths)
    for table in (buffer.getvalue(), "# Energy r\n" + as_text(np.transpose([energies, lengths]))):
        molecule = read_job(write_job(CURVE, v_txt=table)).molecule
        assert molecule.surface(1.05 * molecule.geometry[None]) == pytest.approx([0.25])


CUBE = as_text(
    list(itertools.product([0.8, 0.9, 1.1, 1.2], [0.8, 0.9, 1.1, 1.2], [80, 100, 120, 140], [0]))
)
GRID = WATER + VALENCE + 'table = "v.txt"\n'


@pytest.mark.parametrize(
    ("text", "table", "message"),
    [
        (CURVE, PARABOLA + "0.8 5", "line 7: this point has another energy on line 2"),
        (CURVE, PARABOLA[:24], "no minimum inside the table"),
        (CURVE, "0.9 1\n1.0 0\n1.1 1\n", "at least 4"),
        (CURVE, PARABOLA.replace("\n", " 7\n"), "found 3 numbers where 2"),
        (CURVE, "r(bohr) V\n" + PARABOLA, 'mentions bohr.*length_unit = "bohr"'),
        (CURVE, "# energies in eV\n" + PARABOLA, "mentions eV"),
        (CURVE + 'columns = ["r", "W"]', "r V\n" + PARABOLA, "no single column named 'W'"),
        (GRID, CUBE, "cannot be 140 radians"),
        (
            GRID,
            CUBE.partition("\n")[2],
            "no row for bond 1 2 = 0.8, bond 1 3 = 0.8, angle 2 1 3 = 80",
        ),
        (GRID, as_text(np.random.default_rng(0).random((50, 4))), "do not fill"),
        (GRID.replace("1 3", "1 4"), CUBE, "counted from 1 to 3"),
        (ROTOR, as_text([(d, d) for d in range(0, 361, 30)]), "differ at the two ends"),
    ],
)
def test_a_faulty_table_is_refused(write_job, text, table, message):
    with pytest.raises(InputError, match=message):
        read_job(write_job(text, v_txt=table))


@pytest.mark.parametrize(
    ("terms", "message"),
    [("2 5.0\n2.5 1.0", "line 2: powers must be whole"), ("2 5.0\n2 1.0", "line 2: line 1 has")],
)
def test_a_faulty_term_names_its_line(write_job, terms, message):
    text = """
        molecule = {symbols = ["H", "F"], geometry = [[0, 0, 0], [0, 0, 1]]}
        potential.coefficients = "c.txt"
        potential.variables = [{coordinate = "bond 1 2", form = "plain", reference = 1}]
    """
    with pytest.raises(InputError, match=message):
        read_job(write_job(text, c_txt=terms))
