"""The WH-QROM's Toffoli count against grid size and precision, and the paper's fit to it."""

import math
from concurrent.futures import Executor
from pathlib import Path

import numpy as np

from experiments._potentials import GRIDS, SURFACES, entry_error, fixed_point, normalised
from experiments._shared import paper_tables, table, write_report
from rovib_pl.circuits.lookup.scaling import fit_toffolis, lipschitz_error, lipschitz_qubits
from rovib_pl.circuits.lookup.walsh import design_walsh_adder
from rovib_pl.execution.checkpoint import Checkpoint, resumable_map

BITS = 33
DIGITS = (10, 15, 20, 25)  # log2(1 / epsilon)
REASONS = {
    "H2O": "another surface and bend grid",
    "PH3": "another surface; the paper does not give its angles in full",
    "CH4": "another surface; the paper does not give its angles in full",
    "PSB3": "the paper does not say which element or state it loads, nor where its angles start",
    "DMS": "our own level of theory",
    "ETSH": "our own level of theory",
}


def toffolis(task: tuple[str, tuple[int, ...]]) -> list[int]:
    """The paper's QROM for one grid, at each precision."""
    values = fixed_point(normalised(*task), BITS)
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
    printed = {row["molecule"]: row for row in paper_tables()["tab:PES-polyaotmic"]["rows"]}
    grids = GRIDS
    if quick:
        grids = {
            name: [(first - 2, *rest), (first - 1, *rest)]
            for name, ((first, *rest), *_) in GRIDS.items()
        }
    tasks = {f"fit {name} {sum(q)}": (name, q) for name, sizes in grids.items() for q in sizes}
    counts = resumable_map(toffolis, tasks, executor, checkpoint)
    fits, series = [], {}
    for name, sizes in grids.items():
        series[name] = found = {sum(q): counts[f"fit {name} {sum(q)}"] for q in sizes}
        fit = fit_toffolis(
            np.repeat(list(found), len(DIGITS)),
            np.tile(0.5 ** np.array(DIGITS), len(found)),
            np.ravel(list(found.values())),
        )
        paper, largest = printed[name], max(found)
        pairs = zip(
            (paper[key] for key in ("c1", "c2", "c3", "r2")),
            (fit.exponent, fit.power, fit.offset, fit.r_squared),
            strict=True,
        )
        predicted = 2 ** (paper["c1"] * largest + paper["c3"]) * DIGITS[0] ** paper["c2"]
        cells = [f"{theirs:.3f} / {ours:.3f}" for theirs, ours in pairs]
        fits.append([name, *cells, largest, round(predicted), found[largest][0], REASONS[name]])
    samples = [[name, n, *row] for name, found in series.items() for n, row in found.items()]
    write_report(
        output,
        "lookup_fit",
        "WH-QROM: Toffolis against address qubits and precision",
        f"The fit is log2(Toffolis) = c1 qubits + c2 log2(log2(1/epsilon)) + c3, with d = {BITS}. "
        "Pairs are the paper's / ours. Each fit refines the grid of a fixed set of coordinates, so "
        "c1 says nothing about adding coordinates; mode_scaling measures that.",
        table(
            [
                *("surface", "c1", "c2", "c3", "R^2", "largest grid (qubits)"),
                *("paper's fit there at 2^-10", "ours", "why they differ"),
            ],
            fits,
        ),
        SURFACES,
        table(["surface", "qubits", *(f"Toffolis at 2^-{d}" for d in DIGITS)], samples),
        "The Lipschitz bound, for theta = sin(x + 2y) / 2 on uniform grids: the qubits that it "
        "asks of each coordinate, and the distance from a grid of 10 qubits each.",
        table(["epsilon", "qubits", "bound", "measured"], map(_lipschitz_row, (0.5, 0.125, 0.05))),
    )
    _plot(series, output / "lookup_fit.png")


def _lipschitz_row(epsilon: float) -> list[object]:
    constant, fine = math.sqrt(5) / 2, np.arange(-512, 512) / 512
    qubits = lipschitz_qubits(constant, 2, epsilon)
    coarse = np.floor(fine * 2 ** (qubits - 1)) / 2 ** (qubits - 1)
    exact, stepped = (np.exp(0.5j * np.pi * np.sin(x[:, None] + 2 * x)) for x in (fine, coarse))
    bound = lipschitz_error(constant, [qubits] * 2)
    return [epsilon, qubits, bound, np.abs(exact - stepped).max()]


def _plot(series: dict[str, dict[int, list[int]]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4), layout="constrained")
    for axes, column in zip(figure.subplots(1, 2, sharey=True), (0, -1), strict=True):
        for name, found in series.items():
            axes.semilogy(list(found), [row[column] for row in found.values()], "o-", label=name)
        axes.set(xlabel="address qubits", title=f"epsilon = $2^{{-{DIGITS[column]}}}$")
    figure.axes[0].set_ylabel("Toffolis in one WH-QROM")
    figure.axes[0].legend()
    figure.savefig(path, dpi=120)
