"""The oracle O_A of a sparse matrix."""

from dataclasses import dataclass

import numpy as np

from rovib_pl.templates._encoding import EncodingDesign
from rovib_pl.templates._oracles import sparse_routine
from rovib_pl.templates._template import Template, TemplateDesign


@dataclass(frozen=True, eq=False, repr=False)
class AmplitudeDesign(TemplateDesign):
    """`amplitudes[j, x]` is entry j of column x, over the largest entry, as the gates give it."""

    amplitudes: np.ndarray


class AmplitudeOracle(Template):
    """|j, x>|0> -> |j, x>(amplitudes[j, x]|0> + ...) on address_wires and ancilla_wires.

    It costs what a `DiagonalEncoding` of all the entries does.
    """

    @classmethod
    def design(cls, encoding: EncodingDesign) -> AmplitudeDesign:
        """The oracle that a design of `SparseEncoding` uses."""
        routine = sparse_routine(cls, encoding).amplitudes
        return AmplitudeDesign(
            cls, routine, routine.diagonal.reshape(-1, 2**encoding.system_qubits)
        )
