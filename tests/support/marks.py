"""Marking some of a test's cases as slow."""

import pytest


def slow_except(cases, *quick):
    """The `cases` for `pytest.mark.parametrize`, of which only the `quick` ones run by default."""
    return [
        case
        if case in quick
        else pytest.param(*(case if isinstance(case, tuple) else [case]), marks=pytest.mark.slow)
        for case in cases
    ]
