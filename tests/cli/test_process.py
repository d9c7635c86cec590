"""What only a real process shows: its imports, its descriptors and its signals."""

import json
import signal
import subprocess
import sys

import pytest

JOB = """
molecule = {symbols = ["H", "F"], geometry = [[0, 0, 0], [0, 0, 1]]}
potential = {python = "surface.py:energy", batched = true}
"""
NOISY = """
import atexit, os
import numpy as np

print("loading")
atexit.register(print, "closing")

def energy(x):
    os.write(1, b"from Fortran\\n")
    return 2e5 * (np.linalg.norm(x[:, 0] - x[:, 1], axis=1) - 1) ** 2
"""
WAITING = """
import sys, time

def energy(x):
    print("waiting", file=sys.stderr, flush=True)
    time.sleep(100)
"""


def command(folder, surface, *words):
    (folder / "job.toml").write_text(JOB)
    (folder / "surface.py").write_text(surface)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-m", "rovib_pl", *words], cwd=folder, **pipes)


def test_help_imports_no_numerical_library():
    arguments = [sys.executable, "-X", "importtime", "-m", "rovib_pl", "optimize", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported and not imported & {"numpy", "jax", "rich", "matplotlib"}


def test_json_stays_clean_when_a_surface_prints(tmp_path):
    process = command(tmp_path, NOISY, "levels", "job.toml", "--count", "2", "--json")
    output, errors = process.communicate()
    assert process.returncode == 0 and len(json.loads(output)["energies_cm1"]) == 2
    assert all(noise in errors for noise in ("loading", "from Fortran", "closing"))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to a child")
def test_ctrl_c_is_clean(tmp_path):
    process = command(tmp_path, WAITING, "optimize", "job.toml", "--output", "result.json")
    assert process.stderr.readline() == "waiting\n"
    process.send_signal(signal.SIGINT)
    assert process.communicate() == ("", "interrupted\n") and process.returncode == 130
    assert not (tmp_path / "result.json").exists()
