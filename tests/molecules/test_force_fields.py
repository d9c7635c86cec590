"""Force-field files: one field written in every format, real files, and faulty ones."""

import itertools
import json
import math
import re

import numpy as np
import pytest

import rovib_pl
from rovib_pl.errors import InputError
from rovib_pl.molecules.job import files_named_by, job_from_json, job_to_json, read_job
from rovib_pl.molecules.molecule import provenance

pytestmark = pytest.mark.filterwarnings("ignore:Watson's terms are left out")

HARTREE = 219474.6313632
POINTS = np.random.default_rng(0).normal(size=(6, 2))


def energy(x, y):
    """The field of the small files below, which list derivatives or coefficients."""
    return 500 * x**2 + 1000 * y**2 - 10 * x**3 + 40 * x * y**2 + x**4 + 2 * y**4 - 3 * x**2 * y**2


def gaussian(version):
    def table(name, ordinal, *rows):
        count = f"Num. of {ordinal} derivatives larger than  0.371D-04: {len(rows)} over 9"
        if version == 9:
            count = f"   {len(rows)} {ordinal} derivatives larger than 0.371D-04 over   9"
        head = f" :  {name} FORCE CONSTANTS IN NORMAL MODES  :\n\n   I  J   FI(I,J)  k(I,J)\n\n"
        return head + "".join(f"   {row}   0.1   0.2\n" for row in rows) + f"\n {count}\n\n"

    return (
        " Entering Gaussian System\n"
        + table("QUADRATIC", "2nd", "1 1 1000.00000", "2 2 2000.00000")
        + table("CUBIC", "3rd", "1 1 1 -60.00000", "2 2 1 80.00000")
        + table("QUARTIC", "4th", "1 1 1 1 24.00000", "2 2 1 1 -12.00000", "2 2 2 2 48.00000")
        + " Normal termination of Gaussian\n"
    )


VHCI = """Comment: a test
HCI_Eps: 1
Modes: 2
 0 1000.0 10
 1 2000.0 10
Force_constants: 5
 3 0 0 0 -60.0
 3 0 1 1 80.0
 4 0 0 0 0 24.0
 4 0 0 1 1 -12.0
 4 1 1 1 1 48.0
"""
ROWS = {
    "1 1": 500,
    "2 2": 1000,
    "1 1 1": -10,
    "1 2 2": 40,
    "1 1 1 1": 1,
    "2 2 2 2": 2,
    "1 1 2 2": -3,
}
MOP = f"SCALING FREQUENCIES N_FRQS=2\n{1000 / HARTREE}\n{2000 / HARTREE}\nDALTON_FOR_MIDAS MP2\n"
MOP += "".join(f"{value / HARTREE:.15e} {modes}\n" for modes, value in ROWS.items())
CFOUR = {
    "quadratic": "7 1000.0\n8 2000.0\n",
    "cubic": "7 7 7 -60.0\n7 8 8 80.0\n",
    "quartic": "7 7 7 7 24.0\n8 8 7 7 -11.0\n7 7 8 8 -13.0\n8 8 8 8 48.0\n",
}
FORMATS = {
    "gaussian 09": {"field": gaussian(9)},
    "gaussian 16": {"field": gaussian(16)},
    "vhci": {"field": VHCI},
    "midas": {"field": MOP},
    "cfour": CFOUR,
    "renamed cfour": {f"h2co.{name}.txt": text for name, text in CFOUR.items()},
}


def written(folder, files, encode=str.encode):
    for name, text in files.items():
        (folder / name).write_bytes(encode(text))
    return folder / next(iter(files))


@pytest.mark.parametrize(
    "encode", [str.encode, lambda t: t.replace("\n", " \r\n").encode("utf-16")]
)
@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_field_and_reopens_without_its_files(tmp_path, name, encode):
    path = written(tmp_path, FORMATS[name], encode)
    assert {file.name for file in files_named_by(path)} == set(FORMATS[name])
    saved = json.dumps(job_to_json(read_job(path)))
    models = [rovib_pl.molecule_from(path)]
    for file in tmp_path.iterdir():
        file.unlink()
    for model in [*models, job_from_json(json.loads(saved)).molecule]:
        assert model.surface(POINTS) == pytest.approx(energy(*POINTS.T))
        assert model.metric == pytest.approx(np.diag([1000, 2000]))
        assert "without Coriolis" in provenance(model)["hamiltonian"]


def test_a_job_needs_no_molecule_and_may_be_named_like_cfours_files(tmp_path):
    (tmp_path / "run").mkdir()
    written(tmp_path / "run", CFOUR)
    text = '# From Gaussian, Inc. or not\n[potential]\nforce_field = "run"\n[run]\nlevels = 2\n'
    job = read_job(written(tmp_path, {"quartic.toml": text}))
    assert job.molecule.surface(POINTS) == pytest.approx(energy(*POINTS.T))
    assert (job.molecule.name, job.run) == ("quartic", {"levels": 2})


