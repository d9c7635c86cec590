"""Job files: their keys, their Python files, and their life inside a saved result."""

import json
import pickle
import shutil

import numpy as np
import pytest

from rovib_pl._arrays import enable_x64
from rovib_pl.errors import InputError
from rovib_pl.molecules.builtin import BUILTIN_NAMES
from rovib_pl.molecules.job import builtin_job, job_from_json, job_to_json, read_job
from tests.molecules.geometries import triatomic

SMALLEST = """
[molecule]
xyz = "molecule.xyz"          # a geometry near the minimum, in angstrom
masses = [32.0, 16.0, 16.0]   # optional, in Da, in the xyz file's order

[potential]
python = "surface.py:energy"  # Cartesians (atoms, 3) in angstrom -> cm^-1; JAX or plain NumPy
batched = true                # optional: (points, atoms, 3) -> (points,)
"""
FILES = {
    "molecule_xyz": "3\n\nS 0 0 0\nO 1.2 0 0.7\nO -1.2 0 0.7\n",
    "surface_py": """
import os
import numpy as np
print("loading")

def energy(x):
    import constants
    os.write(1, b"from compiled code")
    return constants.STIFFNESS * np.linalg.norm(x[:, 1] - x[:, 0], axis=1)
""",
    "constants_py": "STIFFNESS = 100",
}
POINT = triatomic(2.0, 1.0, 2.0)


def test_the_smallest_job_runs_its_file_and_keeps_stdout_clean(write_job, capfd):
    molecule = read_job(write_job(SMALLEST, **FILES)).molecule
    assert (molecule.symbols, molecule.masses) == (("S", "O", "O"), (32, 16, 16))
    assert molecule.surface(POINT) == pytest.approx([200])
    printed = capfd.readouterr()
    assert printed.out == ""
    assert "loading" in printed.err and "from compiled code" in printed.err


def test_two_jobs_keep_their_own_sibling_modules(write_job, tmp_path):
    first = read_job(write_job(SMALLEST, **FILES))
    other = shutil.copytree(tmp_path, tmp_path / "other", ignore=lambda *_: ["other"])
    (other / "constants.py").write_text("STIFFNESS = float(open('k.txt').read())")
    (other / "k.txt").write_text("7")
    second = read_job(other / "job.toml")
    assert [job.molecule.surface(POINT)[0] for job in (first, second)] == pytest.approx([200, 14])


def test_a_surface_travels_with_its_source(write_job, tmp_path):
    sent = pickle.dumps(read_job(write_job(SMALLEST, **FILES)).molecule)
    shutil.rmtree(tmp_path)
    assert pickle.loads(sent).surface(POINT) == pytest.approx([200])


def test_constants_of_a_jax_file_are_in_64_bits(write_job):

    source = "import jax.numpy as jnp\nk = jnp.array(0.1)\nenergy = lambda x: k + 0 * x[:, 0, 0]"
    with enable_x64(False):
        job = read_job(write_job(SMALLEST, **FILES | {"surface_py": source}))
        assert job.molecule.surface(POINT)[0] == 0.1


def test_a_builtin_takes_other_isotopes_and_settings(write_job):
    text = """
        [Molecule]
        builtin = "Water"
        symbols = ["18o", "H", "D"]
        [potential]
        ceiling = 4e4
        expansion_order = 2
        [grid]
        coordinates = [[1], [2, 1], [3, 1, 2]]
        sizes = [8, 8, 10]
        [run]
        J = 2
        max-qubits = 200
    """
    job = read_job(write_job(text))
    assert job.molecule.masses == pytest.approx([17.99915961, 1.00782503, 2.01410178])
    assert (job.molecule.ceiling, job.molecule.expansion_order) == (4e4, 2)
    assert job.grid == {"coordinates": ((0,), (1, 0), (2, 0, 1)), "sizes": [8, 8, 10]}
    assert job.run == {"j": 2, "max_qubits": 200}


MODEL = """
[model]
labels = ["b", "t"]
kinds = ["length", "torsion"]
start = [0.2, 3.0]
metric = [[8e-5, 1e-6], [1e-6, 3e-5]]
energy_unit = "hartree"
length_unit = "bohr"
[potential]
python = "model.py:energy"
"""


def test_a_model_is_converted_from_atomic_units(write_job):
    model = read_job(write_job(MODEL, model_py="def energy(q): return q[0] + q[1]")).molecule
    assert model.periods == (None, 2 * np.pi)
    expected = [[4.916728, 0.116141], [0.116141, 6.584239]]
    assert model.metric == pytest.approx(np.array(expected), rel=1e-5)
    assert model.surface(model.geometry[None]) == pytest.approx([3.1058354])


