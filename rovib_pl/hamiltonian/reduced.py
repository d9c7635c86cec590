"""The problem of a few modes, with all the others held at the minimum."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax

from rovib_pl._arrays import in_64_bits
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.axis import GridAxis
from rovib_pl.hamiltonian.build import DEFAULT_EXPONENT, kinetic_terms
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.potential import MAX_ENTRIES, potential_terms
from rovib_pl.hamiltonian.series import uses_series
from rovib_pl.hamiltonian.surface import Sampler
from rovib_pl.hamiltonian.terms import Hamiltonian, Matrix, Table
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.wells.well import well_of


@in_64_bits
def restrict(molecule: Molecule | Model, grid: Grid, modes: Sequence[int]) -> Hamiltonian:
    """The J = 0 Hamiltonian of the ascending `modes` alone, numbered from 0. It can be traced."""
    if not modes or list(modes) != sorted(set(modes) & set(range(len(grid.bases)))):
        raise InputError(f"modes must ascend from 0 to {len(grid.bases) - 1}, not {tuple(modes)}")
    minimum = well_of(molecule, grid.coordinates).point
    axes = [
        GridAxis.of(mode, basis) if mode in modes else GridAxis(minimum[mode : mode + 1])
        for mode, basis in enumerate(grid.bases)
    ]
    if uses_series(molecule, grid.coordinates):
        axes = [axis.with_exact_oscillator() for axis in axes]

    def renumbered(part: Any) -> Any:
        kept = tuple(modes.index(mode) for mode in part.modes if mode in modes)
        if isinstance(part, Matrix):
            return replace(part, modes=kept)
        return Table(kept, part.values.reshape([grid.sizes[modes[mode]] for mode in kept]))

    sampler = Sampler(molecule, grid.coordinates, axes)
    potential, kinetic = jax.tree.map(
        renumbered,
        (
            potential_terms(sampler, DEFAULT_EXPONENT, MAX_ENTRIES),
            tuple(kinetic_terms(molecule, grid, axes, 0)),
        ),
        is_leaf=lambda part: isinstance(part, Table | Matrix),
    )
    bases = [grid.bases[mode] for mode in modes]
    transforms = tuple(basis.rule.transform for basis in bases)
    return Hamiltonian(tuple(basis.size for basis in bases), potential, kinetic, transforms)
