"""The one place where bytes become text and words become numbers."""

import codecs
import functools
import re
from dataclasses import dataclass
from pathlib import Path

from rovib_pl.errors import InputError

LARGEST_FILE = 2**31  # bytes; a file is held in memory whole, several times over while parsed

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
# Typeset minus signs, and the full-width forms of East Asian keyboards.
_TO_ASCII = dict.fromkeys(map(ord, "\u2212\u2013\u2011"), ord("-")) | {
    code + 0xFEE0: code for code in range(0x21, 0x7F)
}


@dataclass(frozen=True)
class File:
    """A file's bytes, under the name that messages give it."""

    name: str
    content: bytes

    @classmethod
    def read(cls, path: str | Path) -> "File":
        """The file at this path."""
        try:
            if Path(path).stat().st_size > LARGEST_FILE:
                raise InputError(f"{path} is past the limit of 2 GiB for a file; use a smaller one")
            return cls(str(path), Path(path).read_bytes())
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"cannot read {path}: {cause}; check the path") from error

    def text(self) -> str:
        """The decoded text, with plain newlines."""
        try:
            text = self.content.decode(_encoding(self.content))
        except UnicodeDecodeError:
            # Code pages differ only outside ASCII, so a wrong guess cannot change a digit.
            text = self.content.decode("cp1252", errors="replace")
        if "\0" in text.rstrip("\0"):
            raise InputError(f"{self.name} is not a text file; save it as plain text or CSV")
        return _INVISIBLE.sub("", text.rstrip("\0")).replace("\r\n", "\n").replace("\r", "\n")

    def error(self, line: int, cause: str) -> InputError:
        """An error that points at a line, counted from 1."""
        return InputError(f"{self.name}, line {line}: {cause}")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows as a zero in every other byte.
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def _number_pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{grouping} '\u2019\xa0\u202f]\d{{3}})+|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[edq][+-]?\d+)?", re.I)


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON = {
    mark: str.maketrans(f"{mark}dDqQ", ".eeee", f"{grouping} '\u2019\xa0\u202f")
    for mark, grouping in (".,", ",.")
}


@functools.lru_cache(maxsize=4096)  # a product grid repeats its coordinates
def number(word: str, decimal_mark: str = ".") -> float | None:
    """The value of a word such as 1.3d0 or 12,345.6, or None if it is not a finite number."""
    word = word.translate(_TO_ASCII)
    if not _NUMBERS[decimal_mark].fullmatch(word):
        return None
    value = float(word.translate(_TO_PYTHON[decimal_mark]))
    return value if abs(value) < float("inf") else None
