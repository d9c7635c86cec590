"""Changes of basis that share their adders, held against the matrices of the separate ones."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import ortho_group

from rovib_pl.circuits.blocks.basis_change import design_basis_change
from rovib_pl.circuits.blocks.basis_choice import BasisChoice
from rovib_pl.circuits.blocks.composite import Choice, Part
from rovib_pl.dvr.rules import hermite
from tests.circuits.proof import prove


def basis(size, bits, seed=0):
    return design_basis_change(ortho_group.rvs(size, random_state=seed), bits)


@pytest.mark.parametrize("repeat_register", [False, True])
def test_gates_apply_the_option_that_the_index_picks(repeat_register):
    first, second, third = basis(3, 5), basis(2, 4, seed=1), basis(4, 5, seed=2)
    last = Part(third, (0, 1)) if repeat_register else Part(second, (2,))
    choice = BasisChoice(3, (Part(first, (0, 1)), None, Part(second, (2,)), last))
    blocks = [np.kron(first.matrix, np.eye(2)), np.eye(8), np.kron(np.eye(4), second.matrix)]
    blocks.append(np.kron(third.matrix, np.eye(2)) if repeat_register else blocks[-1])
    prove(choice, ["index", "system"], block_diag(*blocks), columns=[1, 4, 9, 18, 21, 29])


def test_three_options_cost_little_more_than_half_of_what_they_do_apart():
    sizes, wires = (6, 7, 8), [(0, 1, 2), (3, 4, 5), (6, 7, 8)]
    bases = [design_basis_change(hermite(size).transform.T, 18) for size in sizes]
    options = (None, *map(Part, bases, wires))
    assert BasisChoice(9, options).counts.toffoli < 0.62 * Choice(9, options).counts.toffoli
