"""Designs as tables for people to read. Each takes a design's JSON, so the two always agree."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from rich.console import RenderableType
from rich.table import Table

from rovib_pl.cli.tables import duration, figure, table

Record: TypeAlias = Mapping[str, Any]

_NOT_PARAMETERS = ("label", "family", "size", "unit", "shape")


def _number(key: str) -> Callable[[Record], str | None]:
    return lambda design: None if design[key] is None else figure(design[key])


_ROWS: dict[str, Callable[[Record], str | None]] = {
    "coordinates": lambda design: design["grid"]["coordinates"],
    "points": lambda design: _sizes(design["grid"]["sizes"]),
    "encoding": lambda design: design["encoding"],
    "ceiling on the potential (cm^-1)": _number("ceiling_cm1"),
    "zeta (cm^-1)": _number("zeta_cm1"),
    "floor of zeta (cm^-1)": _number("zeta_floor_cm1"),
    "effective zeta (cm^-1)": _number("effective_zeta_cm1"),
    "level error (cm^-1)": _number("max_level_error_cm1"),
    "QPE error (cm^-1)": _number("qpe_error_cm1"),
    "system qubits": _number("system_qubits"),
    "logical qubits": _number("logical_qubits"),
    "Toffolis a step": _number("toffoli_per_step"),
    "walk steps": _number("walk_steps"),
    "T count for one level": _number("t_count"),
    "run time": lambda design: duration(design["run_time_s"]),
    "tables": lambda design: "counted" if design["counted"] else "extrapolated",
    "accuracy": lambda design: "verified" if design["verified"] else "not verified",
}


def report(record: Record) -> list[RenderableType]:
    """A design, or an optimisation's start and best side by side and then the best in detail."""
    designs = {k: record[k] for k in ("start", "best") if k in record} or {"design": record}
    front = [(p["logical_qubits"], figure(p["t_count"])) for p in record.get("front", ())]
    last = list(designs.values())[-1]
    rows = [(name, *map(cell, designs.values())) for name, cell in _ROWS.items()]
    return [
        _title(last),
        table(["", *designs], (row for row in rows if any(row[1:]))),
        *([table(["logical qubits", "least T count found"], front, labels=0)] if front[1:] else []),
        _bases(last["grid"]),
        table(
            ["term", "zeta (cm^-1)", "Toffolis"],
            ((r["term"], figure(r["zeta_cm1"]), figure(r["toffoli"])) for r in last["breakdown"]),
        ),
        *([_levels(last)] if last["verified"] else []),
        _all_levels(last),
        "\n".join(_assumptions(last)),
    ]


def _title(design: Record) -> str:
    count, limit, order = design["levels"], design["max_qubits"], design["expansion_order"]
    return (
        f"{design['molecule']}{f' ({order}-mode expansion)' if order else ''}, J = {design['j']}: "
        f"the lowest {f'{count} levels' if count > 1 else 'level'} "
        f"{'within' if design['verified'] else 'aiming at'} {design['tolerance_cm1']:g} cm^-1"
        f"{f', in at most {limit} qubits' if limit else ''}"
        f"{' (NOT MET: this is the closest design)' if design['unmet'] else ''}"
    )


def _sizes(sizes: Sequence[int]) -> str:
    if len(sizes) <= 6:
        return " x ".join(map(str, sizes))
    return " x ".join(f"{size}^{sizes.count(size)}" for size in sorted(set(sizes)))


def _bases(grid: Record) -> Table:
    def parameters(basis: Record) -> str:
        return ", ".join(f"{k} = {v:.5g}" for k, v in basis.items() if k not in _NOT_PARAMETERS)

    rows = ((b["label"], f"{b['size']} {b['family']}", parameters(b)) for b in grid["bases"])
    return table(["mode", "basis", "parameters (angstrom, radian, cm^-1)"], rows, labels=3)


def _levels(design: Record) -> Table:
    pairs = zip(design["energies_cm1"], design["reference"]["energies_cm1"], strict=True)
    rows = ((k, f"{e:.4f}", f"{r:.4f}", f"{e - r:+.4f}") for k, (e, r) in enumerate(pairs))
    return table(["level", "encoded (cm^-1)", "reference (cm^-1)", "error"], rows, labels=0)


def _all_levels(design: Record) -> Table:
    many, classical = design["many_levels"], design["classical"]

    def quantum(way: str) -> str:
        return f"{figure(many[f'{way}_t_count'])} T, {duration(many[f'{way}_run_time_s'])}"

    operations, memory = figure(classical["operations"]), figure(classical["memory_bytes"])
    rows = (
        ("repeated QPE", quantum("repeated_qpe")),
        ("landscape scanning (scaling only)", quantum("landscape_scanning")),
        (
            "classical eigensolver (scaling only)",
            f"{operations} operations, {memory} bytes a vector",
        ),
    )
    return table(["all the levels by", "cost"], rows, labels=2)


def _assumptions(design: Record) -> list[str]:
    lines = [
        f"Run times are for {figure(design['t_rate_per_s'])} T gates a second. Repeated QPE takes "
        f"trial states of squared overlap {design['many_levels']['overlap']:g}."
    ]
    if not design["counted"]:
        lines.append(
            "Tables too large to build are assumed to need "
            f"(entries)^{design['scaling_exponent']:g} Walsh terms; see --exponent."
        )
    if design["verified"]:
        lines.append("The design is tuned to these known levels; others may be far off.")
    else:
        lines.append(
            "The level error is no bound: it comes from one- and two-mode problems at J = 0."
        )
    if design["reference"]["convergence_cm1"] is None:
        lines.append("The levels themselves are those of harmonic oscillators and a rigid rotor.")
    return lines
