"""Converged levels against independent references, with the time that each took."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from experiments._shared import load_data, table, write_report
from rovib_pl.grids.levels import levels
from rovib_pl.molecules.builtin import builtin
from rovib_pl.molecules.molecule import Model, Molecule
from tests.hamiltonian.references import reference_levels
from tests.molecules import published


@dataclass(frozen=True)
class Case:
    """`expected` total energies of one J."""

    molecule: Molecule | Model
    j: int
    expected: np.ndarray
    coordinates: str | None = None
    frame: str | None = None


def run(quick: bool, output: Path) -> None:
    header = ["Molecule", "J", "Levels", "Coordinates, frame", "Grid", "Convergence", "Worst error"]
    rows = [_row(case) for case in _cases(quick)]
    parts = [
        "Errors and convergence are in cm^-1, on total energies. The references are independent "
        "variational calculations on the same surfaces, which for water and H2S agree with DVR3D. "
        "The paper computes no levels.",
        table([*header, "CPU s"], rows),
    ]
    if not quick:
        parts += [_phosphine()]
    write_report(output, "reference_levels", "Levels against references", *parts)


def _cases(quick: bool) -> Iterator[Case]:
    water, h2s = builtin("water"), builtin("h2s")
    of_water, of_h2s = load_data("levels_h2o.json"), load_data("levels_h2s.json")
    yield Case(water, 0, reference_levels(of_water, "computed_pjt2", 0, 10))
    computed = load_data("diatomics.json")["CO"]["computed"]
    yield Case(builtin("co"), 0, _totals(computed["zero_point_energy"], computed["term_values"]))
    if quick:
        return
    settings: list[tuple[int, str | None, str | None]]
    settings = [(0, "jacobi", None), (0, "valence", None), (1, None, None), (2, None, None)]
    settings += [(5, None, frame) for frame in ("bond", "bisector", "eckart")]
    for j, coordinates, frame in settings:
        expected = reference_levels(of_water, "computed_pjt2", j, 10)
        yield Case(water, j, expected, coordinates, frame)
    for j in range(4):
        yield Case(h2s, j, reference_levels(of_h2s, "computed", j, 10))
    hcn, of_hcn = published.hcn(load_data("surface_hcn_vqzano.json")), load_data("levels_hcn.json")
    for j, count in ((0, 5), (2, 5), (0, 20)):  # the last reaches the states of HNC
        yield Case(hcn, j, reference_levels(of_hcn, "computed", j, count))
    diatomics = load_data("diatomics.json")
    spline = diatomics["BeH_tabulated"]["computed"]["quintic_spline"]
    expected = _totals(spline["ground_state"], spline["term_values"][:9])
    yield Case(published.beh(diatomics), 0, expected)
    data = load_data("h2co_ayty.json")
    computed = data["computed_levels"]
    yield Case(
        published.h2co(data), 0, _totals(computed["ground_state"], computed["excitations"][:6])
    )


def _totals(ground: float, excitations: list[float]) -> np.ndarray:
    return ground + np.array([0, *excitations])


def _row(case: Case) -> list[Any]:
    start, count = time.process_time(), len(case.expected)
    found = levels(case.molecule, count, case.j, coordinates=case.coordinates, frame=case.frame)
    seconds, grid = time.process_time() - start, found.grid
    system = grid.coordinates.name + (f", {grid.frame}" if case.j else "")
    error = np.abs(found.energies - case.expected).max()
    sizes = " x ".join(map(str, grid.sizes))
    return [
        case.molecule.name,
        case.j,
        count,
        system,
        sizes,
        found.convergence,
        error,
        seconds,
    ]


def _phosphine() -> str:
    data, start = load_data("ph3_trove.json"), time.process_time()
    found = levels(published.ph3(data), 12)
    seconds, reference = time.process_time() - start, data["computed_levels"]["excitations"]
    bands = (("nu2", 1, 0), ("nu4", 2, 1), ("2 nu2", 4, 2), ("nu1", 10, 6), ("nu3", 11, 7))
    rows = [
        [name, f"{reference[theirs]:.3f}", f"{found.energies[ours] - found.energies[0]:.3f}"]
        for name, ours, theirs in bands
    ]
    return (
        f"PH3's twelve lowest levels took {seconds:.0f} CPU s and converged to "
        f"{found.convergence:.2g} cm^-1.\n\n" + table(["Band", "Reference", "Ours"], rows)
    )
