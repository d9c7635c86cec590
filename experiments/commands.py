"""Wall time and peak memory of the main commands, each from a cold start in its own process."""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from experiments._shared import SHARED, load_data, table, write_report

ROOT = Path(__file__).parents[1]
TARGETS = {
    "--help": "0.5 s",
    "levels water": "10 s",
    "optimize water": "60 s, 2 GB",
    "optimize water --max-qubits 150": "60 s, 1e9 T",
    "optimize h2s": None,
    "optimize co": None,
    "levels h2co.toml --count 7": "60 s",
    "optimize h2co.toml": "600 s",
    "estimate methane": "60 s, 4 GB",
    "estimate methane --j 20": "60 s, 4 GB",
    "estimate methane --j 400": "60 s, 4 GB",
    "estimate generic30": "60 s, 4 GB",
    "optimize methane": "600 s",
}
H2CO_SURFACE = """
import json, pathlib
from tests.molecules.published import h2co

energy = h2co(json.loads(pathlib.Path({path!r}).read_text())).surface
"""
H2CO_JOB = """
molecule = {{symbols = {atoms}, masses = {masses}, geometry = {geometry}}}
potential = {{python = "h2co.py:energy", batched = true}}
"""


def run(quick: bool, output: Path) -> None:
    targets = dict(list(TARGETS.items())[:2]) if quick else TARGETS
    with tempfile.TemporaryDirectory() as folder:
        if not quick:
            _write_formaldehyde(Path(folder))
        rows = [(f"`{line}`", target, *_measure(line, folder)) for line, target in targets.items()]
    header = [
        "Command",
        "Target",
        "Wall (s)",
        "CPU (s)",
        "Peak (GB)",
        "T count",
        "Qubits",
        "Verified",
    ]
    write_report(
        output,
        "commands",
        "The commands from a cold start",
        f"On {os.cpu_count()} {platform.machine()} cores with Python {platform.python_version()}.",
        table(header, rows),
    )


def _write_formaldehyde(folder: Path) -> None:
    data = load_data("h2co_ayty.json")
    geometry = data["equilibrium"]["cartesian"]
    (folder / "h2co.py").write_text(H2CO_SURFACE.format(path=str(SHARED / "data/h2co_ayty.json")))
    (folder / "h2co.toml").write_text(
        H2CO_JOB.format(atoms=data["atoms"], masses=data["masses"], geometry=geometry)
    )


def _measure(line: str, folder: str) -> tuple[object, ...]:
    words = [sys.executable, "-m", "rovib_pl", *line.split(), *["--json"] * (line != "--help")]
    environment, start = {**os.environ, "PYTHONPATH": str(ROOT)}, time.perf_counter()
    with subprocess.Popen(words, cwd=folder, env=environment, stdout=subprocess.PIPE) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    wall = time.perf_counter() - start
    if status:
        raise RuntimeError(f"{line} ended with status {os.waitstatus_to_exitcode(status)}")
    report = {} if line == "--help" else json.loads(printed)
    design = report.get("best", report)
    peak = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    figures = (design.get(key) for key in ("t_count", "logical_qubits", "verified"))
    return wall, usage.ru_utime + usage.ru_stime, peak, *figures
