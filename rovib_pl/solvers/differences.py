"""Accurate levels of a changed operator, from rough solves before and after the change."""

import numpy as np

from rovib_pl.solvers.states import States

# The share of a train's own error that is charged for a difference between two like trains. Up to a
# thirtieth has been seen. A larger share is safer, and takes more of the tolerance.
_DIFFERENCE_SHARE = 1 / 20


def difference_error(states: States) -> float:
    """The error in cm^-1 of `changed_levels`, for solves that start from these rough states."""
    return _DIFFERENCE_SHARE * states.convergence


def changed_levels(levels: np.ndarray, before: States, after: States) -> np.ndarray:
    """The accurate `levels` of an operator, moved by the change that turned `before` into `after`.

    Rough states split a degenerate level by their own errors, which would hide how the change
    splits it. So the change is taken as a matrix among the states, and not level by level.
    """
    left, _, right = np.linalg.svd(before.overlaps(after))
    turn = left @ right  # the nearest rotation to the overlaps
    change = (turn * (after.energies - before.energies[0])) @ turn.T
    return np.linalg.eigvalsh(change + np.diag(levels - before.energies + before.energies[0]))
