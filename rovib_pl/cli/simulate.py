"""`rovib-pl simulate`."""

from pathlib import Path
from typing import Any

import click

from rovib_pl.cli import common
from rovib_pl.errors import LimitError


@click.command()
@common.target_argument
@click.option("--count", type=int, help="How many of the lowest levels.  [default: 3]")
@common.j_option
@click.option(
    "--device",
    default="default.qubit",
    metavar="NAME",
    help="default.qubit or lightning.qubit.  [default: default.qubit]",
)
@click.option(
    "--algorithm",
    default="auto",
    metavar="NAME",
    help="moments, or phase estimation: sine, slepian (with --confidence), uniform or iterative.  "
    "[default: auto, which is the costed window for a diatomic]",
)
@click.option("--shots", type=int, default=1000, help="For each trial state.  [default: 1000]")
@click.option("--seed", type=int, default=0, help="Of the shots and trial states.  [default: 0]")
@click.option("--tolerance", type=float, help="Of the design, in cm^-1.  [default: 1]")
@common.confidence_option
@click.option("--method", metavar="NAME", help="The design's encoding.  [default: auto]")
@common.molecule_options
@common.plot_option("Draw the histogram of the readings, or the spectrum from the moments.")
@common.json_option
def simulate(target: str, plot: Path | None, as_json: bool, **options: Any) -> None:
    """Energy levels from the costed walk, with ideal lookups, on a simulator.

    A saved result is run as it was saved. Any other TARGET gets the design of `estimate`.
    """
    common.refuse_overwriting(target, plot)
    with common.working() as progress:
        from rovib_pl.simulation import api

        try:
            simulation = api.simulate(target, progress=progress, **options)
        except LimitError as error:
            if not isinstance(error.closest, api.Simulation):
                raise
            simulation = error.closest
    common.show(simulation.to_json(), as_json, _report)
    if plot:
        with common.working():
            from rovib_pl.cli.plots import save_figure
            from rovib_pl.cli.spectra import simulation_figure

            save_figure(simulation_figure(simulation), plot)
    if simulation.design.unmet:
        raise LimitError(simulation.design.unmet)


def _report(record: dict[str, Any]) -> list[Any]:
    from rovib_pl.cli.tables import figure, table

    design, runs, energies = record["design"], record["phase_estimations"], record["energies_cm1"]
    how = f"{record['algorithm']} phase estimation" if runs else "Chebyshev moments"
    columns = zip(
        energies,
        record["uncertainties_cm1"],
        record["encoded_energies_cm1"] or [None] * len(energies),
        record["reference_energies_cm1"],
        strict=True,
    )
    levels = (
        (
            k,
            f"{found:.3f}",
            f"{spread:.3f}",
            encoded and f"{encoded:.3f}",
            f"{true:.3f}",
            f"{found - true:+.3f}",
        )
        for k, (found, spread, encoded, true) in enumerate(columns)
    )
    reference = "converged" if design["verified"] else "rough"
    parts: list[Any] = [
        f"{record['molecule']}, J = {record['j']}: {how} on {record['device']}, "
        f"{record['wires']} wires, {record['simulated_steps']} steps of the walk for each of "
        f"{record['trial_states']} trial states",
        table(
            [
                "level",
                "simulated (cm^-1)",
                "+-",
                "classical, encoded",
                f"classical, {reference}",
                "difference",
            ],
            levels,
            labels=0,
        ),
    ]
    if runs:
        rows = (
            (
                k,
                f"{run['level_cm1']:.3f}",
                f"{run['deviation_cm1']:.3f}",
                f"{run['overlap']:.3f}",
                f"{run['repeats']:.2f}",
                run["preparation_t_count"],
            )
            for k, run in enumerate(runs)
        )
        parts.append(
            table(
                ["trial state", "highest peak", "deviation", "overlap", "repeats", "T to prepare"],
                rows,
                labels=0,
            )
        )
    if record["costed_runs"]:
        keys = ("share_within_tolerance", "stated_confidence", "overlap", "stated_overlap")
        shares = (
            (k, *(f"{r[key]:.3f}" for key in keys)) for k, r in enumerate(record["costed_runs"])
        )
        headings = ["costed run of level", "shots within tolerance", "stated", "overlap", "stated"]
        parts.append(table(headings, shares, labels=0))
    parts.append(
        f"The simulator's lookups are ideal. At gate level, one run takes "
        f"{figure(design['t_count'])} T gates on {design['logical_qubits']} qubits, in "
        f"{figure(design['walk_steps'])} steps."
    )
    return parts
