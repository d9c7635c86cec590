"""TOML tables, checked against the keys and kinds of value that they may hold."""

import math
import re
import tomllib
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

from rovib_pl.errors import InputError
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.spelling import hint


class Kind(NamedTuple):
    """A kind of value: how a message describes it, and its test."""

    description: str
    accepts: Callable[[Any], bool]


# A key holds a value of some kind, a table (a mapping) or an array of tables (a list of one).
Schema: TypeAlias = Mapping[str, "Kind | Schema | list[Schema]"]

TEXT = Kind("text in quotes", lambda v: isinstance(v, str) and v.strip() != "" and "\0" not in v)
FLAG = Kind("true or false", lambda v: isinstance(v, bool))
NUMBER = Kind("a finite number", lambda v: type(v) in (int, float) and abs(v) < math.inf)
POSITIVE = Kind("a positive number", lambda v: NUMBER.accepts(v) and v > 0)


def whole(least: int) -> Kind:
    """Integers from `least` up."""
    return Kind(f"a whole number from {least}", lambda v: type(v) is int and v >= least)


def list_of(item: Kind) -> Kind:
    """Lists that are not empty."""
    return Kind(
        f"a list, each entry {item.description}",
        lambda v: isinstance(v, list) and len(v) > 0 and all(map(item.accepts, v)),
    )


def either(first: Kind, second: Kind) -> Kind:
    """Values of one kind or the other."""
    return Kind(
        f"{first.description}, or {second.description}",
        lambda v: first.accepts(v) or second.accepts(v),
    )


def read_toml(file: File) -> dict[str, Any]:
    """The file's tables."""
    text = file.text()
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r" \(at (?:line (\d+).*|end of document)\)", str(error))
        lines = text.rstrip("\n").split("\n")
        line = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
        cause = str(error)[: place.start()] if place else str(error)
        raise file.error(line, f"not valid TOML ({cause}); {_remedy(lines[line - 1])}") from None


def _remedy(line: str) -> str:
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return "use straight quotes"
    if "\\" in line:
        return "write paths with forward slashes"
    if re.search("[\xa0\u2212\u2013]", line):
        return "retype its spaces and minus signs as plain ones"
    return 'write key = "text", key = 1.5e0 or key = true, and start comments with #'


def checked(table: Any, root: Schema, schema: Schema, path: str = "") -> dict[str, Any]:
    """The table at `path` in `root`, with lower-case keys. Wrong keys and values are refused."""
    where = f"[{path}]" if path else "the job"
    if not isinstance(table, dict):
        raise InputError(f"{path} must be a table; start it with the line [{path}]")
    result: dict[str, Any] = {}
    for written, value in table.items():
        key = written.lower().replace("-", "_")
        if key not in schema:
            homes = [name for name, keys in root.items() if isinstance(keys, dict) and key in keys]
            remedy = f"it belongs in [{'] or ['.join(homes)}]" if homes else hint(key, schema)
            raise InputError(f"unknown key {written!r} in {where}; {remedy}")
        if key in result:
            raise InputError(f"{where} gives {key} twice; keep one")
        kind, inner = schema[key], f"{path}.{key}".lstrip(".")
        if isinstance(kind, Kind):
            if not kind.accepts(value):
                raise InputError(f"{key} in {where} must be {kind.description}, not {value!r:.60}")
            result[key] = value
        elif isinstance(kind, list):
            if not isinstance(value, list) or not value:
                raise InputError(f"{inner} must be a list of tables, each started by [[{inner}]]")
            result[key] = [checked(entry, root, kind[0], inner) for entry in value]
        else:
            result[key] = checked(value, root, kind, inner)
    return result


def one_of(table: Mapping[str, Any], keys: Mapping[str, set[str]], where: str) -> str:
    """Which of the alternative `keys` the table has. Each allows its own set of further keys."""
    given = [key for key in keys if key in table]
    if len(given) != 1:
        found = " and ".join(given) or "none"
        raise InputError(f"{where} needs exactly one of {', '.join(keys)}; it has {found}")
    for key in table:
        if key not in keys[given[0]] and any(key in further for further in keys.values()):
            raise InputError(f"{key} in {where} has no meaning beside {given[0]}; remove it")
    return given[0]


def required(table: Mapping[str, Any], key: str, where: str) -> Any:
    """The value of a key that must be there."""
    if key not in table:
        raise InputError(f"{where} lacks the key {key}; add it")
    return table[key]
