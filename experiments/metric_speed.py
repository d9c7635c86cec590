"""The time to differentiate water's rovibrational metric on many points."""

import time
from pathlib import Path

import numpy as np

from experiments._shared import table, write_report
from rovib_pl.grids.choices import coordinates_for
from rovib_pl.molecules.builtin import builtin
from rovib_pl.molecules.coordinates.frames import FRAME_NAMES, frame_named
from rovib_pl.molecules.coordinates.metric import metric
from rovib_pl.molecules.coordinates.system import Internal
from rovib_pl.wells.well import well_of


def run(quick: bool, output: Path) -> None:
    water, count = builtin("water"), 10**4 if quick else 10**5
    coordinates = coordinates_for(water, "valence")
    assert isinstance(coordinates, Internal)
    minimum = well_of(water, coordinates).point
    points = minimum[:, None] + np.random.default_rng(0).uniform(-0.2, 0.2, (3, count))
    rows = []
    for name in (None,) if quick else (None, *FRAME_NAMES):
        frame = frame_named(name, coordinates, minimum) if name else None
        seconds = []
        for _ in range(6):
            start = time.process_time()
            size = len(metric(coordinates, points, frame))
            seconds.append(time.process_time() - start)
        rows.append([name or "none (J = 0)", f"{size} x {size}", seconds[0], min(seconds[1:])])
    write_report(
        output,
        "metric_speed",
        "The metric by automatic differentiation",
        f"Water in valence coordinates on {count} points.",
        table(["Frame", "Matrix", "First call, CPU s", "Compiled, CPU s"], rows),
    )
