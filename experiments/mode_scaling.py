"""How the WH-QROM grows when modes are added, which is what an estimate for 30 modes rests on."""

from concurrent.futures import Executor
from pathlib import Path

import numpy as np

from experiments._potentials import entry_error, fixed_point, normalised
from experiments._shared import table, write_report
from rovib_pl.circuits.lookup.scaling import fit_toffolis
from rovib_pl.circuits.lookup.walsh import design_walsh_adder
from rovib_pl.execution.checkpoint import Checkpoint, resumable_map

BITS = 33
DIGITS = (10, 15, 20)  # log2(1 / epsilon)
# The order in which modes are set free. Methane's alternates between stretches and angles.
ORDERS = {"CH4": (0, 4, 1, 5, 7, 2, 6, 8, 3), "CH3CN": tuple(range(12))}
PAPER = {"CH4": "0.49, from refining nine modes", "CH3CN": "0.3, assumed for large molecules"}
Task = tuple[str, int, int]  # the surface, the qubits of a mode, and how many modes are free


def toffolis(task: Task) -> list[int]:
    """The paper's QROM at each precision, with the other modes held at the minimum."""
    name, qubits, modes = task
    sizes = [qubits * (mode in ORDERS[name][:modes]) for mode in range(len(ORDERS[name]))]
    values = fixed_point(normalised(name, sizes), BITS)
    return [
        design_walsh_adder(values, BITS, max_error=entry_error(2.0**-d, BITS))[0].counts.toffoli
        for d in DIGITS
    ]


def run(
    quick: bool,
    output: Path,
    executor: Executor | None = None,
    checkpoint: Checkpoint | None = None,
) -> None:
    most = 15 if quick else 24
    sweeps = {
        (name, qubits): [m for m in range(4, len(order) + 1) if m * qubits <= most]
        for name, order in ORDERS.items()
        for qubits in (2, 3)
    }
    tasks = {f"modes {(*key, m)}": (*key, m) for key, counts in sweeps.items() for m in counts}
    found = resumable_map(toffolis, tasks, executor, checkpoint)
    fits, samples = [], []
    for (name, qubits), modes in sweeps.items():
        counts = np.array([found[f"modes {(name, qubits, m)}"] for m in modes])
        sizes = qubits * np.array(modes)
        epsilons = np.tile(0.5 ** np.array(DIGITS), len(modes))
        fit = fit_toffolis(sizes.repeat(len(DIGITS)), epsilons, counts.ravel())
        slopes = np.polyfit(sizes, np.log2(counts), 1)[0]
        span = f"{modes[0]} to {modes[-1]}"
        fits.append([name, 2**qubits, span, PAPER[name], fit.exponent, fit.r_squared, *slopes])
        samples += [[name, 2**qubits, m, *row] for m, row in zip(modes, counts, strict=True)]
    write_report(
        output,
        "mode_scaling",
        "WH-QROM: the exponent when modes are added",
        "Toffolis grow as (grid points)^exponent. The paper's exponents come from finer grids on a "
        "fixed set of coordinates; these come from more coordinates with a fixed number of points "
        "each. Epsilon is relative to the largest value on each grid. CH3CN is a quartic force "
        "field, so none of its terms couples more than four modes: its count is polynomial in the "
        "number of modes, and its exponent is no guide to a full surface.",
        table(
            [
                *("surface", "points a mode", "modes", "paper", "exponent", "R^2"),
                *(f"exponent at 2^-{d}" for d in DIGITS),
            ],
            fits,
        ),
        table(
            ["surface", "points a mode", "modes", *(f"Toffolis at 2^-{d}" for d in DIGITS)], samples
        ),
    )
