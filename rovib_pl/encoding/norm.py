"""The norm of a tree, as a JAX function of the Hamiltonian."""

from rovib_pl._arrays import Array, in_64_bits, namespace
from rovib_pl.encoding.methods import SERIES_RECIPES, build_tree, recipes_for
from rovib_pl.encoding.recipe import Recipe
from rovib_pl.encoding.series_norm import Range, series_range
from rovib_pl.encoding.tree import Encoding
from rovib_pl.hamiltonian.terms import Hamiltonian


@in_64_bits
def zeta(
    hamiltonian: Hamiltonian, method: str | Recipe = "auto", top: Array | None = None
) -> Array:
    """The normalisation of the encoding in cm^-1, before its weights are rounded for gates."""
    return _range(hamiltonian, method, top).zeta


@in_64_bits
def effective_zeta(hamiltonian: Hamiltonian, energy: Array, method: str | Recipe = "auto") -> Array:
    """The zeta that phase estimation pays for at `energy`, the highest target level."""
    return slope(_range(hamiltonian, method, energy), energy)


def _range(hamiltonian: Hamiltonian, method: str | Recipe, top: Array | None) -> Encoding | Range:
    """A series is built from concrete numbers only, so its norm has a function of its own."""
    recipe = recipes_for(hamiltonian, method)[0]
    if recipe.form in SERIES_RECIPES:
        return series_range(hamiltonian, recipe, top)
    return build_tree(hamiltonian, recipe, top)


def slope(encoding: Encoding | Range, energy: Array) -> Array:
    """|dE / d(phase)| of the walk, whose phases give E = shift + zeta cos(phase)."""
    xp = namespace(encoding.zeta, encoding.shift, energy)
    squared = encoding.zeta**2 - (energy - encoding.shift) ** 2
    return xp.sqrt(xp.maximum(squared, 1e-12 * encoding.zeta**2))
