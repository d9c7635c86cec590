"""Time and peak memory of everyday commands, each from a cold start in its own process."""

import json
import os
import platform
import subprocess
import sys
from pathlib import Path

from experiments._shared import table, write_report

ROOT = Path(__file__).parents[1]
COMMANDS = (
    "--help",
    "levels water",
    "levels acetonitrile-xtb --count 3",
    "estimate water",
    "optimize co",
    "estimate generic30",
)
# A child's peak memory starts at its parent's, so a small process stands between.
STOPWATCH = """
import resource, subprocess, sys

subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print([usage.ru_utime + usage.ru_stime, usage.ru_maxrss])
"""


def run(quick: bool, output: Path) -> None:
    rows = [(f"`{line}`", *_measure(line)) for line in (COMMANDS[:2] if quick else COMMANDS)]
    header = ["Command", "CPU (s)", "Peak (GB)"]
    write_report(
        output,
        "commands",
        "The commands from a cold start",
        f"On {os.cpu_count()} {platform.machine()} cores with Python {platform.python_version()}.",
        table(header, rows),
    )


def _measure(line: str) -> tuple[float, float]:
    words = [sys.executable, "-c", STOPWATCH, sys.executable, "-m", "rovib_pl", *line.split()]
    done = subprocess.run(words, cwd=ROOT, stdout=subprocess.PIPE, check=True)
    cpu, peak = json.loads(done.stdout)
    return cpu, peak * (1 if sys.platform == "darwin" else 1024) / 1e9
