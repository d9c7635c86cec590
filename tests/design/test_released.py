"""What the first release offered still works: its names, flags, JSON keys and saved files.

Everything in saved/ was written by that release (commit 2da9c10), and must never be regenerated.
Only the absolute path that python-job.json kept beside its relative one has been replaced.
"""

import dataclasses
import inspect
import json
import pkgutil
import shutil
from pathlib import Path

import click
import pytest

import rovib_pl
from rovib_pl.cli.group import commands

SAVED = Path(__file__).parent / "saved"
INTERFACE = json.loads((SAVED / "interface.json").read_text())


def keys_of(value, path=""):
    """The path of every key in nested JSON."""
    if isinstance(value, list):
        return {key for entry in value for key in keys_of(entry, path + "[]")}
    if not isinstance(value, dict):
        return set()
    return {
        k for name, v in value.items() for k in {f"{path}.{name}", *keys_of(v, f"{path}.{name}")}
    }


def reopened_designs(name):
    """A file's designs as saved and as rebuilt, after checking all but their gate counts."""
    path = SAVED / f"{name}.json"
    saved, opened = json.loads(path.read_text()), rovib_pl.load_result(path).to_json()
    assert opened["front"] == saved["front"]
    assert json.loads(json.dumps(opened["history"])) == saved["history"]
    pairs = [(saved[which], opened[which]) for which in ("start", "best")]
    for then, now in pairs:
        assert keys_of(then) <= keys_of(now)
        same = ("grid", "ceiling_cm1", "encoding", "logical_qubits", "counted", "verified")
        assert {key: now[key] for key in same} == {key: then[key] for key in same}
        assert now["energies_cm1"] == pytest.approx(then["energies_cm1"], abs=1e-3)
    return pairs


# A warning would say that the circuit has changed, so it fails the test.
@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", ["water-format-1", "table-job", "python-job", "extrapolated"])
def test_a_saved_result_rebuilds_its_circuit(name):
    for then, now in reopened_designs(name):
        assert now["toffoli_per_step"] == then["toffoli_per_step"]
        assert now["t_count"] == pytest.approx(then["t_count"], rel=1e-3)


@pytest.mark.filterwarnings("error::UserWarning", "ignore:the rebuilt design takes")
def test_a_saved_result_of_the_papers_method_differs_at_most_in_its_factorisation():
    # A padded matrix has many cosine-sine factorisations, and rounding picks one. The first
    # release itself opens this file with 430 Toffolis a step on one processor, and 432 on another.
    for then, now in reopened_designs("fbr-dvr"):
        assert now["walk_steps"] == pytest.approx(then["walk_steps"], rel=1e-3)
        for old, new in zip(then["breakdown"], now["breakdown"], strict=True):
            freedom = 4 if old["term"].startswith("changes of basis") else 0
            assert abs(new["toffoli"] - old["toffoli"]) <= freedom


@pytest.mark.slow
def test_a_checkpoint_still_opens(tmp_path):
    copy = shutil.copytree(SAVED, tmp_path / "saved")
    result = rovib_pl.optimize(copy / "curve.toml", checkpoint=copy / "table-job.checkpoint")
    saved = json.loads((SAVED / "table-job.json").read_text())["best"]
    assert result.best.costing.energies == pytest.approx(saved["energies_cm1"], abs=1)


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_a_command_has_its_flags(command):
    parameters = commands.get_command(click.Context(commands), command).params
    flags = {flag for parameter in parameters for flag in parameter.opts + parameter.secondary_opts}
    assert set(INTERFACE["flags"][command]) <= flags


@pytest.mark.parametrize("name", INTERFACE["names"])
def test_a_public_name_takes_the_same_calls(name):
    found, then = pkgutil.resolve_name(name), INTERFACE["names"][name]
    fields = dataclasses.fields(found) if dataclasses.is_dataclass(found) else ()
    declared = {
        key for base in getattr(found, "__mro__", ()) for key in inspect.get_annotations(base)
    }
    assert set(then.get("attributes", ())) <= {*dir(found), *declared, *(f.name for f in fields)}
    if not then.get("parameters"):
        return
    signature = inspect.signature(found)
    named = [(n, kind, required) for n, kind, required in then["parameters"] if "VAR" not in kind]
    signature.bind(**{n: None for n, _, _ in named})
    signature.bind(**{n: None for n, _, required in named if required})
    positional = [n for n, kind, _ in named if kind == "POSITIONAL_OR_KEYWORD"]
    assert list(signature.parameters)[: len(positional)] == positional
