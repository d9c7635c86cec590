"""Stated confidence against shots, trial states, and physical machines."""

import importlib.util
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import rovib_pl
from experiments._fields import published_field
from experiments._shared import table, write_report
from rovib_pl.design.design import Design
from rovib_pl.resources.qpe import steps_per_ratio
from rovib_pl.simulation import simulate

SHOTS = 100_000


def shot_rows(confidences: tuple[float | None, ...], tolerance: float) -> Iterator[list[object]]:
    for confidence in confidences:
        simulation = simulate("co", 3, shots=SHOTS, tolerance=tolerance, confidence=confidence)
        worst = min(simulation.costed_runs, key=lambda run: run.stated_confidence)
        yield [
            confidence or "default",
            f"{steps_per_ratio(confidence) / steps_per_ratio():.3f}",
            simulation.design.costing.t_count,
            *(f"{share:.4f}" for share in (worst.stated_confidence, worst.share_within_tolerance)),
            *(f"{share:.4f}" for share in (worst.stated_overlap, worst.overlap)),
        ]


def trial_row(name: str, design: Design) -> list[object]:
    figures = design.to_json()
    trial, every = figures["trial_state"], figures["many_levels"]
    bonds = [level["bond"] for level in trial["levels"]]
    return [
        name,
        f"{bonds.count(1)} of {len(bonds)}",
        max(bonds),
        f"{trial['overlap']:.3f} ({trial['overlap_source']})",
        trial["t_count"],
        f"{100 * trial['t_count'] / figures['t_count']:.2g}%",
        figures["total_t_count"],
        f"{figures['confidence']:.2f}, {np.mean(figures['level_confidences']):.2f}",
        every["total_t_count"],
        f"{every['confidence']:.2f}",
    ]


def physical_rows(designs: dict[str, Design]) -> Iterator[list[object]]:
    for name, design in designs.items():
        for rate in (1e-3, 1e-4):
            figures = design.to_json(physical={"error_rate": rate})
            machine = [figures["physical"][k] for k in ("code_distance", "qubits", "run_time_s")]
            yield [name, figures["logical_qubits"], figures["run_time_s"], rate, *machine]


def run(quick: bool, output: Path) -> None:
    if quick:
        designs = {"CO": rovib_pl.estimate("co", levels=3, tolerance=20.0)}
    else:
        designs = {
            "water, optimised": rovib_pl.optimize("water").best,
            "water, J = 1": rovib_pl.estimate("water", j=1),
            "H2S": rovib_pl.estimate("h2s"),
            "acetonitrile, within 300 qubits": rovib_pl.estimate(
                published_field("ch3cn"), max_qubits=300
            ),
        }
    write_report(
        output,
        "whole_cost",
        "Confidence, trial states and physical machines",
        f"CO's lowest three levels on default.qubit, with {SHOTS} shots each from the design's own "
        "trial circuits. Each row is for the level with the least stated confidence:",
        table(
            [
                "confidence asked",
                "steps against the default",
                "T count",
                "stated confidence",
                "shots within the tolerance",
                "stated overlap",
                "measured",
            ],
            shot_rows((0.95,), 20.0) if quick else shot_rows((None, 0.7, 0.95, 0.99), 1.0),
        ),
        "Ten levels within 1 cm^-1 at the default of one standard deviation. Designs that are not "
        "marked as optimised are those of `estimate`:",
        table(
            [
                "design",
                "product states",
                "largest bond",
                "least overlap",
                "dearest trial state, T",
                "share of a run",
                "one level, T",
                "least and mean confidence",
                "all levels, T",
                "all land",
            ],
            (trial_row(*item) for item in designs.items()),
        ),
        "One run on a surface code by `qdk.qre`, with gates of 50 ns and measurements of 100 ns:",
        table(
            [
                "design",
                "logical qubits",
                "seconds at 1e6 T a second",
                "error rate",
                "distance",
                "physical qubits",
                "seconds",
            ],
            physical_rows(designs),
        )
        if importlib.util.find_spec("qdk")
        else "The package qdk is not installed.",
    )
