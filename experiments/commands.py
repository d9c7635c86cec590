"""The result, time and peak memory of commands on built-in molecules, each in its own process."""

import json
import os
import platform
import subprocess
import sys
from pathlib import Path

from experiments._shared import table, write_report
from rovib_pl.execution.checkpoint import Checkpoint, resumable_map

ROOT = Path(__file__).parents[1]
COMMANDS = (
    "levels water",
    "levels acetonitrile-xtb --count 3",
    "estimate water",
    "optimize co",
    "optimize water",
    "optimize water --max-qubits 150",
    "estimate generic30",
    "estimate methane --levels 6",
    "estimate methane",
    "estimate acetonitrile-xtb --levels 3 --max-qubits 300",
    "optimize acetonitrile-xtb --levels 3 --max-qubits 300",
    "optimize benzene-xtb --levels 3 --max-qubits 300",
)
# A child's peak memory starts at its parent's, so a small process stands between.
STOPWATCH = """
import resource, subprocess, sys

report = subprocess.check_output(sys.argv[1:], text=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(f"[{report}, {usage.ru_utime + usage.ru_stime}, {usage.ru_maxrss}]")
"""


def run(quick: bool, output: Path, checkpoint: Checkpoint) -> None:
    tasks = {f"commands {line}": line for line in (COMMANDS[:1] if quick else COMMANDS)}
    rows = resumable_map(measured, tasks, None, checkpoint).values()
    write_report(
        output,
        "commands",
        "The built-in molecules from a cold start",
        f"On {os.cpu_count()} {platform.machine()} cores with Python {platform.python_version()}. "
        "These commands need nothing but a clone.",
        table(["Command", "T count", "Qubits", "Accuracy", "CPU (s)", "Peak (GB)"], rows),
    )


def measured(line: str) -> list:
    command = [sys.executable, "-m", "rovib_pl", *line.split(), "--json"]
    printed = subprocess.check_output([sys.executable, "-c", STOPWATCH, *command], cwd=ROOT)
    report, cpu, peak = json.loads(printed)
    design = report.get("best", report)
    accuracy = {True: "verified", False: "estimated"}.get(design.get("verified"))
    costs = design.get("t_count"), design.get("logical_qubits"), accuracy
    return [f"`{line}`", *costs, cpu, peak * (1 if sys.platform == "darwin" else 1024) / 1e9]
