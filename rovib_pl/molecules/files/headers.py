"""What a table's header says about the order of its columns."""

import re
from collections.abc import Sequence

_VALUE_NAME = re.compile(r"(v|e|energy|energies|pot|potential|pes|coef\w*)([\W_].*)?", re.I)
# Usual names of coordinates, by the first word of a label such as "bond 1 2".
_KIND_NAMES = {
    "bond": re.compile(r"(r|bond|dist|distance|length)([\W_\d].*)?|r(?-i:[A-Z]).*", re.I),
    "angle": re.compile(r"(angle|ang|theta|th|alpha|gamma|bend|\u03b8)([\W_\d].*)?", re.I),
    "dihedral": re.compile(r"(dihedral|dih|torsion|tau|\u03c4)([\W_\d].*)?", re.I),
}


def is_value_name(name: str) -> bool:
    """Whether a column of this name holds energies or coefficients."""
    return bool(_VALUE_NAME.fullmatch(name))


def header_words(line: str) -> tuple[str, ...]:
    """The names in a line of a heading, less a comment mark and any units in brackets."""
    return tuple(re.findall(r"[^\s,;|#!%\"']+", re.sub(r"\s[(\[][^)\]]*[)\]]", " ", line)))


def named_columns(names: Sequence[str], labels: Sequence[str]) -> dict[int, int]:
    """For the position of each label that the header names, the position of its column.

    The name may be decorated, as in "n_q2" or "q2/bohr", and "r12" stands for "bond 1 2".
    """
    found: dict[int, int] = {}
    for matches in (str.__eq__, _is_same_word, _is_part, _has_same_atoms):
        for place, label in enumerate(labels):
            free = [k for k, name in enumerate(names) if k not in found.values()]
            columns = [k for k in free if matches(label, names[k])]
            if place not in found and 0 < len(columns) <= labels.count(label):
                found[place] = columns[0]
    return found


def column_order(names: Sequence[str], labels: Sequence[str]) -> list[int]:
    """The columns of the coordinates and then of the value. Unnamed ones keep their order."""
    found = named_columns(names, labels)
    values = [k for k, name in enumerate(names) if k not in found.values() and is_value_name(name)]
    if len(values) == 1:
        found[len(labels)] = values[0]
    rest = (k for k in range(len(names)) if k not in found.values())
    return [found[place] if place in found else next(rest) for place in range(len(names))]


def contradiction(names: Sequence[str], labels: Sequence[str]) -> str | None:
    """How columns that are taken for `labels` in this order seem to be named for something else."""
    kinds = [next((k for k, p in _KIND_NAMES.items() if p.fullmatch(n)), None) for n in names]
    expected = [label.split()[0] if " " in label else None for label in labels]
    for name, label, kind, wanted in zip(names, labels, kinds, expected, strict=False):
        if kind and wanted in _KIND_NAMES and kind != wanted and kind in expected:
            return f"the column {name} would be read as {label}"
    # Numbered names that descend, such as n2, n1 for the coordinates q1, q2.
    numbers, own = ([re.sub(r"\D", "", text) for text in part] for part in (names[:-1], labels))
    if (
        numbers != own
        and sorted(numbers) == sorted(own)
        and numbers != sorted(numbers)
        and all(own)
    ):
        return f"the columns {', '.join(names[:-1])} would be read as {', '.join(labels)}"
    return None


def _is_same_word(label: str, name: str) -> bool:
    return re.sub(r"[\W_]", "", label.lower()) == re.sub(r"[\W_]", "", name.lower())


def _is_part(label: str, name: str) -> bool:
    return not is_value_name(name) and label.lower() in re.split(r"[\W_]+", name.lower())


def _has_same_atoms(label: str, name: str) -> bool:
    kind, *atoms = label.split()
    is_kind = kind in _KIND_NAMES and bool(atoms and _KIND_NAMES[kind].fullmatch(name))
    return is_kind and re.sub(r"\D", "", name) in ("".join(atoms), "".join(reversed(atoms)))
