"""The one entry point to the eigensolvers."""

from collections.abc import Sequence
from dataclasses import replace
from math import prod

import jax
import numpy as np

from rovib_pl.hamiltonian.product import Operator, operator_of, total_potential
from rovib_pl.hamiltonian.terms import Hamiltonian, ProductSum, Table
from rovib_pl.solvers.davidson import MAX_ELEMENTS, block_size, check_size, davidson, is_dense
from rovib_pl.solvers.preconditioner import Preconditioner
from rovib_pl.solvers.preconditioner import preconditioner as separable_model
from rovib_pl.solvers.states import Observable, States, TrainStates
from rovib_pl.solvers.train.dmrg import dmrg
from rovib_pl.solvers.train.products import products_of

# Floating-point operations of a tensor-train solve: about 40 s on one core. Three times as many
# leave about a third of the error.
DEFAULT_WORK = 1e12
# With this many modes and these points times states, a train is quicker than whole vectors.
_MANY_MODES, _MANY_ELEMENTS = 7, 1 << 22


def solve(
    operator: Observable,
    count: int,
    *,
    start: States | None = None,
    tolerance: float = 1e-4,
    follow: bool = False,
    work: float = DEFAULT_WORK,
    preconditioner: Preconditioner | None = None,
) -> States:
    """The lowest `count` states of a symmetric operator, with energies good to `tolerance`.

    Small grids are solved with whole vectors, and large ones as a tensor train. A train stops after
    about `work` operations, so see the `convergence` of the result.

    States of a similar problem on the same sizes, as `start`, make it quicker. To `follow` them is
    to trust that they lack no level, and for a train to keep their bonds. Two operators that follow
    one start with the same work have a difference that is far more accurate than either's levels.

    An operator that is not a Hamiltonian needs a `start`, and may bring a `preconditioner`.
    """
    if isinstance(operator, Hamiltonian):
        operator, sizes = jax.tree.map(np.asarray, operator), operator.sizes
        is_train = uses_train(operator, count)  # type: ignore[arg-type]
    else:
        assert start is not None
        sizes = start.sizes
        is_train = isinstance(start, TrainStates) and _outgrows_vectors(sizes, count)
    if is_train:
        assert isinstance(operator, Hamiltonian | Operator)
        products, guesses = products_of(operator, sizes), guesses_for(operator, start)
        known = start if isinstance(start, TrainStates) else None
        return dmrg(products, count, guesses, known, tolerance, work, follow)
    check_size(prod(sizes), count)
    follow = follow and start is not None and len(start.energies) >= count
    if isinstance(operator, Hamiltonian):
        if not is_dense(sizes, count, follow):
            values = np.broadcast_to(total_potential(operator), sizes).copy()
            operator = replace(operator, potential=(Table(tuple(range(len(sizes))), values),))
            preconditioner = separable_model(operator)
        operator = operator_of(operator)
    guess = None if start is None else start.dense()
    return davidson(operator, sizes, count, guess, preconditioner, tolerance, follow)


def uses_train(hamiltonian: Hamiltonian, count: int) -> bool:
    """Whether `solve` takes a tensor train. It needs a potential whose tables have few modes."""
    most = min(4, len(hamiltonian.sizes) - 2)
    is_sparse = all(
        isinstance(part, ProductSum) or (isinstance(part, Table) and len(part.modes) <= most)
        for part in hamiltonian.potential
    )
    return is_sparse and _outgrows_vectors(hamiltonian.sizes, count)


def _outgrows_vectors(sizes: Sequence[int], count: int) -> bool:
    limit = _MANY_ELEMENTS if len(sizes) >= _MANY_MODES else MAX_ELEMENTS
    return 1 <= count <= prod(sizes) and prod(sizes) * block_size(count) > limit


def guesses_for(operator: Hamiltonian | Operator, start: States | None) -> list[np.ndarray]:
    """A function for each mode that lies in the well."""
    if isinstance(operator, Hamiltonian):
        # A register that is its own basis, as the rotation's is, favours none of its states.
        firsts = (np.asarray(transform)[:, 0] for transform in operator.transforms)
        return [f if np.count_nonzero(f) > 1 else np.full(len(f), len(f) ** -0.5) for f in firsts]
    assert start is not None
    densities = (start.density_matrix(mode)[0] for mode in range(len(start.sizes)))
    return [np.linalg.eigh(density)[1][:, -1] for density in densities]
