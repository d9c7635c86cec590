"""The centred sum beside the sum of squares, and how a step's cost grows with the terms."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from experiments._fields import random_field
from experiments._shared import load_data, table, write_report
from rovib_pl.templates import ForceFieldEncoding, QubitizationWalk

BITS = 17
WORK_WIRES = 150
HEIGHT = 1000.0  # of the level of interest above the harmonic zero-point energy, in cm^-1
BOTH = ("centred-sum", "sum-of-squares")
FIELDS = [
    ("Acetonitrile", "ch3cn", (6, 4, 4, 6, 5, 4, 4, 6, 5, 4, 4, 6), BOTH),
    ("Acetonitrile", "ch3cn", 6, BOTH),
    ("Ethylene", "ethylene", 4, BOTH),
    ("Ethylene", "ethylene", 5, BOTH),
    ("Ethylene oxide", "ethylene_oxide", 4, BOTH),
    ("Uracil", "uracil", 4, BOTH[:1]),
    ("Naphthalene", "naphthalene", 4, BOTH[:1]),
]


def comparison(label: str, name: str, points: Any, method: str) -> list[object]:
    data = load_data(f"{name}_qff.json")
    frequencies, terms = data["harmonic_wavenumbers"], np.array(data["terms"])
    top = sum(frequencies) / 2 + HEIGHT
    design = ForceFieldEncoding.design(
        frequencies,
        terms[:, :-1],
        terms[:, -1],
        points,
        method=method,
        top=top,
        bits=BITS,
        lookup_qubits=WORK_WIRES,
    )
    step, gap = QubitizationWalk.design(design).resources, top - (design.shift - design.zeta)
    effective = float(np.sqrt(gap * (2 * design.zeta - gap)))
    grid = " ".join(map(str, np.atleast_1d(points)))
    norms = [design.zeta, gap, effective]
    return [label, grid, f"`{method}`", *norms, step.toffoli, step.wires, effective * step.toffoli]


def growth(modes: int, count: int) -> list[Any]:
    """The terms, a step's Toffolis and wires without and with a limit, and the time for both."""
    series = random_field(modes, count).surface
    is_harmonic = series.index.sum(axis=1) == 2
    frequencies = 2 * series.coefficients[is_harmonic] @ (series.index[is_harmonic] > 0)
    field = frequencies, series.index[~is_harmonic], series.coefficients[~is_harmonic]
    row, start = [len(field[2])], time.process_time()
    for limit in (None, WORK_WIRES):
        design = ForceFieldEncoding.design(*field, bits=BITS + 2, lookup_qubits=limit)
        step = QubitizationWalk.design(design).resources
        row += [step.toffoli, step.wires]
    return [*row, time.process_time() - start]


def run(quick: bool, output: Path) -> None:
    cases = [(*field, method) for *field, methods in FIELDS for method in methods]
    compared = [comparison(*case) for case in cases[: 1 if quick else None]]
    modes, counts = (6, (20, 80)) if quick else (48, (400, 1600, 6400, 25600))
    grown = [growth(modes, count) for count in counts]
    grown = [[*row[:-1], row[-1] / grown[0][-1]] for row in grown]
    write_report(
        output,
        "many_mode_encodings",
        "The encodings for many modes",
        f"Published force fields on untuned Hermite grids, with `bits={BITS}` and at most "
        f"{WORK_WIRES} work wires. Every gate of one walk step is counted, but no level is solved "
        f"for, so these are not whole designs. The gap runs from the block's -1 to {HEIGHT:g} cm⁻¹ "
        "above the harmonic zero-point energy, and energies are in cm⁻¹. The T count of phase "
        "estimation is in proportion to the last column.",
        table(
            [
                *("Field", "Points a mode", "Method", "Zeta", "Gap", "Effective zeta"),
                *("Toffolis", "Wires", "Effective zeta times Toffolis"),
            ],
            compared,
        ),
        f"The centred sum of random quartic fields of {modes} modes, on 4 points a mode with "
        f"`bits={BITS + 2}`. The time is that of designing and counting both circuits, relative to "
        "the first row.",
        table(
            [
                *("Terms", "Toffolis, no limit", "Wires"),
                *(f"Toffolis, {WORK_WIRES} work wires", "Wires", "Time"),
            ],
            grown,
        ),
    )
