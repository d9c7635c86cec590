"""The phase-gradient state, and the rotations that draw their angles from it."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rovib_pl.circuits.blocks._checks import padded_vector
from rovib_pl.circuits.blocks.rotation import MAX_ANGLE_BITS, DiagonalPhase, MultiplexedRotation
from rovib_pl.circuits.primitives.gradient import GradientState
from rovib_pl.errors import InputError
from rovib_pl.templates._arguments import signature_of
from rovib_pl.templates._placing import Registers
from rovib_pl.templates._precision import at_precision_with_truncation
from rovib_pl.templates._template import Template, TemplateDesign


class PhaseGradient(Template):
    """Prepare the phase-gradient state, from which all rotations draw their angles.

        |0> -> 2^(-b/2) sum_k exp(-2 pi i k / 2^b) |k>

    Adding m into this state multiplies it by exp(2 pi i m / 2^b) and changes nothing else. So
    prepare it once, on as many wires as any template needs, and give these to each as
    `gradient_wires`. Its first wires are a smaller state of the same kind. It takes b - 3 rotations
    and one T gate.

    Args:
        wires: The b wires of the state, in 0.

    Example:
        >>> import numpy as np
        >>> import pennylane as qml
        >>> from rovib_pl.templates import PhaseGradient
        >>> @qml.qnode(qml.device("default.qubit"))
        ... def state():
        ...     PhaseGradient(wires=range(4))
        ...     return qml.state()
        >>> np.allclose(state(), np.exp(-2j * np.pi * np.arange(16) / 16) / 4)
        True
    """

    _wire_arguments: ClassVar[dict[str, str]] = {"wires": "gradient", "work_wires": "work"}

    @classmethod
    def _signature(cls) -> inspect.Signature:
        return signature_of(lambda: None, cls._wire_arguments)

    @classmethod
    def _from_data(cls, wires: Registers, options: dict[str, Any]) -> TemplateDesign:
        if "gradient" not in wires:
            raise InputError("PhaseGradient needs at least 1 of wires; got 0")
        return cls.design(len(wires["gradient"]))

    @classmethod
    def design(cls, bits: int) -> TemplateDesign:
        """The state on `bits` wires: the most gradient_wires that any template in use needs."""
        if not isinstance(bits, int | np.integer) or not 0 <= bits <= MAX_ANGLE_BITS:
            raise InputError(f"a phase gradient has 0 to {MAX_ANGLE_BITS} wires; got {bits}")
        return TemplateDesign(cls, GradientState(int(bits)))


@dataclass(frozen=True, eq=False, repr=False)
class AngleDesign(TemplateDesign):
    """`angles` are those that the gates apply, each within `error` of the one asked for."""

    angles: np.ndarray
    error: float

    def _unitary(self, sizes: dict[str, int]) -> Callable[[], Any]:
        return partial(_multiplexed if "target" in sizes else _phases, self.angles)


def _phases(angles: np.ndarray) -> Any:
    return sparse.diags(np.exp(1j * angles))


def _multiplexed(angles: np.ndarray) -> Any:
    cos, sin = sparse.diags(np.cos(angles / 2)), sparse.diags(np.sin(angles / 2))
    return sparse.kron(cos, np.eye(2)) + sparse.kron(sin, [[0, -1], [1, 0]])


class _Rotation(Template):
    """A table of angles that repeat with `_period`, applied by a routine of `_kind`."""

    _kind: type[DiagonalPhase]
    _period: float

    @classmethod
    def design(
        cls,
        angles: ArrayLike,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
        lookup: str | None = None,
        lookup_qubits: int | None = None,
    ) -> AngleDesign:
        """The angles and their tolerance are in radians. Zeros pad them to a power of two."""
        wanted, period = padded_vector(angles, "the angles"), cls._period
        fractions = np.fmod(wanted / period, 1)  # keeps the sign, and so a smooth table smooth

        def build(bits: int, truncation: float) -> AngleDesign:
            routine = cls._kind.design(
                np.rint(fractions * 2**bits),
                bits,
                max_error=truncation / period * 2**bits,
                lookup_qubits=lookup_qubits,
                methods=None if lookup is None else [lookup],
            )
            change = period * ((routine.angles / (2 * np.pi) - fractions + 0.5) % 1 - 0.5)
            return AngleDesign(cls, routine, wanted + change, float(abs(change).max()))

        return at_precision_with_truncation(build, period / 2, tolerance, bits)


class DiagonalUnitary(_Rotation):
    """Give each basis state a phase from a table, by phase kickback.

        |x> -> exp(i angles[x]) |x>

    With b bits the angles are multiples of 2 pi / 2^b, and it costs a lookup, its uncomputation, b
    - 3 Toffolis and at most two T gates. A control acts on the lookup alone. With
    lookup="walsh_hadamard" the series is added straight into a longer gradient, and there is
    nothing to uncompute.

    Args:
        angles: The phases in radians, which zeros pad to a power of two.

    Example:
        >>> import numpy as np
        >>> import pennylane as qml
        >>> from rovib_pl.templates import DiagonalUnitary
        >>> phases = DiagonalUnitary([0.0, 1.0, 2.0, 3.0], wires=[0, 1], tolerance=1e-3)
        >>> np.angle(np.diag(qml.matrix(phases))).round(2).tolist()
        [0.0, 1.0, 2.0, 3.0]
    """

    _wire_arguments: ClassVar[dict[str, str]] = {
        "wires": "address",
        "work_wires": "work",
        "gradient_wires": "gradient",
    }
    _kind, _period = DiagonalPhase, 2 * np.pi


class MultiplexedRY(_Rotation):
    """Rotate one wire by an angle that an address picks, by phase kickback.

        |x>|t> -> |x> RY(angles[x]) |t>

    With b bits the angles are multiples of 4 pi / 2^b. The cost is that of `DiagonalUnitary`.

    Args:
        angles: The angles as `qml.RY` takes them, which zeros pad to a power of two.
        target_wire: The wire that is rotated.

    Example:
        >>> import pennylane as qml
        >>> from rovib_pl.templates import MultiplexedRY
        >>> @qml.qnode(qml.device("default.qubit"))
        ... def circuit():
        ...     qml.X(0)
        ...     MultiplexedRY([0.4, 1.2], control_wires=[0], target_wire=1)
        ...     return qml.expval(qml.Z(1))
        >>> round(float(circuit()), 3)  # cos(1.2)
        0.362
    """

    _wire_arguments: ClassVar[dict[str, str]] = {
        "control_wires": "address",
        "target_wire": "target",
        "work_wires": "work",
        "gradient_wires": "gradient",
    }
    _kind, _period = MultiplexedRotation, 4 * np.pi
