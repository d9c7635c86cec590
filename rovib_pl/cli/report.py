"""Designs as text for people to read. It is made from their JSON, so the two always agree."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from rich.console import RenderableType
from rich.table import Table

from rovib_pl.cli.answer import Record, answer, model, probability, title
from rovib_pl.cli.tables import MOST_ROWS, figure, labelled, table
from rovib_pl.design.display import points

_NOT_PARAMETERS = ("label", "family", "size", "unit", "shape")
_GLOSSARY = (
    ("Zeta", "The circuit holds (H - shift) / zeta, so zeta is at least half the range of H."),
    ("Walk step", "One use of that circuit and a reflection. Phase estimation repeats it."),
    ("Effective zeta", "The slope of a level against the walk's phase. Steps grow in proportion."),
)


def _number(key: str) -> Callable[[Record], str | None]:
    return lambda design: None if design[key] is None else figure(design[key])


_ROWS: dict[str, Callable[[Record], str | None]] = {
    "coordinates": lambda design: design["grid"]["coordinates"],
    "points": lambda design: points(design["grid"]["sizes"]),
    "encoding": lambda design: design["encoding"],
    "ceiling on the potential (cm^-1)": _number("ceiling_cm1"),
    "zeta (cm^-1)": _number("zeta_cm1"),
    "least possible zeta (cm^-1)": _number("zeta_floor_cm1"),
    "effective zeta (cm^-1)": _number("effective_zeta_cm1"),
    "error of the levels (cm^-1)": _number("max_level_error_cm1"),
    "left for phase estimation (cm^-1)": _number("qpe_error_cm1"),
    "system qubits": _number("system_qubits"),
    "logical qubits": _number("logical_qubits"),
    "Toffolis a walk step": _number("toffoli_per_step"),
    "walk steps": _number("walk_steps"),
    "T gates for one run": _number("t_count"),
}


def report(record: Record) -> Iterator[RenderableType]:
    """The answer, and then the detail. An optimisation shows its start beside its best design."""
    designs = {k: record[k] for k in ("start", "best") if k in record} or {"design": record}
    best = list(designs.values())[-1]
    yield title(best)
    yield labelled(answer(best))
    rows = [(name, *map(cell, designs.values())) for name, cell in _ROWS.items()]
    yield table(["", *designs], (row for row in rows if any(row[1:])))
    yield labelled([*_GLOSSARY, *model(best), *_checks(best)])
    if len(front := record.get("front", ())) > 1:
        limit = best["max_qubits"] or math.inf
        costs = (
            (
                "(over the limit) " * (p["logical_qubits"] > limit) + str(p["logical_qubits"]),
                figure(p["t_count"]),
            )
            for p in front
        )
        yield table(["logical qubits", "least T count found"], costs, labels=0)
    yield _bases(best["grid"])
    yield _breakdown(best["breakdown"])
    if best["verified"]:
        yield _levels(best)
    yield _alternatives(best)


def _checks(design: Record) -> Iterator[tuple[str, str]]:
    """Where the level error comes from, and what shows that the design is no fit to its answer."""
    sources = design["error_sources_cm1"].items()
    if parts := [f"{name} {size:.2g}" for name, size in sources if size]:
        yield "Level error", f"By source, in cm^-1: {', '.join(parts)}."
    if overlaps := design["state_overlaps"]:
        least = math.floor(1e4 * min(overlaps)) / 1e4
        yield "States", f"Each has a squared overlap of {least:g} or more with the converged state."
    if (nearby := design["nearby_error_cm1"]) is not None:
        yield (
            "Other surfaces",
            "With force constants 1% off, bonds 0.3% or cubic terms 3%, this grid keeps the levels "
            f"within about {nearby:.2g} cm^-1.",
        )


def _bases(grid: Record) -> Table:
    """A row for each mode or, if those are many, for each kind of basis."""
    bases, groups = grid["bases"], defaultdict(list)
    for mode, basis in enumerate(bases):
        groups[(basis["size"], basis["family"]) if len(bases) > MOST_ROWS else mode].append(basis)

    def span(group: Sequence[Record], key: str) -> str:
        ends = (f"{round(end(basis[key] for basis in group), 5) + 0:.5g}" for end in (min, max))
        return f"{key} = {' to '.join(dict.fromkeys(ends))}"

    rows = (
        (
            f"{len(group)} modes" if group[1:] else group[0]["label"],
            f"{group[0]['size']} {group[0]['family']}",
            ", ".join(span(group, key) for key in group[0] if key not in _NOT_PARAMETERS),
        )
        for _, group in sorted(groups.items())
    )
    lengths = "the model's units" if grid["coordinates"] == "model" else "angstrom, radian"
    return table(["mode", "basis", f"parameters ({lengths}, cm^-1)"], rows, labels=3)


def _breakdown(terms: Sequence[Record]) -> Table:
    """The terms in their order, with the least of them together if they are many."""
    zeta, toffoli = (sum(term[key] for term in terms) or 1 for key in ("zeta_cm1", "toffoli"))
    ranked = sorted(terms, key=lambda term: -term["zeta_cm1"] / zeta - term["toffoli"] / toffoli)
    rest = ranked[MOST_ROWS - 1 :] if len(terms) > MOST_ROWS else []
    rows = [(t["term"], t["zeta_cm1"], t["toffoli"]) for t in terms if t not in rest]
    if rest:
        sums = (sum(term[key] for term in rest) for key in ("zeta_cm1", "toffoli"))
        rows.append((f"{len(rest)} other terms", *sums))  # type: ignore[arg-type]
    cells = ((name, figure(norm), figure(count)) for name, norm, count in rows)
    return table(["part of a walk step", "zeta (cm^-1)", "Toffolis"], cells)


def _levels(design: Record) -> Table:
    columns = zip(
        design["energies_cm1"],
        design["reference"]["energies_cm1"],
        design["level_confidences"],
        design["trial_state"]["levels"],
        strict=True,
    )
    rows = (
        (
            level,
            f"{encoded:.3f}",
            f"{encoded - true:+.3f}",
            probability(confidence),
            "product" if trial["bond"] == 1 else f"MPS, bond {trial['bond']}",
            trial["overlap"] and f"{trial['overlap']:.4f}",
        )
        for level, (encoded, true, confidence, trial) in enumerate(columns)
    )
    headings = ["level", "encoded (cm^-1)", "error", "confidence", "trial state", "its overlap"]
    return table(headings, rows, labels=0)


def _alternatives(design: Record) -> Table:
    classical = design["classical"]
    operations, memory = figure(classical["operations"]), figure(classical["memory_bytes"])
    rows = (
        ("landscape scanning", f"{figure(design['many_levels']['landscape_scanning_t_count'])} T"),
        (
            "a classical solver with whole vectors",
            f"{operations} operations, {memory} bytes a vector",
        ),
    )
    return table(["all levels by other means", "scaling only, with no constants"], rows, labels=2)
