"""`optimize` from a cold start, beside the first release of this project."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from experiments._shared import MissingInput, table, write_report

ROOT, RELEASE = Path(__file__).parents[1], "2da9c10"
RUN = """
import json, sys, time
import rovib_pl

costing = rovib_pl.optimize(sys.argv[1]).best.costing
print(json.dumps([time.process_time(), costing.t_count]))
"""


def run(quick: bool, output: Path) -> None:
    rows = []
    if not quick:  # a cold start alone takes longer than a quick run may
        with tempfile.TemporaryDirectory() as folder:
            codes = _unpacked(Path(folder)), ROOT
            (then, old), (now, new) = (measure(code, "water") for code in codes)
        rows.append(["water", then, now, now / then, old, new])
    write(output, rows)


def write(output: Path, rows: list) -> None:
    header = ["Molecule", "CPU then (s)", "CPU now (s)", "Ratio", "T count then", "T count now"]
    write_report(
        output,
        "optimiser_speed",
        "The optimiser's time against the first release",
        f"Ten levels, each run in a new process, against commit {RELEASE}. That release made what "
        "are now called tuned designs, so its T counts are for weaker rules.",
        table(header, rows),
    )


def measure(code: Path, target: str) -> list:
    """The CPU seconds and the T count of one run of the package in the folder `code`."""
    words = [sys.executable, "-c", RUN, target]
    environment = {**os.environ, "PYTHONPATH": str(code)}
    done = subprocess.run(words, cwd=code, env=environment, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def _unpacked(folder: Path) -> Path:
    try:
        archive = folder / "release.tar"
        subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=ROOT, check=True)
    except (OSError, subprocess.CalledProcessError):
        raise MissingInput(f"commit {RELEASE} is not in a git clone here") from None
    shutil.unpack_archive(archive, folder / "release")
    return folder / "release"
