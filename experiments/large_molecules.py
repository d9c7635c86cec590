"""Phase estimation for 9 to 51 modes, methane at high J, and volume against dimension."""

import dataclasses
import functools
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from experiments._shared import paper_tables, table, write_report
from rovib_pl import LimitError, Molecule, builtin, estimate
from rovib_pl.cli.plots import BLUE, ORANGE, new_figure, save_figure
from rovib_pl.execution.checkpoint import Checkpoint, resumable_map

NAMES = {3: "water", 9: "methane", 21: "generic21", 30: "generic30", 51: "generic51"}
PAPER_EXPONENT = 0.3
METHODS = ("auto", "fbr-dvr")


def run(
    quick: bool,
    output: Path,
    executor: Executor | None = None,
    checkpoint: Checkpoint | None = None,
) -> None:
    printed = {(row["D"], row["L"]): row for row in paper_tables()["tab:1cm"]["rows"]}
    sizes = [(9, 9)] if quick else sorted(printed)
    along = sizes if quick else [(3, 3), (9, 9), (21, 6), (30, 6), (51, 6)]
    spins = () if quick else (20, 400)

    def task(modes: int, order: int, **options: Any) -> tuple[str, dict[str, Any]]:
        return f"large_molecules {modes} {order} {options}", {
            "name": NAMES[modes],
            "order": order,
            **options,
        }

    tasks = [task(*size) for size in sizes] + [task(9, 9, j=j) for j in spins]
    if not quick:
        tasks += [task(*size, method=m, objective="volume") for size in along for m in METHODS]
        tasks += [task(*size, exponent=PAPER_EXPONENT) for size in sizes]
    designs = resumable_map(
        _estimate, dict(sorted(tasks, key=lambda pair: pair[0])), executor, checkpoint
    )

    def design(*size: int, **options: Any) -> dict[str, Any]:
        return designs.get(task(*size, **options)[0], {})

    by_size = [
        (
            *size,
            *(printed[size][key] for key in ("block_encoding_t", "norm", "qpe_t", "qpe_ancillas")),
            *_figures(design(*size)),
            design(*size, exponent=PAPER_EXPONENT).get("t_count"),
        )
        for size in sizes
    ]
    by_spin = [(0, *_figures(design(9, 9))), *((j, *_figures(design(9, 9, j=j))) for j in spins)]
    ours = ["T a step", "Zeta", "Effective zeta", "QPE T", "Qubits", "Estimated error at J = 0"]
    paper = ["Paper: T a step", "Paper: norm", "Paper: QPE T", "Paper: ancillas"]
    write_report(
        output,
        "large_molecules",
        "Phase estimation for large molecules",
        "Any one of ten levels to 1 cm^-1, on the grid of `rovib-pl estimate`, untuned. Norms are "
        "in cm^-1. None of these is verified, and the tables are extrapolated with the "
        f"exponent {design(9, 9)['scaling_exponent']} unless a column says otherwise.",
        table(["Modes", "L", *paper, *ours, f"QPE T, exponent {PAPER_EXPONENT}"], by_size),
        "The paper takes 1000 potential terms as one table with an exponent of 0.3, and leaves the "
        "system register out of its qubits. Ours loads every one of the (modes choose L) terms on "
        "its own, pays for the sum of their ranges in zeta, and counts all qubits. No "
        "limit is set on them here, so the lookups spend qubits to save T. Where the last column "
        "repeats QPE T, an exact lookup is cheaper than a Walsh one, and the exponent matters only "
        "under a qubit limit.",
        "Methane at high J, with the whole nine-mode potential:",
        table(["J", *ours], by_spin),
        "The paper gives 1.6e11 T a step for the potential alone, on 128 points a mode. The grid "
        "here is that of the molecule at rest: a real methane would not hold together at J = 400.",
        "![Designs of least volume, against the number of modes](large_molecules.png)",
    )
    series = {
        m: {size[0]: design(*size, method=m, objective="volume") for size in along} for m in METHODS
    }
    _draw(series, {size[0]: printed[size] for size in along if size in printed}, output)


@functools.cache
def _molecule(name: str, order: int) -> Molecule:
    """One object for all its estimates, which then share the converged two-mode problems."""
    return dataclasses.replace(builtin(name), expansion_order=order)


def _estimate(options: dict[str, Any]) -> dict[str, Any]:
    try:
        rest = dict(options)
        return estimate(_molecule(rest.pop("name"), rest.pop("order")), **rest).to_json()
    except LimitError as error:
        return error.closest.to_json()


def _figures(design: dict[str, Any]) -> tuple[Any, ...]:
    keys = ("zeta_cm1", "effective_zeta_cm1", "t_count", "logical_qubits")
    return _t_a_step(design), *(design[key] for key in keys), design["max_level_error_cm1"]


def _t_a_step(design: dict[str, Any]) -> float:
    return design["t_count"] / design["walk_steps"]


def _draw(series: dict[str, dict[int, dict]], printed: dict[int, dict], output: Path) -> None:
    figure = new_figure(10, 3.9)
    left, right = figure.subplots(1, 2)
    for (method, found), colour in zip(series.items(), (BLUE, ORANGE), strict=True):
        designs = {modes: design for modes, design in found.items() if design}
        volumes = [_t_a_step(design) * design["logical_qubits"] for design in designs.values()]
        left.plot(list(designs), volumes, "o-", color=colour, label=method)
        right.plot(
            list(designs), [float(d["t_count"]) for d in designs.values()], "o-", color=colour
        )
    volumes = [row["block_encoding_t"] * row["qpe_ancillas"] for row in printed.values()]
    left.plot(list(printed), volumes, "s--", color="0.4", label="paper, on its assumptions")
    right.plot(list(printed), [row["qpe_t"] for row in printed.values()], "s--", color="0.4")
    left.set(title="(a) One walk step", xlabel="modes", ylabel="qubits times T", yscale="log")
    right.set(title="(b) One level", xlabel="modes", ylabel="T count", yscale="log")
    left.legend(frameon=False)
    save_figure(figure, output / "large_molecules.png")
