"""Optimised designs for published surfaces of 9 to 48 modes, beside two other routes."""

import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import rovib_pl
from experiments._fields import published_field, random_field, write_job
from experiments._shared import load_data, paper_tables, table, write_report
from rovib_pl.execution.checkpoint import Checkpoint, resumable_map
from rovib_pl.resources.costing import Targets, cost
from tests.molecules import published

MAX_QUBITS = 300
# Each molecule's title, its number of levels, and the paper's nearest number of modes.
MOLECULES = {
    "ch4": ("Methane", 6, 9),
    "ch3cn": ("Acetonitrile", 10, None),
    "ethylene_oxide": ("Ethylene oxide", 9, None),
    "uracil": ("Uracil", 3, 30),
    "naphthalene": ("Naphthalene", 3, 51),
}
# The modes, terms and degree of random fields. They get `estimate` alone, with no limit on qubits.
RANDOM = {"sextic": (12, 1500, 6), "large": (66, 25000, 4)}


def run(quick: bool, output: Path, checkpoint: Checkpoint | None = None) -> None:
    if quick:
        small = _closest(rovib_pl.estimate, random_field(7, 20), levels=1, method="centred-sum")
        parts = table(
            ["T count", "Paper's route"], [[small.costing.t_count, _papers_route(small)["t_count"]]]
        )
        write_report(output, "real_molecules", "A small random field", parts)
        return
    tasks = {f"real_molecules {name}": name for name in [*MOLECULES, *RANDOM]}
    found = dict(
        zip(tasks.values(), resumable_map(measured, tasks, None, checkpoint).values(), strict=True)
    )
    write_report(
        output,
        "real_molecules",
        "Real molecules of 9 to 48 modes",
        f"`optimize --max-qubits {MAX_QUBITS}` at a tolerance of 1 cm^-1 and J = 0, on published "
        "surfaces. The T count is that of one phase estimation, with every gate counted. Methane "
        "is a plain function with the exact kinetic operator. The others are quartic force fields "
        "in normal coordinates, with no Coriolis terms, given as coefficient tables.",
        _designs(found),
        "A verified design's levels were solved for with the values that its gates load. An "
        "estimated one's errors come from the best states that the solver found, whose own "
        "uncertainty is in the last column and is not charged. Where that is missing, the well has "
        "no meaningful levels, and the row is only the cost of the circuit.",
        "## Other routes",
        _routes(found),
        "- **The paper's route** is `--method fbr-dvr`, built and counted here, with the potential "
        "as one WH-QROM from its sparse Walsh spectrum. It gets the better of our best grid and "
        "the one that is optimised for the centred sum, but no search of its own. Here "
        "its bits come from a bound, where ours come from the levels; for acetonitrile that makes "
        "it about twice as dear. Its zeta is a [term-by-term bound](series_lookup.md). "
        "Where it cannot keep to the qubit limit, its narrowest design is given.\n"
        "- **The paper's figure** is from its table for 1 cm^-1, for methane and for models "
        "of 30 and 51 modes. It assumes 1000 six-mode terms whose Walsh terms grow with an "
        "exponent of 0.3, and its qubits leave out the system register.\n"
        "- **The Pauli sum** is priced by `pennylane.estimator`, with eight oscillator functions a "
        "mode, no limit on qubits, and no charge for the error of that basis. It is not optimised.",
        "## Time and memory",
        _resources(found),
        "Each row is one process from a cold start. The random fields have three levels and no "
        "limit on qubits. They are stiffer than real ones, and the larger needs about ten points a "
        "mode. The search is local, and where it gains nothing the start is kept.",
    )


