"""The block-encoding of a molecule's whole Hamiltonian."""

from typing import Any

from rovib_pl.errors import InputError
from rovib_pl.resources.costing import Costing
from rovib_pl.templates._encoding import EncodingDesign
from rovib_pl.templates._template import Template


class HamiltonianEncoding(Template):
    """<0|U|0> = (H - shift) / zeta, in cm^-1, with one register a mode in system_wires.

    It is its own inverse, and is gate for gate the circuit that `estimate` costs.
    """

    @classmethod
    def design(cls, estimate: Any) -> EncodingDesign:
        """The circuit of what `estimate` returned, or of the best design that `optimize` found."""
        chosen = getattr(estimate, "best", estimate)
        costing = getattr(chosen, "costing", chosen)
        if not isinstance(costing, Costing):
            raise InputError(
                "HamiltonianEncoding.design takes the result of estimate(...) or optimize(...); "
                f"got {type(estimate).__name__}"
            )
        if not costing.counted:
            raise InputError(
                "this estimate's tables were too large to build, so it has a cost but no gates; "
                "use a smaller grid or a lower expansion order"
            )
        return EncodingDesign(
            cls,
            costing.walk.encoding,
            zeta=costing.zeta,
            error=costing.encoding.root.error,
            self_inverse=True,
            _dense=costing.encoding.matrix,
            shift=costing.shift,
        )
