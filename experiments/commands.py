"""Wall time and peak memory of the main commands, each from a cold start in its own process."""

import json
import os
import platform
import subprocess
import sys
import tempfile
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
# A child's peak memory starts at its parent's, so a small process stands between.
STOPWATCH = """
import json, resource, subprocess, sys, time

start = time.perf_counter()
printed = subprocess.run(sys.argv[1:], stdout=subprocess.PIPE, text=True, check=True).stdout
wall, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
print(json.dumps([printed, wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss]))
"""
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
    done = subprocess.run(
        [sys.executable, "-c", STOPWATCH, *words],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        stdout=subprocess.PIPE,
        check=True,
    )
    printed, wall, cpu, peak = json.loads(done.stdout)
    report = {} if line == "--help" else json.loads(printed)
    design = report.get("best", report)
    figures = (design.get(key) for key in ("t_count", "logical_qubits", "verified"))
    return wall, cpu, peak * (1 if sys.platform == "darwin" else 1024) / 1e9, *figures