def measured(name: str) -> dict[str, Any]:
    """One molecule's designs, from a process of its own, whose time and memory are measured."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_design, name).result()


def _design(name: str) -> dict[str, Any]:
    warnings.simplefilter("ignore")  # the designs' JSON holds what they would say
    options = {"levels": 3}
    if name in MOLECULES:
        options = {"levels": MOLECULES[name][1], "max_qubits": MAX_QUBITS}
    with tempfile.TemporaryDirectory() as folder:
        if name == "ch4":
            target = published.ch4(load_data("ch4_trove.json"))
        else:
            field = random_field(*RANDOM[name]) if name in RANDOM else published_field(name)
            target = rovib_pl.read_job(write_job(field, Path(folder)))
    best = _closest(rovib_pl.estimate, target, **options)
    found = {"start": best.to_json(), "estimate_s": time.process_time()}
    if name in MOLECULES:
        best = _closest(rovib_pl.optimize, target, **options).best
        found |= {"best": best.to_json(), "optimize_s": time.process_time()}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    found["peak_gb"] = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    if name in MOLECULES:
        designs = [best]
        if best.costing.method != "centred-sum":  # that search goes by a norm like the paper's
            designs += [_closest(rovib_pl.optimize, target, **options, method="centred-sum").best]
        found["paper"] = min(map(_papers_route, designs), key=lambda route: route["t_count"])
    return found


def _papers_route(design: rovib_pl.Design) -> dict[str, int]:
    """`fbr-dvr` on the design's grid, with bits from a bound: a search of them takes far longer."""
    errors = {name: e for name, e in design.costing.budget.errors.items() if name != "rounding"}
    targets = Targets(design.reference.energies, errors.pop("reference"), errors=errors)
    costing = cost(design.hamiltonian, targets, method="fbr-dvr", max_qubits=MAX_QUBITS)
    return {"t_count": costing.t_count, "logical_qubits": costing.logical_qubits}


def _closest(function: Any, *arguments: Any, **options: Any) -> Any:
    try:
        return function(*arguments, **options)
    except rovib_pl.LimitError as error:
        return error.closest


def _accuracy(design: dict[str, Any]) -> str:
    label = "verified" if design["verified"] else "estimated"
    return "limits not met" if design["unmet"] else label + ", tuned" * design["tuned"]


def _designs(found: dict[str, Any]) -> str:
    header = ["Molecule", "Modes", "Levels", "Encoding", "Toffolis a step", "Effective zeta"]
    header += ["Level error", "T count", "Qubits", "Accuracy", "Reference uncertainty"]
    keys = ("encoding", "toffoli_per_step", "effective_zeta_cm1", "max_level_error_cm1", "t_count")
    rows = []
    for name, (title, count, _) in MOLECULES.items():
        best = found[name]["best"]
        figures = [best[key] for key in (*keys, "logical_qubits")]
        accuracy = _accuracy(best), best["reference"]["uncertainty_cm1"]
        rows.append([title, len(best["grid"]["sizes"]), count, *figures, *accuracy])
    return table(header, rows)


def _routes(found: dict[str, Any]) -> str:
    from experiments._pauli_sum import pauli_sum_cost

    printed = {row["D"]: row for row in paper_tables()["tab:1cm"]["rows"] if row["L"] == 6}
    printed[9] = next(row for row in paper_tables()["tab:1cm"]["rows"] if row["L"] == 9)
    rows = []
    for name, (title, _, modes) in MOLECULES.items():
        best, route, paper = found[name]["best"], found[name]["paper"], printed.get(modes, {})
        pauli = {} if name == "ch4" else pauli_sum_cost(published_field(name), 8, 1.0)
        ours = [design[key] for design in (best, route) for key in ("t_count", "logical_qubits")]
        theirs = [paper.get("qpe_t"), paper.get("qpe_ancillas")]
        rows.append([title, *ours, *theirs, pauli.get("t_count"), pauli.get("qubits")])
    routes = ("Ours", "Paper's route", "Paper's figure", "Pauli sum")
    return table(["Molecule", *(f"{r}: {unit}" for r in routes for unit in ("T", "qubits"))], rows)


def _resources(found: dict[str, Any]) -> str:
    titles = {name: title for name, (title, _, _) in MOLECULES.items()}
    titles |= {
        name: f"Random, {modes} modes, {terms} terms of degree up to {degree}"
        for name, (modes, terms, degree) in RANDOM.items()
    }
    rows = []
    for name, title in titles.items():
        own, start = found[name], found[name]["start"]
        figures = start["t_count"], start["logical_qubits"], _accuracy(start), own["estimate_s"]
        rows.append([title, *figures, own.get("optimize_s"), own["peak_gb"]])
    header = ["Molecule", "`estimate`: T", "Qubits", "Accuracy", "`estimate` (CPU s)"]
    return table([*header, "With `optimize` after it (CPU s)", "Peak (GB)"], rows)
