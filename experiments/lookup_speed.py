"""Benchmarks of the transform and of table design, each against its yardstick in the same run.

pyfwht (GPL, and no dependency) and Qualtran are compared only if they are installed.
"""

import importlib.util
import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from experiments._potentials import entry_error, fixed_point, normalised
from experiments._shared import table, write_report
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.lookup.transform import walsh_transform

ABSENT = "not installed"


def best_time(action: Callable[[], object], prepare: Callable[[], object] = lambda: None) -> float:
    """The shortest of several runs, in seconds; the first may include compilation."""
    times: list[float] = []
    while len(times) < 2 or (len(times) < 15 and sum(times) < 3):
        prepare()
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def transform_rows(qubits: int) -> list[list[object]]:
    rows = []
    for dtype in (np.int64, np.float64):
        given = np.random.default_rng(0).integers(2**20, size=2**qubits).astype(dtype)
        rows.append([given.dtype.name, *_transform_times(given)])
    return rows


def _transform_times(given: np.ndarray) -> list[object]:
    work = given.copy()

    def restore() -> None:
        np.copyto(work, given)

    copy, ours = best_time(restore), best_time(lambda: walsh_transform(work), restore)
    cells: list[object] = [1e3 * copy, 1e3 * ours, ours / copy]
    if importlib.util.find_spec("pyfwht") is None:
        return [*cells, ABSENT, None]
    import pyfwht

    # It has no 64-bit integers, so it always works on the same numbers as float64.
    floats = np.empty(len(given))
    peer = best_time(
        lambda: pyfwht.transform(floats, backend=pyfwht.Backend.CPU),
        lambda: np.copyto(floats, given),
    )
    np.testing.assert_array_equal(floats, work)
    return [*cells, 1e3 * peer, peer / ours]


def design_row(qubits: int) -> list[object]:
    """From a table of 33-bit integers to a counted WH-QROM."""
    sizes = [(qubits + k) // 3 for k in range(3)]
    values = fixed_point(normalised("PSB3", sizes), 33)
    start, cpu_start = time.perf_counter(), time.process_time()
    error = entry_error(2.0**-10, 33)
    toffolis = design_lookup(values, 33, max_error=error, methods=["walsh_hadamard"]).counts.toffoli
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu_start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    return [
        qubits,
        toffolis,
        seconds,
        cpu,
        1e9 * cpu / (qubits << qubits),
        peak / 1e9,
        peak / 2**qubits,
    ]


def costing_rows(qubits: int) -> list[list[object]]:
    values = np.random.default_rng(0).integers(2**15, size=2**qubits)
    costers: dict[str, Callable[[], int]] = {
        "select_swap": lambda: design_lookup(values, 15, methods=["select_swap"]).counts.toffoli,
        "the cheapest of all methods": lambda: design_lookup(values, 15).counts.toffoli,
    }
    if importlib.util.find_spec("qualtran") is None:
        rows = [[name, cost(), best_time(cost), None] for name, cost in costers.items()]
        return [*rows, ["Qualtran's QROAMClean", ABSENT, None, None]]
    costers["Qualtran's QROAMClean"] = lambda: _qualtran_toffolis(values)
    times = {name: best_time(cost) for name, cost in costers.items()}
    peer = times["Qualtran's QROAMClean"]
    return [[name, cost(), times[name], peer / times[name]] for name, cost in costers.items()]


def _qualtran_toffolis(values: np.ndarray) -> int:
    from qualtran.bloqs.data_loading import QROAMClean
    from qualtran.resource_counting import QECGatesCost, get_cost_value

    lookup = QROAMClean.build_from_data(values, target_bitsizes=(15,))
    gates = get_cost_value(lookup, QECGatesCost())
    return int(gates.total_t_count(ts_per_cswap=4)) // 4


def run(quick: bool, output: Path) -> None:
    transformed, costed, designed = (16, 10, [12]) if quick else (24, 20, [21, 24, 27])
    # The designs go first, since a child process inherits its parent's peak memory.
    if quick:
        designs = list(map(design_row, designed))
    else:
        with ProcessPoolExecutor(
            1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
        ) as pool:
            designs = list(pool.map(design_row, designed))
    transforms, costings = transform_rows(transformed), costing_rows(costed)
    write_report(
        output,
        "lookup_speed",
        "Speed of table design",
        f"Wall times on {os.cpu_count()} cores, at a load average of {os.getloadavg()[1]:.1f}.",
        f"## The transform of 2^{transformed} entries",
        "pyfwht's CPU back end "
        "uses one core where ours uses all. The time for integers includes the overflow "
        "check.",
        table(
            ["type", "copy (ms)", "ours (ms)", "in copies", "pyfwht (ms)", "pyfwht over ours"],
            transforms,
        ),
        "## From a table to a counted WH-QROM",
        "PSB3's V11 with d = 33 and epsilon = 2^-10, in a fresh process, whose peak memory "
        "includes the table.",
        table(
            [
                "qubits",
                "Toffolis",
                "seconds",
                "CPU seconds",
                "CPU ns per N log2 N",
                "peak GB",
                "bytes an entry",
            ],
            designs,
        ),
        f"## Costing a lookup of 2^{costed} random entries of 15 bits",
        table(["method", "Toffolis", "seconds", "Qualtran over this"], costings),
    )