LOG = gaussian(16)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"f": LOG[: LOG.index("2 2 2 2")]}, "stopped early, inside its quartic"),
        ({"f": LOG[: LOG.index(" :  QUARTIC")]}, "stopped early, before its quartic"),
        ({"f": LOG[: LOG.index(" :  QUARTIC")] + "Normal termination"}, "lacks the quartic part"),
        ({"f": LOG[:30] + "\nNormal termination"}, "freq=anharmonic"),
        ({"f": LOG.replace("1000.0", "-1000.0")}, "imaginary frequency, 1000i"),
        ({"f": "Harmonic frequencies (cm**-1)\nFrequencies --  -52.1  900.0"}, "imaginary"),
        ({"f": LOG.replace("80.00000", "********")}, "expected 3 modes and a constant"),
        ({"f": re.sub(".*-60.0.*\n", "", LOG)}, "has 1 of its 2 rows"),
        ({"f": VHCI[: VHCI.index(" 4 1 1")]}, "stopped early"),
        ({"f": VHCI[: VHCI.index(" 4 0 0")].replace(": 5", ": 2")}, "lacks the quartic part"),
        ({"f": VHCI.replace("2000.0", "-2000.0")}, "imaginary"),
        ({"f": VHCI.replace("4 1 1 1 1", "4 1 1 1 2")}, "no mode 2"),
        ({"f": VHCI.replace("4 1 1 1 1", "4 0 1 0 1")}, "same modes"),
        ({"f": MOP.replace("MP2\n", "MP2\n-")}, "imaginary"),
        ({"f": "\n".join(MOP.split("\n")[:8])}, "lacks the quartic part"),
        ({"f": "\n".join(MOP.split("\n")[:5])}, "stopped early"),
        ({"cubic": CFOUR["cubic"], "quadratic": CFOUR["quadratic"]}, "lacks the quartic part"),
        (CFOUR | {"quadratic": "7 312.5i\n8 2000.0\n"}, "imaginary frequency, 312.5i"),
        (CFOUR | {"quartic": "7 7 7 7 24.0\n"}, "stopped early"),
        (CFOUR | {"cubic": "7 7 7 -60.0\n7 8 8\n"}, "line 2: expected 3 modes"),
        ({"j": '[potential]\nforce_field = "f"', "f": "1 2 3"}, "no force field that can be read"),
        ({"j": '[potential]\nforce_field = "f"\ncoriolis = true', "f": VHCI}, "Coriolis"),
        ({"j": 'potential.force_field = "f"\nmolecule.masses = [1]', "f": VHCI}, "masses has no"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_file_gets_its_cause(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        read_job(written(tmp_path, files))


def second_order_zero_point(model):
    """The harmonic energy, and what the potential and Watson's terms add to it at second order."""
    w, series = np.diag(model.metric), model.surface
    cubic, quartic, constant = np.zeros((len(w),) * 3), 0.0, 0.0
    for powers, value in zip(series.index, series.coefficients, strict=True):
        modes = np.repeat(np.arange(len(w)), powers)
        if len(modes) == 3:
            for order in itertools.permutations(modes):
                cubic[order] += value
        elif len(modes) == 4 and not (powers % 2).any():
            quartic += value * math.prod({0: 1, 2: 1 / 2, 4: 3 / 4}[n] for n in powers)
        elif len(modes) == 0:
            constant = value
    one_quantum = (np.einsum("iik->k", cubic) ** 2 / w).sum() / 32
    three_quanta = (cubic**2 / (w[:, None, None] + w[:, None] + w)).sum() / 48
    coriolis = model.rotor.coriolis if model.rotor else np.zeros((3, 1, 1))
    squares = ((coriolis + coriolis.swapaxes(1, 2)) ** 2).sum(axis=(1, 2)) / 8
    watson = constant + (model.rotor.constants @ squares if model.rotor else 0)
    return w.sum() / 2, quartic - one_quantum - three_quanta, watson


@pytest.mark.filterwarnings("ignore:the geometry of .* is not optimised")
@pytest.mark.parametrize("name", ["OCHH_freq_16.log", "CO2_freq_B3LYP_631g.log"])
def test_second_order_theory_gives_the_zero_point_energy_of_the_log(shared_format, write_job, name):
    path = shared_format(name)
    lines = ("Harmonic", r"Anharmonic Pot\.", r"Watson\+Coriolis")
    printed = [float(re.search(rf"{x} *: cm-1 = *(\S+)", path.read_text())[1]) for x in lines]
    assert second_order_zero_point(read_job(path).molecule) == pytest.approx(printed, abs=2e-3)
    job = write_job(f'[potential]\nforce_field = "{path.as_posix()}"\ncoriolis = false')
    without = second_order_zero_point(read_job(job).molecule)
    assert without == pytest.approx([*printed[:2], 0], abs=2e-3)


def test_a_log_without_coriolis_couplings_says_so(tmp_path):
    with pytest.warns(UserWarning, match="left out, since .* lacks the moments of inertia"):
        assert read_job(written(tmp_path, {"f": LOG})).molecule.rotor is None


def test_a_real_log_that_is_cut_anywhere_is_whole_or_refused(shared_format, tmp_path):
    text = shared_format("OCHH_freq_16.log").read_text()
    start, end = text.index("Second-order Pert"), text.index("Num. of 4th derivatives larger")
    for cut in np.linspace(start - 2000, end, 12).astype(int):
        with pytest.raises(InputError, match="stopped early"):
            read_job(written(tmp_path, {"f": text[:cut]}))
    assert len(read_job(written(tmp_path, {"f": text[: end + 99]})).molecule.surface.index) == 73


def test_a_log_whose_geometry_is_not_optimised_says_so(shared_format):
    with pytest.warns(UserWarning, match="gradient of 1293"):
        model = read_job(shared_format("CO2_freq_B3LYP_631g.log")).molecule
    assert model.labels == ("q1", "q2", "q3a", "q3b")
    with pytest.raises(InputError, match="is linear"):
        rovib_pl.levels(model, 1, j=1)


def test_the_zetas_have_the_signs_of_the_logs_own_normal_modes(shared_format):
    path = shared_format("OCHH_freq_16.log")
    rows = re.findall(r"^ +\d +[168]((?: +-?0\.\d\d){9})$", path.read_text(), re.M)[:8]
    printed = np.array([row.split() for row in rows], dtype=float).reshape(2, 4, 3, 3)
    modes = printed.swapaxes(1, 2).reshape(6, 4, 3) * np.sqrt([16, 12, 1.008, 1.008])[:, None]
    modes = (modes / np.linalg.norm(modes, axis=(1, 2), keepdims=True))[[4, 3, 2, 0, 5, 1]]
    model = read_job(path).molecule
    w = np.diag(model.metric)
    found = model.rotor.coriolis * np.sqrt(w[:, None] / w)
    zetas = np.cross(modes[:, None], modes).sum(axis=2).transpose(2, 0, 1)
    signs = map(np.array, itertools.product((1, -1), repeat=6))  # a mode's own sign is free
    assert min(np.abs(found - zetas * np.outer(s, s)).max() for s in signs) < 0.02


def test_ethylene_oxide_equals_its_published_table(shared_format, shared_data):
    model, data = (
        read_job(shared_format("ethylene_oxide.inp")).molecule,
        shared_data("ethylene_oxide_qff.json"),
    )
    rows = zip(model.surface.index.tolist(), model.surface.coefficients, strict=True)
    found = {tuple(powers): value for powers, value in rows if sum(powers) > 2}
    assert found == pytest.approx({tuple(row[:-1]): row[-1] for row in data["terms"]}, abs=1e-8)
    assert np.diag(model.metric) == pytest.approx(data["harmonic_wavenumbers"])


def test_an_empty_log_is_called_empty(tmp_path):
    with pytest.raises(InputError, match=r"freq\.log is empty"):
        read_job(written(tmp_path, {"freq.log": ""}))


def test_the_other_real_files(shared_format):
    water = read_job(shared_format("water.mop")).molecule
    along_bend = -4.3154e-08 + 3.76371204e-03 + 1.87766983e-04 - 9.743007e-06
    assert water.surface(np.eye(3))[0] == pytest.approx(HARTREE * along_bend)
    formaldehyde = read_job(shared_format("cfour_h2co")).molecule
    assert formaldehyde.surface(np.eye(6))[0] == pytest.approx(1195.51508 / 2 + 146.682805 / 24)
    with pytest.raises(InputError, match="lacks the quartic part"):
        read_job(shared_format("cfour_hn3/cubic"))


@pytest.mark.slow
def test_a_force_field_is_a_target_whose_result_reopens(tmp_path):
    path = written(tmp_path, {"field.inp": VHCI})
    design = rovib_pl.estimate(path, levels=2)
    rovib_pl.save_result(design, tmp_path / "result.json")
    path.unlink()
    again = rovib_pl.load_result(tmp_path / "result.json").best.to_json()
    assert again["t_count"] == design.to_json()["t_count"]
    assert "without Coriolis" in again["hamiltonian"]
