"""WH-QROM against select-swap for both diagonal methods, and against the cheaper lookups."""

from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path

import numpy as np

from experiments._potentials import GRIDS, SURFACES, entry_error, fixed_point, normalised
from experiments._shared import paper_tables, table, write_report
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.lookup.walsh import design_walsh_adder
from rovib_pl.circuits.primitives.gates import Counts
from rovib_pl.execution.checkpoint import Checkpoint, resumable_map

EPSILON = 2.0**-10
CNOTS_PER_TOFFOLI = 50  # the paper's weighting
RATIOS = {
    "qubits": "qubit_ratio",
    "Toffolis": "toffoli_count_ratio",
    "depth": "toffoli_depth_ratio",
    "volume": "toffoli_volume_ratio",
    "CNOTs": "cnot_ratio",
    "weighted": "weighted_cost_ratio",
}
Task = tuple[str, tuple[int, ...]]


def _measures(counts: Counts, qubits: int, depth: int) -> list[int]:
    """In the order of RATIOS."""
    weighted = counts.cnot + CNOTS_PER_TOFFOLI * counts.toffoli
    return [qubits, counts.toffoli, depth, qubits * counts.toffoli, counts.cnot, weighted]


def _canonical(fractions: np.ndarray) -> list[list[int]]:
    values, error = fixed_point(fractions, 15), entry_error(EPSILON, 15)
    lookups = (
        design_lookup(values, 15, max_error=error, methods=[method])
        for method in ("select_swap", "walsh_hadamard")
    )
    return [_measures(one.counts, one.width, one.toffoli_depth) for one in lookups]


def _rotations(fractions: np.ndarray) -> list[list[int]]:
    """Select-swap must uncompute its angle; the WH-QROM adds it straight into a gradient state."""
    angles = fixed_point(np.arccos(fractions / 2) / np.pi, 14)
    lookup = design_lookup(angles, 14, methods=["select_swap"])
    depth = lookup.toffoli_depth + lookup.uncompute_counts.toffoli
    swapped = _measures(lookup.counts + lookup.uncompute_counts, lookup.width, depth)
    del lookup
    adder = design_walsh_adder(angles, 14, max_error=entry_error(EPSILON, 14))[0]
    return [swapped, _measures(adder.counts, adder.width, adder.toffoli_depth)]


def both_diagonals(task: Task) -> list[list[list[int]]]:
    """For each diagonal method, the measures of select-swap and of the WH-QROM."""
    fractions = normalised(*task)
    return [_canonical(fractions), _rotations(fractions)]


def improvements(task: Task) -> list[list[object]]:
    """Every method within the qubits of the paper's WH-QROM, at the same error."""
    fractions, rows, limit = normalised(*task), [], None
    # Exact methods round to the nearest of 2**12 steps, which is just within epsilon.
    exact = np.minimum(np.rint(2**11 * (fractions + 1)), 2**12 - 1), 12, 0.0
    truncated = fixed_point(fractions, 33), 33, entry_error(EPSILON, 33)
    for method in ("walsh_hadamard", "walsh_narrow", "walsh_hybrid", "select_swap", "bilinear"):
        values, bits, error = truncated if method.startswith("walsh") else exact
        lookup = design_lookup(values, bits, max_error=error, lookup_qubits=limit, methods=[method])
        limit = limit or lookup.qubits
        rows.append([method, lookup.counts.toffoli, lookup.uncompute_counts.toffoli, lookup.width])
    return rows


def run(
    quick: bool,
    output: Path,
    executor: Executor | None = None,
    checkpoint: Checkpoint | None = None,
) -> None:
    def sweep(function: Callable[[Task], list], place: int) -> dict[tuple[str, int], list]:
        tasks = {f"{function.__name__} {n}": (n, sizes[place]) for n, sizes in GRIDS.items()}
        results = resumable_map(function, tasks, executor, checkpoint)
        return {(name, sum(sizes)): results[key] for key, (name, sizes) in tasks.items()}

    printed = paper_tables()
    measured = sweep(both_diagonals, 0 if quick else -1)
    parts = []
    for k, label in enumerate(("table:WH_vs_SelectSWAP_QROM", "table:WHvsSelectSWAPinfty")):
        paper, rows = {row["molecule"]: row for row in printed[label]["rows"]}, []
        for (name, qubits), found in measured.items():
            theirs, (swapped, walsh) = paper[name], found[k]
            ratios = zip(RATIOS.values(), np.divide(swapped, walsh), strict=True)
            cells = [f"{theirs[key]:.4g} / {ours:.4g}" for key, ours in ratios]
            rows.append([name, qubits, swapped[1], walsh[1], *cells])
        header = ["surface", "address qubits", "select-swap Toffolis", "WH Toffolis", *RATIOS]
        parts.append(table(header, rows))
    cheaper = [
        [name, qubits, *row, row[1] / rows[0][1]]
        for (name, qubits), rows in sweep(improvements, 0 if quick else 2).items()
        for row in rows
    ]
    write_report(
        output,
        "lookup_methods",
        "WH-QROM against select-swap",
        "Ratios are select-swap over WH-QROM at epsilon = 2^-10, the paper's / ours; above 1 "
        "favours the WH-QROM. The ratios "
        "differ because the surfaces and grids differ, and because ours are counts of circuits: "
        "the paper charges select-swap N/k + 2dk Toffolis, where the circuit takes N/k + d(k - 1) "
        "with k a power of two. The paper's second table also prints half of each volume.",
        "At 14 or 15 bits the table's rounding noise is close to the smallest terms kept, "
        "which inflates the WH-QROM on steep surfaces; lookup_fit has the counts at d = 33.",
        "## Canonical operator (d = 15, one lookup each)",
        parts[0],
        "## Multiplexed rotations (d = 14, angles of V / (2 max V))",
        "Select-swap is charged its measured uncomputation, where the paper charges a second "
        "lookup.",
        parts[1],
        "## Every method within the qubits of the paper's WH-QROM",
        "The Walsh methods load 33 bits to epsilon = 2^-10; the exact ones load the 12 that it "
        "needs.",
        table(
            [
                *("surface", "address qubits", "method", "Toffolis", "uncomputation", "qubits"),
                "Toffolis over the paper's",
            ],
            cheaper,
        ),
        SURFACES,
    )
