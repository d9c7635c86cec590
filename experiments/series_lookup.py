"""The paper's WH-QROM for whole force fields, designed from their sparse Walsh spectra."""

import dataclasses
import time
from pathlib import Path

from experiments._fields import published_field
from experiments._shared import table, write_report
from rovib_pl import start_grid
from rovib_pl.encoding.nodes.walsh_potential import walsh_potential
from rovib_pl.encoding.quantise import Precision, Quantiser
from rovib_pl.encoding.recipe import Recipe
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.series import lowest_point

FIELDS = {"ch3cn": "acetonitrile", "uracil": "uracil", "naphthalene": "naphthalene"}
ERROR = 0.1  # cm^-1


def run(quick: bool, output: Path) -> None:
    cases = [("ch3cn", 4)] if quick else [(name, size) for name in FIELDS for size in (4, 8)]
    header = ["Molecule", "Points a mode", "Address bits", "Walsh terms", "Bits", "Toffolis"]
    header += ["With narrow adders", "Qubits", "Zeta", "Half the range found", "CPU s"]
    write_report(
        output,
        "series_lookup",
        "The WH-QROM of a whole force field",
        "The block-encoding of the potential alone, on Hermite grids, with the fewest bits that "
        f"keep every entry within {ERROR} cm^-1. The Toffolis are counted, the uncomputation "
        "included, and the qubits include the address. Zeta, in cm^-1, is the term-by-term bound "
        "that the circuit uses. No zeta can be below half the range of values that a search of the "
        "grid finds. The time is that of the spectrum and one design.",
        table(header, [_row(*case) for case in cases]),
    )


def _row(name: str, size: int) -> list[object]:
    model = published_field(name)
    grid = start_grid(model, count=1, sizes=size, families="hermite")
    [series] = build_hamiltonian(model, grid).potential
    start, exact = time.process_time(), walsh_potential(series, None)
    # Rounding moves each term by a quarter of the last bit on average, so these are too few.
    bits = int(len(exact.spectrum.coefficients) * exact.norm / (2 * ERROR)).bit_length() - 2
    paper = Quantiser(exact, Recipe("fbr-dvr"))
    node = paper(Precision((bits,)))
    seconds = time.process_time() - start
    while node.error > ERROR:
        node = paper(Precision((bits := bits + 1,)))
    narrow = Quantiser(exact, Recipe("fbr-dvr", frozenset({"any_lookup"})))(Precision((bits,)))
    negated = dataclasses.replace(series, coefficients=-series.coefficients)
    found = -(lowest_point(negated)[1] + lowest_point(series)[1]) / 2
    toffolis = (one.circuit.counts.toffoli for one in (node, narrow))
    sizes = node.circuit.registers["address"], len(node.series.coefficients), bits
    return [FIELDS[name], size, *sizes, *toffolis, node.circuit.width, node.norm, found, seconds]
