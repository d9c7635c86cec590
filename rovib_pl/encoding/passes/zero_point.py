"""The same Hamiltonian, regrouped so that the walk does not pay for its zero-point energy.

The effective zeta is sqrt(E (Z - E)), with E measured from the sum of the terms' minima. A kinetic
matrix and the potential each have a minimum near zero, but a kinetic matrix in a well has not.
"""

import dataclasses
import math

import jax
import numpy as np

from rovib_pl._arrays import Array, is_traced, namespace
from rovib_pl.encoding.builders.direct import LARGEST_DENSE
from rovib_pl.encoding.builders.leaves import NEGLIGIBLE
from rovib_pl.encoding.traced import traced_eigh
from rovib_pl.hamiltonian.product import aligned
from rovib_pl.hamiltonian.terms import Coupling, Hamiltonian, Local, Matrix, Square, Table

# Of the well, in units of a matrix's mean eigenvalue. One serves all, so like modes stay alike.
_DEPTHS = np.r_[0.0, np.geomspace(0.25, 2.5, 13)]
_MOST_ENTRIES = 2**20  # each depth is tried on the whole table, which takes memory


def with_wells(hamiltonian: Hamiltonian, steep: bool = True) -> Hamiltonian:
    """Move a well from the potential into each small kinetic matrix, less its zero-point energy.

    A `steep` well also takes over the potential's walls, and its depth is the one that gives the
    least effective zeta. Otherwise the well has a flat rim, and the depth that leaves the
    potential's minimum highest. A potential of several tables is left alone.
    """
    if len(hamiltonian.potential) != 1:
        return hamiltonian
    (potential,) = hamiltonian.potential
    if not isinstance(potential, Table) or potential.values.size > _MOST_ENTRIES:
        return hamiltonian
    hosts = [t for t in hamiltonian.kinetic if isinstance(t, Local) and _takes_well(t, potential)]
    if not hosts:
        return hamiltonian
    depth = _best_depth(potential, hosts, steep)
    wells = {term: _well(term.matrix.values, depth, steep) for term in hosts}
    moved = sum(_on_grid(term, well, potential) for term, well in wells.items())

    def regrouped(term: Local | Coupling | Square) -> Local | Coupling | Square:
        if not isinstance(term, Local) or term not in wells:
            return term
        values = term.matrix.values + wells[term] * np.eye(len(wells[term]))
        return Local(Matrix(term.matrix.modes, values), term.tables)

    return dataclasses.replace(
        hamiltonian,
        potential=(Table(potential.modes, potential.values - moved),),
        kinetic=tuple(map(regrouped, hamiltonian.kinetic)),
    )


def _takes_well(term: Local, potential: Table) -> bool:
    """Whether the term needs a dense change of basis anyway, and the potential can pay it back."""
    modes = {*term.matrix.modes}.union(*(table.modes for table in term.tables))
    matrix = term.matrix.values
    if len(term.matrix.modes) > 1 or len(matrix) > LARGEST_DENSE or not modes <= {*potential.modes}:
        return False
    if is_traced(matrix):  # a periodic mode's matrix has no parameter to trace
        return True
    # A circulant matrix has its Fourier transform, which a well would spoil.
    turned = np.roll(matrix, 1, axis=(0, 1))
    return bool(np.max(abs(turned - matrix)) > NEGLIGIBLE * np.max(abs(matrix)))


def _unit_well(matrix: Array, steep: bool) -> Array:
    """The well's shape. It is even, so the change of basis keeps its parity."""
    x = abs(np.linspace(-1, 1, len(matrix)))
    return matrix.trace() / len(matrix) * (x**2.5 if steep else np.minimum(2 * x**2, 1) / 2)


def _well(matrix: Array, depth: Array, steep: bool) -> Array:
    """The diagonal that puts `matrix` in a well, with its lowest eigenvalue at zero."""
    well = depth * _unit_well(matrix, steep)
    shifted = matrix + well * np.eye(len(well))
    return well - (traced_eigh(shifted) if is_traced(shifted) else np.linalg.eigh(shifted))[0][0]


def _best_depth(potential: Table, hosts: list[Local], steep: bool) -> Array:
    xp = namespace(potential, hosts)
    if is_traced(potential, hosts):
        potential, hosts = jax.lax.stop_gradient((potential, hosts))
    moved = widths = 0.0
    for term in hosts:
        matrix = term.matrix.values
        wells = _DEPTHS[:, None] * _unit_well(matrix, steep)
        spectra = xp.linalg.eigvalsh(matrix + wells[:, None] * np.eye(len(matrix)))
        moved = moved + _on_grid(term, wells - spectra[:, :1], potential)
        widths += xp.ptp(spectra, axis=1) * math.prod(table.values.max() for table in term.tables)
    rests = (potential.values - moved).reshape(len(_DEPTHS), -1)
    loss = -rests.min(axis=1)
    if steep:  # the change in E (Z - E), for target levels at about a tenth of Z
        loss = 8 * loss + widths + xp.ptp(rests, axis=1)
    return xp.asarray(_DEPTHS)[xp.argmin(loss)]


def _on_grid(term: Local, wells: Array, potential: Table) -> Array:
    """Wells, along their last axis, times the term's tables and on the potential's axes."""
    shape = [-1 if mode in term.matrix.modes else 1 for mode in potential.modes]
    weight = math.prod(aligned(table, potential.modes) for table in term.tables)
    return wells.reshape(*wells.shape[:-1], *shape) * weight
