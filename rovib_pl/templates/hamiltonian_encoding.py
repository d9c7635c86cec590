"""The block-encoding of a molecule's whole Hamiltonian."""

from typing import Any

from rovib_pl.errors import InputError
from rovib_pl.resources.costing import Costing
from rovib_pl.templates._encoding import EncodingDesign
from rovib_pl.templates._template import Template


class HamiltonianEncoding(Template):
    """Block-encode a molecule's Hamiltonian, by gate for gate the circuit that `estimate` costs.

        <0| U |0> = (H - shift) / zeta

    Energies are in cm^-1, and the circuit is its own inverse. The estimate's method chooses the
    construction. With "fbr-dvr" the registers hold basis functions, and with the others grid
    points. Its `error` bounds the rounding of the whole operator, and is far above the effect on
    the target levels. It has too many wires for a state vector: `rovib_pl.simulation` runs a narrow
    form of it.

    Args:
        estimate: What `estimate` or `optimize` returned. One whose tables were extrapolated has no
            circuit.
        wires: One register for each mode, in the grid's order.

    Example:
        >>> from rovib_pl import estimate
        >>> from rovib_pl.templates import HamiltonianEncoding, QubitizationWalk
        >>> design = estimate("co", levels=1)
        >>> encoding = HamiltonianEncoding.design(design)
        >>> QubitizationWalk.design(encoding).resources.toffoli == design.costing.toffoli_per_step
        True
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
