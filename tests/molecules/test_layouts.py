"""Files whose layout invites a silent misreading: each gives the right values or says why not."""

import io
import json

import numpy as np
import pytest

from rovib_pl.errors import InputError
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.files.xyz import read_xyz
from rovib_pl.molecules.isotopes import atomic_masses
from rovib_pl.molecules.job import job_from_json, job_to_json, read_job
from rovib_pl.molecules.tables import read_table
from tests.molecules.geometries import triatomic

MODEL = '[model]\nlabels = ["q1", "q2"]\nstart = [0, 0]\nmetric = [[1, 0], [0, 1]]\n[potential]\n'
SERIES = MODEL + (
    'coefficients = "v.txt"\nvariables = [{coordinate = "q1", form = "plain", reference = 0},'
    '{coordinate = "q2", form = "plain", reference = 0}]'
)
TABLE, ARRAYS = MODEL + 'table = "v.txt"', MODEL + 'table = "v.npz"\n'
POINT = np.array([[1.0, 2.0]])
AXIS = np.arange(-2.0, 3.0)


def bowl(q1, q2):
    return 3.5 * q1**2 + 7.25 * q2**2


def lines(rows):
    return "".join(" ".join(f"{value:g}" for value in row) + "\n" for row in rows)


def value_in(path):
    return read_job(path).molecule.surface(POINT)[0]


@pytest.mark.parametrize(
    "header",
    [
        "q2,q1,coefficient",
        "# Q2 Q1 c",
        "n_q2 n_q1 value",
        "# q2 q1 k\n# computed yesterday by us",
        "q_2 (power) q_1 (power) V (cm-1)",
        "q2 other V",
    ],
)
def test_a_header_orders_the_variables_as_well_as_the_value(write_job, header):
    terms = "\n0 2 3.5\n2 0 7.25\n".replace(" ", "," if "," in header else " ")
    assert value_in(write_job(SERIES, v_txt=header + terms)) == bowl(1, 2)
    rows = lines((b, a, bowl(a, b)) for a in AXIS for b in AXIS)
    table = header + "\n" + rows.replace(" ", "," if "," in header else " ")
    assert value_in(write_job(TABLE, v_txt=table)) == pytest.approx(bowl(1, 2))


def test_a_value_of_any_name_may_come_first(write_job):
    assert value_in(write_job(SERIES, v_txt="f q1 q2\n3.5 2 0\n7.25 0 2")) == bowl(1, 2)


def test_a_header_that_seems_to_disagree_needs_columns(write_job):
    text = "n2 n1 V\n0 2 3.5\n2 0 7.25"
    with pytest.raises(InputError, match="n2, n1 would be read as q1, q2"):
        read_job(write_job(SERIES, v_txt=text))
    assert value_in(write_job(SERIES + "\ncolumns = [2, 1, 3]", v_txt=text)) == bowl(1, 2)


def test_a_molecules_columns_are_known_by_their_atoms_or_their_kind(write_job):
    job = (
        f'[molecule]\nsymbols = ["O", "H", "F"]\ngeometry = {triatomic(1, 1, 1)[0].tolist()}\n'
        '[potential]\ntable = "v.txt"\ncoordinates = ["bond 1 2", "bond 1 3", "angle 2 1 3"]'
    )
    axis = [0.5, 1.0, 1.5, 2.0]
    rows = lines((c, b, a, a + 10 * b + 100 * c) for a in axis for b in axis for c in axis)
    molecule = read_job(write_job(job, v_txt="theta r13 r12 E\n" + rows)).molecule
    assert molecule.surface(triatomic(0.5, 1, 1.5)) == pytest.approx(160.5)
    with pytest.raises(InputError, match="theta would be read as bond 1 2"):
        read_job(write_job(job, v_txt="theta r1 r2 E\n" + rows))


CURVE = '[model]\nlabels = ["q"]\nstart = [0]\nmetric = [[1]]\n[potential]\ntable = "v.txt"'
PARABOLA = lines((q, 0.37 * q**2) for q in range(-6, 7, 2))


@pytest.mark.parametrize("heading", ["Bend\n# points, columns\n7 1\n# q energy\n", "1 7\nq V\n"])
def test_a_line_of_counts_above_the_header_is_no_point(write_job, heading):
    model = read_job(write_job(CURVE, v_txt=heading + PARABOLA)).molecule
    assert model.surface(np.array([[1.0], [5.0]])) == pytest.approx([0.37, 9.25])


def test_the_sizes_of_a_grid_are_no_point(write_job):
    rows = lines((a, b, bowl(a, b)) for a in AXIS for b in AXIS)
    assert value_in(write_job(TABLE, v_txt="5 5 1\n# q1 q2 V\n" + rows)) == pytest.approx(32.5)


@pytest.mark.parametrize("heading", ["7 1\n", "1.008 35.5\n# q energy\n", "1 3\n# q energy\n"])
def test_numbers_that_may_belong_to_the_heading_are_refused(write_job, heading):
    with pytest.raises(InputError, match="line 1: this line could be a row"):
        read_job(write_job(CURVE, v_txt=heading + PARABOLA))


