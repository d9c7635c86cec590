"""Every key of a job file, and the kind of value that it takes."""

from rovib_pl.molecules.files.settings import (
    FLAG,
    NUMBER,
    POSITIVE,
    TEXT,
    Kind,
    Schema,
    either,
    list_of,
    whole,
)

_MATRIX = list_of(list_of(NUMBER))
_Z_MATRIX = Kind(
    "the rows of a Z-matrix, of atoms counted from 1", list_of(list_of(whole(1))).accepts
)
_PARAMETERS = Kind(
    "a table of numbers", lambda v: isinstance(v, dict) and all(map(NUMBER.accepts, v.values()))
)

JOB: Schema = {
    "molecule": {
        "name": TEXT,
        "builtin": TEXT,
        "xyz": TEXT,
        "geometry": _MATRIX,
        "symbols": list_of(TEXT),
        "masses": list_of(POSITIVE),
        "length_unit": TEXT,
    },
    "model": {
        "name": TEXT,
        "labels": list_of(TEXT),
        "kinds": list_of(TEXT),
        "start": list_of(NUMBER),
        "metric": _MATRIX,
        "energy_unit": TEXT,
        "length_unit": TEXT,
    },
    "potential": {
        "python": TEXT,
        "batched": FLAG,
        "samples": TEXT,
        "force_field": TEXT,
        "coriolis": FLAG,
        "coefficients": TEXT,
        "variables": [
            {
                "coordinate": TEXT,
                "form": TEXT,
                "reference": NUMBER,
                "steepness": POSITIVE,
                "multiple": whole(1),
            }
        ],
        "table": TEXT,
        "spline_degree": Kind("3 or 5", lambda v: type(v) is int and v in (3, 5)),
        "indexing": Kind('"ij" or "xy"', lambda v: v in ("ij", "xy")),
        "coordinates": list_of(TEXT),
        "columns": list_of(either(whole(1), TEXT)),
        "energy_unit": TEXT,
        "length_unit": TEXT,
        "angle_unit": TEXT,
        "expansion_order": whole(1),
        "ceiling": NUMBER,
    },
    "grid": {
        "coordinates": either(TEXT, _Z_MATRIX),
        "frame": TEXT,
        "families": either(TEXT, list_of(TEXT)),
        "sizes": either(whole(1), list_of(whole(1))),
        "parameters": list_of(_PARAMETERS),
    },
    "run": {
        "levels": whole(1),
        "j": whole(0),
        "tolerance": POSITIVE,
        "max_qubits": whole(1),
        "method": TEXT,
        "objective": TEXT,
        "tuned": FLAG,
        "confidence": POSITIVE,
    },
}

# The keys that give a potential, each with the keys that have a meaning only beside it.
POTENTIAL_SOURCES = {
    "python": {"batched", "coordinates"},
    "force_field": set(),
    "coefficients": {"variables", "columns"},
    "table": {"coordinates", "columns", "spline_degree", "indexing"},
}
