"""The loop that adds points to a grid until its error is small enough."""

import math
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

S = TypeVar("S")


class Round(NamedTuple, Generic[S]):
    """Whatever was found on one grid, and that grid's error in cm^-1."""

    solution: S
    error: float


def grow(
    first: Round[S],
    next_round: Callable[[Sequence[Round[S]]], Round[S] | None],
    target: float,
    most_rounds: float = math.inf,
) -> list[Round[S]]:
    """Every round from `first` until the error is at most `target`.

    `next_round` sees the rounds so far, and solves a larger grid. It returns None to give up, as
    when no larger grid is affordable or more points have stopped helping.
    """
    rounds = [first]
    while rounds[-1].error > target and len(rounds) < most_rounds:
        if (larger := next_round(rounds)) is None:
            break
        rounds.append(larger)
    return rounds
