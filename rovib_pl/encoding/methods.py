"""The named methods: each is a few recipes for a tree and its gates, and the cheapest is used."""

import dataclasses
from collections.abc import Callable

from rovib_pl._arrays import Array
from rovib_pl.encoding.builders.centred import centred_encoding
from rovib_pl.encoding.builders.direct import direct_encoding
from rovib_pl.encoding.builders.explicit import full_encoding, pauli_encoding, separate_encoding
from rovib_pl.encoding.builders.mixed import mixed_encoding
from rovib_pl.encoding.builders.series_terms import has_series
from rovib_pl.encoding.builders.squares import squares_encoding
from rovib_pl.encoding.passes.exchange import exchange_half, symmetrised
from rovib_pl.encoding.passes.zero_point import with_wells
from rovib_pl.encoding.recipe import PASSES, Recipe
from rovib_pl.encoding.tree import Encoding
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.terms import Hamiltonian

# A builder takes the energy that padded states must lie above, or None if that does not matter.
BUILDERS: dict[str, Callable[[Hamiltonian, Array | None, Recipe], Encoding]] = {
    "direct": direct_encoding,
    "fbr-dvr": mixed_encoding,
    "separate-dvr": separate_encoding,
    "full-dvr": full_encoding,
    "pauli-lcu": pauli_encoding,
    "centred-sum": centred_encoding,
    "sum-of-squares": squares_encoding,
}


def _variants(recipe: Recipe, *optional: str) -> tuple[Recipe, ...]:
    """`recipe` without and with each of the `optional` passes."""
    variants: tuple[Recipe, ...] = (recipe.without(*optional),)
    for name in optional:
        variants += tuple(variant.adding(name) for variant in variants)
    return variants


_BEST = Recipe("direct", frozenset(PASSES)).without("spectral")
_TUNING = frozenset({"by_levels"})  # the help that leaves the paper's circuits as they are
RECIPES = {
    "auto": _variants(_BEST, "exchange", "joint"),
    "fbr-dvr": _variants(Recipe("fbr-dvr", _TUNING), "exchange", "spectral"),
    "separate-dvr": _variants(Recipe("separate-dvr", _TUNING), "exchange"),
    "full-dvr": _variants(Recipe("full-dvr", _TUNING)),
    "pauli-lcu": _variants(Recipe("pauli-lcu", _TUNING)),
}
# These two suit a potential that is a sum of products. Their passes serve any direct nodes beside.
SERIES_RECIPES = {
    form: Recipe(form, _BEST.passes - {"exchange", "joint", "wells", "steep_wells"})
    for form in ("centred-sum", "sum-of-squares")
}
# Modes. The squares' tables outgrow their gain at about this many, and a fit of 30 takes 30 s.
_MOST_SQUARED = 22
METHOD_NAMES = (*RECIPES, *SERIES_RECIPES)
PAPER_METHODS = ("fbr-dvr", "separate-dvr", "full-dvr", "pauli-lcu")


def recipes_of(method: str | Recipe) -> tuple[Recipe, ...]:
    """The recipes that a method may choose among, the usual one first."""
    if isinstance(method, Recipe):
        return (method,)
    if method in SERIES_RECIPES:
        return (SERIES_RECIPES[method],)
    if method not in RECIPES:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHOD_NAMES)}")
    return RECIPES[method]


def recipes_for(hamiltonian: Hamiltonian, method: str | Recipe) -> tuple[Recipe, ...]:
    """As `recipes_of`, but "auto" gives a sum of products the encodings that keep its structure."""
    if method == "auto" and has_series(hamiltonian):
        return tuple(SERIES_RECIPES.values())[: 1 + (len(hamiltonian.sizes) <= _MOST_SQUARED)]
    return recipes_of(method)


def build_tree(
    hamiltonian: Hamiltonian, method: str | Recipe = "auto", top: Array | None = None
) -> Encoding:
    """The exact tree of a method's usual recipe. Padded states are kept above the energy `top`."""
    recipe = recipes_for(hamiltonian, method)[0]
    build = BUILDERS[recipe.form]
    if "wells" in recipe.passes:
        hamiltonian = with_wells(hamiltonian, steep="steep_wells" in recipe.passes)
    if "exchange" in recipe.passes and (split := exchange_half(hamiltonian)):
        half, pair = split
        encoding = build(half, None if top is None else top / 2, recipe)
        root = symmetrised(encoding.root, pair)
        return dataclasses.replace(encoding, root=root, offset=2 * encoding.offset)
    return build(hamiltonian, top, recipe)
