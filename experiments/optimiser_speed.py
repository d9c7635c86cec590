"""`optimize` from a cold start, beside the first release of this project."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from experiments._shared import MissingInput, load_data, table, write_report

ROOT, RELEASE = Path(__file__).parents[1], "2da9c10"
REPEATS = {"water": 5, "H2CO": 1}
RUN = """
import json, sys, time
import rovib_pl

target = json.load(sys.stdin)
if not isinstance(target, str):
    from tests.molecules import published

    target = published.h2co(target)
best = rovib_pl.optimize(target).to_json()["best"]
print(json.dumps([time.process_time(), best["t_count"]]))
"""


def run(quick: bool, output: Path) -> None:
    rows = []
    if not quick:  # a cold start alone takes longer than a quick run may
        with tempfile.TemporaryDirectory() as folder:
            release = _unpacked(Path(folder))
            targets = {"water": "water", "H2CO": load_data("h2co_ayty.json")}
            rows = [compared(release, name, target) for name, target in targets.items()]
    header = ["Molecule", "Runs", "CPU then (s)", "CPU now (s)", "Ratio", "T then", "T now"]
    write_report(
        output,
        "optimiser_speed",
        "The optimiser's time against the first release",
        f"Ten levels, optimised and reported, against commit {RELEASE}. Each run is a new process, "
        "the two versions take turns, and the medians are given. That release made what are now "
        "called tuned designs, so its T counts are for weaker rules.",
        table(header, rows),
    )


def compared(release: Path, name: str, target: Any) -> list:
    runs = [[measure(code, target) for code in (release, ROOT)] for _ in range(REPEATS[name])]
    (then, old), (now, new) = np.median(runs, axis=0)
    return [name, len(runs), then, now, now / then, old, new]


def measure(code: Path, target: Any) -> list:
    """The CPU seconds and the T count of one run of the package in the folder `code`."""
    environment = {**os.environ, "PYTHONPATH": str(code)}
    words, given = [sys.executable, "-c", RUN], json.dumps(target).encode()
    return json.loads(subprocess.check_output(words, input=given, cwd=code, env=environment))


def _unpacked(folder: Path) -> Path:
    try:
        archive = folder / "release.tar"
        subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=ROOT, check=True)
    except (OSError, subprocess.CalledProcessError):
        raise MissingInput(f"commit {RELEASE} is not in a git clone here") from None
    shutil.unpack_archive(archive, folder / "release")
    return folder / "release"
