"""Hints for a misspelt name."""

import difflib
from collections.abc import Collection


def hint(word: str, choices: Collection[str]) -> str:
    """The nearest of `choices` as a question, or all of them if none is near."""
    nearest = difflib.get_close_matches(word.lower(), list(choices), n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
