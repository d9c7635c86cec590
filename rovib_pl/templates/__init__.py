"""PennyLane templates, and the tools that count a circuit's resources.

Every template is used in two steps: `design = Template.design(data, ...)` builds the circuit and
tells its register sizes, and `Template(design, **wires)` places it.
"""

from rovib_pl.circuits.blocks.operators import (
    angular_momentum,
    harmonic_momentum,
    legendre_momentum,
)
from rovib_pl.circuits.blocks.pauli import pauli_coefficients
from rovib_pl.templates._resources import GATE_SET, Resources
from rovib_pl.templates._tracking import count_resources, to_gates
from rovib_pl.templates.amplitude_oracle import AmplitudeOracle
from rovib_pl.templates.diagonal_encoding import DiagonalEncoding
from rovib_pl.templates.diagonal_unitary import DiagonalUnitary
from rovib_pl.templates.dirty_qrom import DirtyQROM
from rovib_pl.templates.dvr_oracle import DVROracle
from rovib_pl.templates.dvr_transform import DVRTransform
from rovib_pl.templates.exchange_encoding import ExchangeEncoding
from rovib_pl.templates.hamiltonian_encoding import HamiltonianEncoding
from rovib_pl.templates.hermitian_part import HermitianPart
from rovib_pl.templates.multiplexed_ry import MultiplexedRY
from rovib_pl.templates.pauli_encoding import PauliEncoding
from rovib_pl.templates.phase_gradient import PhaseGradient
from rovib_pl.templates.position_oracle import PositionOracle
from rovib_pl.templates.product_encoding import ProductEncoding
from rovib_pl.templates.qubitization_walk import QubitizationWalk
from rovib_pl.templates.select_swap_qrom import SelectSwapQROM
from rovib_pl.templates.sparse_encoding import SparseEncoding
from rovib_pl.templates.spectral_encoding import SpectralEncoding
from rovib_pl.templates.sum_encoding import SumEncoding
from rovib_pl.templates.sum_of_products_encoding import SumOfProductsEncoding
from rovib_pl.templates.table_lookup import TableLookup
from rovib_pl.templates.walk_phase_estimation import WalkPhaseEstimation
from rovib_pl.templates.walsh_qrom import WalshQROM

__all__ = [
    "GATE_SET",
    "AmplitudeOracle",
    "DVROracle",
    "DVRTransform",
    "DiagonalEncoding",
    "DiagonalUnitary",
    "DirtyQROM",
    "ExchangeEncoding",
    "HamiltonianEncoding",
    "HermitianPart",
    "MultiplexedRY",
    "PauliEncoding",
    "PhaseGradient",
    "PositionOracle",
    "ProductEncoding",
    "QubitizationWalk",
    "Resources",
    "SelectSwapQROM",
    "SparseEncoding",
    "SpectralEncoding",
    "SumEncoding",
    "SumOfProductsEncoding",
    "TableLookup",
    "WalkPhaseEstimation",
    "WalshQROM",
    "angular_momentum",
    "count_resources",
    "harmonic_momentum",
    "legendre_momentum",
    "pauli_coefficients",
    "to_gates",
]
