"""A kind of node that the package has never seen gets every reading from its own methods."""

import dataclasses

import numpy as np

from rovib_pl.circuits.blocks.diagonal import DiagonalEncoding
from rovib_pl.circuits.blocks.ideal import flag
from rovib_pl.encoding.builders.leaves import signed
from rovib_pl.encoding.builders.terms import labelled_sum
from rovib_pl.encoding.nodes.base import Leaf
from rovib_pl.encoding.nodes.diagonal import load
from rovib_pl.encoding.recipe import PASSES, Recipe
from rovib_pl.encoding.tree import Encoding
from rovib_pl.hamiltonian.terms import Table
from rovib_pl.simulation import NarrowWalk
from tests.encoding.toy import quantised
from tests.simulation.cases import block_of
from tests.support.simulate import block


@dataclasses.dataclass(frozen=True, eq=False)
class Projector(Leaf):
    """`height` on state 1 of a one-wire mode."""

    height: float
    norm: float

    modes = (1,)
    ancillas = 1

    def chains(self, sizes):
        return [(Table(self.modes, np.array([0, self.height])),)]

    def rounded(self, norm, options):
        lookup, loaded = load(np.array([1, 1 + self.height / norm]) / 2, options)
        height, circuit = norm * (2 * loaded[1] - 1), DiagonalEncoding((lookup,))
        return Projector(height, norm, circuit=circuit, error=abs(height - self.height))

    def ideal(self, system, ancilla):
        return (flag(system, ancilla[0], np.array([0, self.height / self.norm])),)


def test_a_new_leaf_has_an_operator_gates_an_ideal_form_and_an_error():
    terms = [("table", signed(Table((0,), np.array([1.0, -2.0])))), ("new", Projector(0.7, 0.7))]
    exact = Encoding(labelled_sum(terms), (2, 2))
    np.testing.assert_allclose(exact.matrix(), np.diag([1, 1.7, -2, -1.3]))
    rounded = quantised(exact, Recipe("direct", frozenset({"inequality"})), bits=4)
    assert 0 < np.abs(rounded.matrix() - exact.matrix()).max() <= rounded.root.error + 1e-12
    wanted, walk = rounded.matrix() / rounded.zeta, NarrowWalk(rounded)
    np.testing.assert_allclose(block(rounded.circuit(), "system"), wanted, atol=1e-10)
    np.testing.assert_allclose(block_of([walk.block_encoding()], walk), wanted, atol=1e-10)


def test_passes_that_a_saved_recipe_does_not_name_stay_off():
    recipe = Recipe.from_json({"form": "direct", "wells": True, "shared": False, "bits": [5]})
    assert recipe == Recipe("direct", frozenset({"wells"}))
    assert recipe.to_json().keys() == {"form", *PASSES}
    assert Recipe.from_json(recipe.to_json()) == recipe
