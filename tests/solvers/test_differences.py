"""Levels after a change, from states that are known only roughly."""

import numpy as np
import pytest

from rovib_pl.solvers.differences import changed_levels
from rovib_pl.solvers.states import DenseStates


def states_of(matrix):
    energies, columns = np.linalg.eigh(matrix)
    return DenseStates(energies, 0.0, columns.T)


def test_a_change_splits_a_degenerate_level_though_the_rough_states_hide_it():
    exact, change = np.diag([0.0, 500, 500, 900]), np.diag([0.01, 0.1, -0.1, 0.02])
    solver_error = np.diag([1.0, 2, 2, 3])
    solver_error[1, 2] = solver_error[2, 1] = 1
    before, after = states_of(exact + solver_error), states_of(exact + solver_error + change)
    assert abs(after.energies - before.energies)[1:3].max() < 0.01
    found = changed_levels(np.diag(exact), before, after)
    assert found == pytest.approx([0.01, 499.9, 500.1, 900.02], abs=1e-9)
