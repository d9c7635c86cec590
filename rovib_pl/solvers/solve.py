"""The one entry point to the eigensolvers."""

from dataclasses import replace
from functools import partial
from math import prod

import jax
import numpy as np

from rovib_pl.hamiltonian.product import apply, total_potential
from rovib_pl.hamiltonian.terms import Hamiltonian, Table
from rovib_pl.solvers.davidson import check_size, davidson, is_dense
from rovib_pl.solvers.preconditioner import Preconditioner
from rovib_pl.solvers.preconditioner import preconditioner as separable_model
from rovib_pl.solvers.states import Observable, States


def solve(
    operator: Observable,
    count: int,
    *,
    start: States | None = None,
    tolerance: float = 1e-4,
    preconditioner: Preconditioner | None = None,
) -> States:
    """The lowest `count` states of a symmetric operator, with energies good to `tolerance`.

    States of a similar problem, as `start`, make it quicker. An operator that is not a Hamiltonian
    needs a `start`, which gives its sizes, and may bring a `preconditioner`.
    """
    if isinstance(operator, Hamiltonian):
        hamiltonian, sizes = jax.tree.map(np.asarray, operator), operator.sizes
        check_size(prod(sizes), count)
        if not is_dense(sizes, count):
            values = np.broadcast_to(total_potential(hamiltonian), sizes).copy()
            hamiltonian = replace(hamiltonian, potential=(Table(tuple(range(len(sizes))), values),))
            preconditioner = separable_model(hamiltonian)
        operator = partial(apply, hamiltonian)
    else:
        assert start is not None
        sizes = start.sizes
    guess = None if start is None else start.dense()
    return davidson(operator, sizes, count, guess, preconditioner, tolerance)
