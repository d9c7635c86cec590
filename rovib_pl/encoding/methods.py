"""The named methods: each is a few recipes for a tree and its gates, and the cheapest is used."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from rovib_pl._arrays import Array
from rovib_pl.encoding.direct import direct_encoding
from rovib_pl.encoding.exchange import exchange_half, symmetrised
from rovib_pl.encoding.explicit import full_encoding, pauli_encoding, separate_encoding
from rovib_pl.encoding.mixed import mixed_encoding
from rovib_pl.encoding.tree import Encoding
from rovib_pl.encoding.zero_point import with_wells
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.terms import Hamiltonian


@dataclass(frozen=True)
class Recipe:
    """How to build a tree and its gates. The defaults are the paper's own means."""

    form: Literal["pauli-lcu", "full-dvr", "separate-dvr", "fbr-dvr", "direct"]
    spectral: bool = False  # fbr-dvr: momenta by their spectra, never rho-sparse
    exchange: bool = False  # half of H and a controlled swap, where H has that symmetry
    shifted: bool = False  # direct: non-negative terms and squares start at the block's -1
    shared: bool = False  # direct: like modes use one change of basis
    structured: bool = False  # changes of basis use parity, Givens layers or a Fourier transform
    inequality: bool = False  # diagonals by inequality test, not the canonical operator
    any_lookup: bool = False  # lookups beyond select-swap and the paper's WH-QROM
    by_levels: bool = False  # precision is set by its effect on the levels, not by the worst entry
    wells: bool = False  # direct: kinetic matrices take in the zero-point energy
    joint: bool = False  # direct: one lookup and one test serve all the terms, if they are few

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "Recipe":
        """The recipe in a design's `precision` dictionary."""
        return cls(**{f.name: saved[f.name] for f in dataclasses.fields(cls) if f.name in saved})


_BEST = Recipe(
    "direct",
    shifted=True,
    shared=True,
    structured=True,
    inequality=True,
    any_lookup=True,
    by_levels=True,
    wells=True,
)
RECIPES = {
    "auto": tuple(
        dataclasses.replace(_BEST, joint=joint, exchange=exchange)
        for joint in (False, True)
        for exchange in (False, True)
    ),
    "fbr-dvr": tuple(
        Recipe("fbr-dvr", spectral=spectral, exchange=exchange)
        for spectral in (False, True)
        for exchange in (False, True)
    ),
    "separate-dvr": (Recipe("separate-dvr"), Recipe("separate-dvr", exchange=True)),
    "full-dvr": (Recipe("full-dvr"),),
    "pauli-lcu": (Recipe("pauli-lcu"),),
}
METHOD_NAMES = tuple(RECIPES)
PAPER_METHODS = METHOD_NAMES[1:]


def recipes_of(method: str | Recipe) -> tuple[Recipe, ...]:
    """The recipes that a method may choose among, the usual one first."""
    if isinstance(method, Recipe):
        return (method,)
    if method not in RECIPES:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHOD_NAMES)}")
    return RECIPES[method]


def build_tree(
    hamiltonian: Hamiltonian, method: str | Recipe = "auto", top: Array | None = None
) -> Encoding:
    """The exact tree of a method's usual recipe. Padded states are kept above the energy `top`."""
    recipe = recipes_of(method)[0]
    if recipe.wells:
        hamiltonian, recipe = with_wells(hamiltonian), dataclasses.replace(recipe, wells=False)
    if recipe.exchange and (split := exchange_half(hamiltonian)):
        half, pair = split
        plain = dataclasses.replace(recipe, exchange=False)
        encoding = build_tree(half, plain, None if top is None else top / 2)
        root = symmetrised(encoding.root, pair)
        return dataclasses.replace(encoding, root=root, offset=2 * encoding.offset)
    match recipe.form:
        case "direct":
            return direct_encoding(
                hamiltonian, top, shifted=recipe.shifted, shared=recipe.shared, merged=recipe.joint
            )
        case "fbr-dvr":
            return mixed_encoding(hamiltonian, top, spectral=recipe.spectral)
        case "separate-dvr":
            return separate_encoding(hamiltonian, top)
        case "full-dvr":
            return full_encoding(hamiltonian, top)
        case "pauli-lcu":
            return pauli_encoding(hamiltonian, top)
