"""The commands' output and exit status, run in this process."""

import importlib.util
import io
import json
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from rich.console import Console

from rovib_pl.cli.answer import answer, probability
from rovib_pl.cli.group import commands
from rovib_pl.cli.report import report
from rovib_pl.cli.tables import duration, figure
from rovib_pl.encoding.methods import METHOD_NAMES
from rovib_pl.molecules.builtin import BUILTIN_NAMES

DESIGN_KEYS = {
    *("grid", "system_qubits", "logical_qubits", "zeta_cm1", "effective_zeta_cm1", "energies_cm1"),
    *("max_level_error_cm1", "qpe_error_cm1", "toffoli_per_step", "walk_steps", "t_count"),
    *("counted", "verified", "breakdown"),
}
JOB = """
[molecule]
builtin = "co"
name = '[bold]CO :smile: [/x] $\\nonsense{$'
[run]
levels = 2
tolerance = 5
[grid]
sizes = [8]
families = ["hermite"]
parameters = [{r0 = 1.14, omega = 2100}]
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "job.toml").write_text(JOB)


def run(line, status=0):
    outcome = CliRunner().invoke(commands, line.split(), catch_exceptions=False)
    assert outcome.exit_code == status, outcome.stderr
    assert len(outcome.stderr.splitlines()) == bool(status)
    return outcome


def as_json(line, status=0):
    return json.loads(run(f"{line} --json", status).stdout)


def test_the_help_names_every_built_in_molecule():
    assert all(name in run("--help").stdout for name in BUILTIN_NAMES)


def test_the_help_names_every_method():
    text = "".join(run("estimate --help").stdout.split())
    assert [name for name in METHOD_NAMES if name not in text] == []


def test_levels():
    found = as_json("levels water --count 2")
    assert found["energies_cm1"] == pytest.approx([4634.766, 4634.766 + 1594.66], abs=0.02)
    assert 0 < found["convergence_cm1"] < 0.02
    assert "1594.6" in run("levels WATER --count 2").stdout


def test_a_job_has_its_say_unless_a_flag_is_given():
    design = as_json("estimate job.toml --tolerance 2 --t-rate 1000")
    assert design.keys() >= DESIGN_KEYS
    assert (len(design["energies_cm1"]), design["tolerance_cm1"]) == (2, 2)
    assert design["grid"]["bases"][0].items() >= {"size": 8, "r0": 1.14, "omega": 2100}.items()
    assert sum(row["toffoli"] for row in design["breakdown"]) == design["toffoli_per_step"]
    assert design["run_time_s"] == design["t_count"] / 1000
    assert len(as_json("levels job.toml")["energies_cm1"]) == 2


def test_the_report_leads_with_the_answer():
    design = as_json("estimate job.toml --confidence 0.9 --overlap 0.5")
    text = " ".join(run("estimate job.toml --confidence 0.9 --overlap 0.5").stdout.split())
    head = text[: text.index("coordinates")]
    assert f"{figure(design['t_count'])} T gates on {design['logical_qubits']} logical" in head
    assert f"probability {probability(design['confidence'])} or more" in head
    assert f"{figure(design['total_t_count'])} T gates with a trial state" in head
    assert "at 1e6 a second" in head and "Clifford" not in head
    assert "one standard deviation" in " ".join(run("estimate job.toml").stdout.split())


def test_a_tuned_design_says_so_and_another_lists_its_errors():
    assert "errors may cancel" in " ".join(run("estimate job.toml --tuned").stdout.split())
    text, design = run("estimate job.toml").stdout, as_json("estimate job.toml")
    assert "cancel" not in text
    assert f"rounding {design['error_sources_cm1']['rounding']:.2g}" in text


def test_an_estimated_error_is_rounded_up_and_comes_with_its_caveat():
    design = {**as_json("estimate job.toml"), "verified": False, "max_level_error_cm1": 0.1201}
    design["reference"]["caveat"] = "the well is metastable"
    lines = dict(answer(design))
    assert lines["Accuracy"].startswith("Not verified") and "0.13 cm^-1" in lines["Accuracy"]
    assert (
        lines["Caution"] == "The well is metastable." and "If the estimated" in lines["Confidence"]
    )


def test_an_exponent_is_named_only_if_it_has_an_effect():
    design = {**as_json("estimate job.toml"), "counted": False, "scaling_exponent": 0.6}
    for used in (True, False):
        text = dict(answer({**design, "uses_exponent": used}))["One run"]
        assert "extrapolated" in text and ("^0.6" in text) == used


def test_the_report_of_many_modes_is_short_and_warns_of_cliffords():
    design = as_json("estimate job.toml")
    [basis] = design["grid"]["bases"]
    design["grid"]["bases"] = [{**basis, "size": 4 + k % 2, "omega": 100 + k} for k in range(48)]
    design["breakdown"] = [{"term": f"t{k}", "zeta_cm1": 1.0, "toffoli": k} for k in range(48)]
    console = Console(file=io.StringIO(), width=100, markup=False)
    console.print(*report({**design, "cliffords_dominate": True}))
    text = console.file.getvalue()
    assert len(text.splitlines()) < 70 and "Clifford gates" in text
    assert "24 modes" in text and "omega = 101 to 147" in text and "39 other terms" in text


def test_physical_without_its_extra_gets_the_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "qdk.qre", None)
    assert "rovib-pl[physical]" in run("optimize co --physical", status=2).stderr


@pytest.mark.skipif(not importlib.util.find_spec("qdk"), reason="qdk is not installed")
def test_physical_figures_come_with_their_assumptions(tmp_path):
    text = run("estimate job.toml --physical --gate-time 70 --output co.json").stdout
    design = json.loads((tmp_path / "co.json").read_text())["best"]
    assert design["physical"]["qubits"] > 100 * design["logical_qubits"]
    assert f"{figure(design['physical']['qubits'])} physical" in " ".join(text.split())
    assert "gates of 70 ns" in " ".join(text.split())


def test_a_confidence_is_saved_and_may_come_from_a_job(tmp_path):
    (tmp_path / "job.toml").write_text(JOB.replace("[run]", "[run]\nconfidence = 0.99"))
    design = as_json("estimate job.toml --output co.json")
    assert design["confidence"] >= 0.99 and as_json("estimate co.json") == design
    assert as_json("estimate co.json --confidence 0.5")["t_count"] < design["t_count"] / 3


def test_a_name_is_shown_as_it_was_written():
    assert "[bold]CO :smile: [/x]" in run("estimate job.toml").stdout


def test_optimize_saves_a_result_that_is_a_target(tmp_path):
    text = run("optimize job.toml --method fbr-dvr --output co.json --plot co.svg").stdout
    saved = json.loads((tmp_path / "co.json").read_text())
    assert saved["format_version"] == 2 and saved["best"]["t_count"] < saved["start"]["t_count"]
    assert figure(saved["best"]["t_count"]) in text and figure(saved["start"]["t_count"]) in text
    assert "nonsense{" in (tmp_path / "co.svg").read_text()  # as mathematics it would not parse
    assert as_json("estimate co.json") == saved["best"]
    looser = as_json("estimate co.json --tolerance 50")
    assert looser["grid"] == saved["best"]["grid"] and looser["method"] == "fbr-dvr"
    assert looser["t_count"] < saved["best"]["t_count"] / 5


@pytest.mark.slow
def test_an_estimate_past_the_eigensolver_shows_its_assumptions():
    design = as_json(
        "estimate generic21 --levels 2 --sizes 6 --tolerance 500 --exponent 0.3 --max-qubits 400"
    )
    assert (design["counted"], design["verified"], design["scaling_exponent"]) == (
        False,
        False,
        0.3,
    )
    assert design["classical"]["states"] == 6**21


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("levels watr", "did you mean 'water'"),
        ("levels absent.toml", "cannot read"),
        ("levels co --count 0", "whole number"),
        ("levels co --count many", "not a valid integer"),
        ("levles co", "No such command"),
        ("estimate", "Missing argument"),
        ("estimate co --tolerance -1", "positive number"),
        ("optimize co --tolerance nan", "positive number"),
        ("optimize co --tolerance inf", "positive number"),
        ("estimate co --method fbr", "unknown method"),
        ("estimate co --max-qubits 0", "qubit limit"),
        ("estimate co --j -1", "whole number"),
        ("estimate co --t-rate 0", "T rate"),
        ("estimate co --confidence 95", "such as 0.95"),
        ("simulate co --confidence 0", "such as 0.95"),
        ("optimize co --confidence 1", "such as 0.95"),
        ("estimate co --error-rate 1e-4", "add --physical"),
        ("estimate co --physical --error-rate 0.1", "at most 0.002"),
        ("estimate water --sizes 8,8", "one for each"),
        ("estimate co --sizes 4", "cannot give 10 levels"),
        ("estimate co --expansion-order 0", "expansion order"),
        ("optimize co --output absent/co.json", "does not exist"),
        ("optimize co --output .", "is a folder"),
        ("optimize co --plot co.docx", "must end in"),
        ("optimize job.toml --output job.toml", "is an input"),
        ("optimize job.toml --output a.png --plot a.png", "named twice"),
        ("qrom job.toml", "Missing option"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(line, cause):
    outcome = run(f"{line} --json", status=2)
    assert cause in outcome.stderr and not outcome.stdout


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"format_version": 1, "best": {', "line 1"),
        ('{"format_version": 3}', "upgrade"),
        ('{"format_version": 1}', "damaged"),
        ("[1, 2]", "no format_version"),
    ],
)
def test_a_damaged_result_is_bad_input(tmp_path, content, cause):
    (tmp_path / "saved.json").write_text(content)
    assert cause in run("estimate saved.json", status=2).stderr


def test_a_failed_run_leaves_the_output_file_alone(tmp_path):
    (tmp_path / "job.toml").write_text(JOB.replace("r0 = 1.14", "r0 = 0.05"))
    (tmp_path / "kept.json").write_text("as it was")
    assert "R > 0" in run("optimize job.toml --output kept.json", status=2).stderr
    assert (tmp_path / "kept.json").read_text() == "as it was"


def test_an_unmet_limit_gets_status_3_and_the_closest_design():
    found = as_json("optimize job.toml --max-qubits 4", status=3)
    assert found["best"].keys() >= DESIGN_KEYS and found["best"]["logical_qubits"] > 4
    assert "NOT MET" in run("estimate job.toml --tolerance 1e-12", status=3).stdout


def test_qrom(tmp_path):
    np.save(tmp_path / "table.npy", np.cos(np.linspace(0, 3, 64)))
    methods = as_json("qrom table.npy --tolerance 1e-3")["methods"]
    assert methods.keys() >= {"walsh_hadamard", "select_swap"}
    assert all(cost["max_error"] <= 1e-3 and cost["toffoli"] > 0 for cost in methods.values())
    assert "too wide" in run("qrom table.npy --tolerance 1e-3 --max-qubits 7", status=3).stdout


def test_figures_are_short_and_true():
    assert [figure(v) for v in (999999, 10**6, 0.012345, 3.456e45)] == [
        *("999999", "1e6", "0.01235", "3.46e45")
    ]
    assert [probability(p) for p in (0.639, 0.95, 0.99996, 1.0, 1e-5)] == [
        *("63%", "95.0%", "99.9960%", "99.999999%", "under 1%")
    ]
    assert [duration(s) for s in (5.0, 7200.0, 3.15576e9)] == ["5 s", "2 hours", "100 years"]


@pytest.mark.parametrize("name", ["i2.xyz", "curve.py"])
def test_a_job_s_own_files_are_not_overwritten(tmp_path, name):
    job = '[molecule]\nxyz = "i2.xyz"\n[potential]\npython = "curve.py:energy"\n'
    (tmp_path / "i2.toml").write_text(job)
    (tmp_path / name).write_text("kept")
    assert "is an input" in run(f"estimate i2.toml --output {name}", 2).stderr
    assert (tmp_path / name).read_text() == "kept"


def test_a_saved_result_is_neither_flattened_nor_trusted_when_damaged(tmp_path):
    run("estimate job.toml --output saved.json")
    assert "would lose" in run("estimate saved.json --output saved.json", 2).stderr
    saved = json.loads((tmp_path / "saved.json").read_text())
    saved["best"]["ceiling_cm1"] = float("nan")
    (tmp_path / "saved.json").write_text(json.dumps(saved))
    assert "damaged" in run("estimate saved.json", 2).stderr


def test_qrom_takes_one_column_of_a_curve(tmp_path):
    (tmp_path / "curve.csv").write_text("r,V\n" + "".join(f"{r},{r * r % 7}\n" for r in range(16)))
    with pytest.warns(UserWarning, match="--column 2"):
        assert as_json("qrom curve.csv --tolerance 0.1")["entries"] == 32
    assert as_json("qrom curve.csv --tolerance 0.1 --column 2")["entries"] == 16
    run("qrom curve.csv --tolerance 0.1 --column 3", 2)