def test_a_lookups_table_does_not_take_its_count_for_an_entry(tmp_path):
    (tmp_path / "t.txt").write_text("4\n0.5\n1.5\n2.5\n3.5\n")
    with pytest.raises(InputError, match="line 1: this line could be a row"):
        read_table(tmp_path / "t.txt")
    (tmp_path / "t.txt").write_text("4\n0\n1\n2\n3\n")
    assert read_table(tmp_path / "t.txt").tolist() == [4, 0, 1, 2, 3]


def npz(**arrays):
    content = io.BytesIO()
    np.savez(content, **arrays)
    return content.getvalue()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("indexing", ["ij", "xy"])
def test_an_array_is_read_in_the_order_that_it_shows_or_that_is_stated(write_job, indexing):
    longer = np.arange(-3.0, 4.0)
    oblong = bowl(*np.meshgrid(AXIS, longer, indexing=indexing))
    q1, q2 = np.meshgrid(AXIS, AXIS, indexing=indexing, sparse=True)
    for job, arrays in [
        (ARRAYS, npz(V=oblong, q2=longer, q1=AXIS)),
        (ARRAYS, npz(q1=q1, q2=q2, V=bowl(q1, q2))),
        (ARRAYS + f'indexing = "{indexing}"', npz(q1=AXIS, q2=AXIS, V=bowl(q1, q2))),
    ]:
        assert value_in(write_job(job, v_npz=arrays)) == pytest.approx(bowl(1, 2))
    with pytest.warns(UserWarning, match="axes of equal length"):
        read_job(write_job(ARRAYS, v_npz=npz(q1=AXIS, q2=AXIS, V=bowl(q1, q2))))


DIATOMIC = '[molecule]\nsymbols = ["N", "N"]\n[potential]\ntable = "v.txt"'
R = np.linspace(0.6, 6, 55)


@pytest.mark.parametrize(
    "energies", [1e5 * np.exp(-1.8 * R), np.round(1e5 * np.exp(-3 * R)), -1e4 / R]
)
def test_a_curve_without_a_well_says_so(write_job, energies):
    with pytest.raises(InputError, match="the curve has no minimum inside the table"):
        read_job(write_job(DIATOMIC, v_txt=lines(zip(R, energies, strict=True))))


@pytest.mark.parametrize("fall", [-4e4 / (1 + np.exp(14 - 4 * R)), -2e5 * (R < 0.65)])
def test_a_curve_that_falls_away_starts_in_its_well(write_job, fall):
    noise = 3 * (R > 5) * np.cos(np.pi * np.arange(55))
    energies = 3e4 * np.expm1(2.2 - 2 * R) ** 2 + fall + noise
    molecule = read_job(write_job(DIATOMIC, v_txt=lines(zip(R, energies, strict=True)))).molecule
    assert molecule.geometry[1, 2] == pytest.approx(1.1)


HOCL = [[0.0, 0.1, 0.0], [0.94, 0.0, -0.21], [0.0, 0.0, 1.69]]


@pytest.mark.parametrize(
    "text",
    [
        "0 1\nO 0 {}\nH 0 {}\nCl 0 {}",
        "O -1 {}\nH 0 {}\nCl -1 {}",
        "O -1 {}\nH {}\nCl {}",
        "O 0 {} H\nH 0 {} L\nCl 0 {} L",
        "8 0 {}\n1 0 {}\n17 -1 {}",
        "1 8 0 {}\n2 1 0 {}\n3 17 0 {}",
        "1 8 {}\n2 1 {}\n3 17 {}",
        "Standard orientation:\n-----\nNumber Number Type X Y Z\n-----\n"
        "1 8 0 {}\n2 1 0 {}\n3 17 0 {}\n-----",
        "3\n\nO {} -0.4\nH {} 0.3\nCl {} 0.1",
    ],
)
def test_flags_and_serial_numbers_are_not_coordinates(text):
    xyz = read_xyz(File("m", text.format(*(" ".join(map(str, row)) for row in HOCL)).encode()))
    assert xyz.geometry.tolist() == HOCL
    assert np.round(atomic_masses(xyz.symbols)).tolist() == [16, 1, 35]


@pytest.mark.parametrize(
    "text",
    ["O 0 0 0 -0.8\nH 0 1 0 0.4", "0 O 8.0 0 15.999 0.0 0.0 0.0\n1 H 1.0 0 1.008 0.0 0.0 1.8"],
)
def test_rows_that_can_be_read_in_two_ways_are_refused(text):
    with pytest.raises(InputError, match="unclear which of these numbers"):
        read_xyz(File("m", text.encode()))


def test_every_element_with_natural_isotopes_has_a_mass():
    assert atomic_masses(["U", "Th", "Pa"]) == pytest.approx(
        [238.0508, 232.0381, 231.0359], abs=1e-4
    )
    with pytest.raises(InputError, match="no natural isotope"):
        atomic_masses(["Pu"])


def test_a_result_written_on_windows_finds_its_python_file(write_job, tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "code" / "v.py").write_text("def energy(q):\n    return (q**2).sum()")
    job = read_job(write_job(MODEL + r"python = 'code\v.py:energy'"))
    saved = json.loads(json.dumps(job_to_json(job, tmp_path)))
    assert saved["python"]["paths"][0] == "code/v.py"
    saved["python"]["paths"] = [r"code\v.py", r"C:\work\code\v.py"]
    assert job_from_json(saved, tmp_path).molecule.surface(POINT) == 5
    assert job_from_json(saved, tmp_path / "code").molecule.surface(POINT) == 5
