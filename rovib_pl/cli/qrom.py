"""`rovib-pl qrom`."""

import dataclasses
import warnings
from typing import Any

import click

from rovib_pl.cli import common
from rovib_pl.errors import InputError, LimitError

_COLUMNS = {
    "toffoli": "Toffolis",
    "uncompute_toffoli": "to undo",
    "depth": "depth",
    "cnots": "CNOTs",
    "qubits": "qubits",
    "volume": "volume",
    "max_error": "error",
}


@click.command()
@click.argument("table")
@click.option(
    "--tolerance",
    type=float,
    required=True,
    help="Largest error of an entry, in the table's units.",
)
@click.option("--max-qubits", type=int, metavar="N", help="Limit on all wires of a lookup.")
@click.option("--column", type=int, metavar="N", help="Load only this column, counted from 1.")
@common.json_option
def qrom(
    table: str, tolerance: float, max_qubits: int | None, column: int | None, as_json: bool
) -> None:
    """Compare the ways to load a table of numbers.

    TABLE is a .npy or text file, read in row-major order.
    """
    with common.working() as progress:
        from rovib_pl.circuits.lookup.compare import compare_lookups
        from rovib_pl.molecules.tables import read_table

        progress("designing the lookups", 0.0)
        values = _chosen(read_table(table), column)
        costs = compare_lookups(values, tolerance, max_qubits)
    record = {
        "entries": values.size,
        "shape": list(values.shape),
        "tolerance": tolerance,
        "max_qubits": max_qubits,
        "methods": {name: dataclasses.asdict(cost) for name, cost in costs.items()},
    }
    common.show(record, as_json, lambda record: _report(table, record))
    if not any(cost.fits for cost in costs.values()):
        narrowest = min(cost.qubits for cost in costs.values())
        raise LimitError(
            f"the narrowest lookup needs {narrowest} qubits, more than the limit of {max_qubits}; "
            "raise the limit or the tolerance"
        )


def _chosen(values: Any, column: int | None) -> Any:
    if column is not None:
        columns = values.reshape(len(values), -1)
        if values.ndim > 2 or not 1 <= column <= columns.shape[1]:
            raise InputError(f"a table of shape {values.shape} has no column {column}")
        return columns[:, column - 1]
    if values.shape[1:] == (2,) and len(values) > 2 and (values[1:, 0] > values[:-1, 0]).all():
        message = "both columns are loaded; if the first is a coordinate, give --column 2"
        warnings.warn(message, stacklevel=1)
    return values


def _report(name: str, record: dict[str, Any]) -> tuple[Any, ...]:
    from rovib_pl.cli.tables import figure, table

    rows = (
        (method + " (too wide)" * (not cost["fits"]), *(figure(cost[key]) for key in _COLUMNS))
        for method, cost in record["methods"].items()
    )
    shape = " x ".join(map(str, record["shape"]))
    return (
        f"{name}: {shape} entries, each within {record['tolerance']:g}",
        table(["method", *_COLUMNS.values()], rows),
        "Depth counts layers of Toffolis, and volume is qubits times Toffolis.",
    )