@pytest.mark.parametrize(
    ("text", "files", "message"),
    [
        (
            SMALLEST.replace("masses", "mases"),
            {},
            r"'mases' in \[molecule\]; did you mean 'masses'",
        ),
        (SMALLEST.replace("[potential]", "[potental]"), {}, "did you mean 'potential'"),
        (SMALLEST + "tolerance = 1", {}, r"it belongs in \[run\]"),
        (SMALLEST + "[run]\ntolerance = nan", {}, "must be a positive number"),
        (SMALLEST + "[run]\nlevels = true", {}, "must be a whole number"),
        (SMALLEST.replace("true", '"yes"'), {}, "must be true or false"),
        (SMALLEST.replace("true", "True"), {}, "line 8: not valid TOML"),
        (SMALLEST.replace('"molecule.xyz"', "\u201cm.xyz\u201d"), {}, "line 3.*straight quotes"),
        (SMALLEST.replace("32.0, ", ""), {}, "give 3 positive masses"),
        (SMALLEST.replace("32.0", "-32.0"), {}, "each entry a positive number"),
        (SMALLEST.replace(":energy", ""), {}, "name a file and its function"),
        (SMALLEST.replace(":energy", ":enrgy"), {}, "did you mean 'energy'"),
        (SMALLEST.replace("surface.py", "absent.py"), {}, "cannot read .*absent.py"),
        (SMALLEST + 'table = "constants.py"', {}, "exactly one of .* python and table"),
        (SMALLEST + "spline_degree = 3", {}, "no meaning beside python"),
        (SMALLEST + 'energy_unit = "joule"', {}, "unknown energy unit 'joule'"),
        (SMALLEST.partition("[potential]")[0], {}, "exactly one of python"),
        (SMALLEST, {"surface_py": "def energy(x:"}, "failed to load with SyntaxError"),
        (SMALLEST, {"surface_py": "\nimport absent"}, r"absent' \(surface.py, line 2\)"),
        (SMALLEST, {"surface_py": "raise SystemExit(1)"}, "failed to load with SystemExit"),
        (SMALLEST, {"molecule_xyz": "S 0 0 0\nO 1 0 0\nO 1 0 0"}, "atoms 2 and 3 are 0"),
        ('[molecule]\nbuiltin = "water"\nsymbols = ["H", "O", "H"]', {}, "isotopes of O, H, H"),
        ('[molecule]\nbuiltin = "psb3"\nmasses = [1]', {}, "no meaning beside the built-in"),
        (MODEL.replace("1e-6", "1e-3"), {"model_py": "energy = sum"}, "positive definite"),
        ("", {}, "is empty"),
        ("[run]\nlevels = 2", {}, "exactly one of molecule, model"),
    ],
)
def test_a_faulty_job_gets_one_line(write_job, text, files, message):
    with pytest.raises(InputError, match=message) as caught:
        read_job(write_job(text, **FILES | files))
    assert "\n" not in str(caught.value)


def saved(job, folder=None):
    return json.loads(json.dumps(job_to_json(job, folder)))


@pytest.mark.parametrize("name", BUILTIN_NAMES)
def test_a_builtin_reopens_and_pickles(name):
    molecule = builtin_job(name).molecule
    point = molecule.geometry[None] * 1.01
    for copy in (
        job_from_json(saved(builtin_job(name))).molecule,
        pickle.loads(pickle.dumps(molecule)),
    ):
        assert (copy.name, copy.surface(point)) == (name, molecule.surface(point))


def test_data_files_are_embedded(write_job, tmp_path):
    text = '[molecule]\nsymbols = ["H", "F"]\n[potential]\ntable = "v.txt"'
    data = saved(read_job(write_job(text, v_txt="0.8 4\n0.9 1\n1.0 0\n1.1 1\n1.2 4")))
    shutil.rmtree(tmp_path)
    assert job_from_json(data).molecule.surface(
        np.array([[[0, 0, 0], [0, 1.05, 0]]])
    ) == pytest.approx([0.25])
    data["files"]["table"] = data["files"]["table"][:16]
    with pytest.raises(InputError, match="damaged"):
        job_from_json(data)


def test_a_python_file_is_found_after_a_move(write_job, tmp_path, tmp_path_factory):
    data = saved(read_job(write_job(SMALLEST, **FILES)), tmp_path / "results")
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    assert job_from_json(data, elsewhere).molecule.surface(POINT) == pytest.approx([200])
    moved = tmp_path.rename(elsewhere / "moved")
    (moved / "results").mkdir()
    for folder in (moved / "results", moved):
        assert job_from_json(data, folder).molecule.surface(POINT) == pytest.approx([200])
    with pytest.raises(InputError, match=r"needs surface\.py"):
        job_from_json(data, elsewhere)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("surface.py", "raise RuntimeError", r"surface\.py has changed"),
        ("constants.py", "STIFFNESS = 100.5", "energies of .* have changed"),
    ],
)
def test_a_changed_python_file_is_reported(write_job, tmp_path, name, text, message):
    data = saved(read_job(write_job(SMALLEST, **FILES)))
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        job_from_json(data)
