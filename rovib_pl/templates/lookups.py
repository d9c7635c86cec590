"""The templates that load a table: WH-QROM, select-swap, and the cheapest of all methods."""

from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.lookup.base import Lookup
from rovib_pl.circuits.lookup.design import METHODS, WALSH_METHODS, checked_methods
from rovib_pl.circuits.lookup.dirty import design_dirty_lookup
from rovib_pl.circuits.lookup.fixed_point import FixedPoint
from rovib_pl.circuits.lookup.tables import padded_table
from rovib_pl.circuits.lookup.walsh import design_walsh_lookup
from rovib_pl.errors import InputError
from rovib_pl.templates._lookup import LookupDesign, _Loader, cheapest, lookup_design
from rovib_pl.templates._placing import Registers
from rovib_pl.templates._template import TemplateDesign


class WalshQROM(_Loader):
    """Load a table by summing its Walsh series: the WH-QROM.

        |x>|0> -> |x>|data[x]>

    The table is written as sum_z c_z (-1)^(x . z), and each term is one constant adder, so the
    circuit is narrow and suits large, smooth tables (Szczepanik, Nagy and Zak, arXiv:2510.19062).
    With a tolerance the smallest terms are dropped, and a sum that strays outside the register's
    range stops at its ends. On an accumulator of w wires a term takes at most w - 2 Toffolis, and
    one more under a control. The uncomputation costs the same again.

    Args:
        lanes: The number of accumulators that sum terms side by side, which trades wires for depth.

    Example:
        >>> import pennylane as qml
        >>> from rovib_pl.templates import WalshQROM
        >>> @qml.qnode(qml.device("default.qubit"))
        ... def read(address):
        ...     qml.BasisState(address, [0, 1])
        ...     WalshQROM([3, 5, 6, 4], control_wires=[0, 1], target_wires=[2, 3, 4])
        ...     return qml.probs([2, 3, 4])
        >>> int(read([1, 0]).argmax())
        6

        A design tells the sizes, the error and the cost before there are any wires:

        >>> import numpy as np
        >>> design = WalshQROM.design(np.cos(np.linspace(0, 3, 1024)), tolerance=0.01)
        >>> design.error <= 0.01, design.resources.toffoli < 1024
        (True, True)
    """

    @classmethod
    def design(
        cls,
        table: ArrayLike,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
        lanes: int = 1,
    ) -> LookupDesign:
        """Keep only the terms that `tolerance` needs. More `lanes` trade wires for depth."""
        if not isinstance(lanes, int | np.integer):
            raise InputError(f"lanes must be a whole number; got {lanes}")

        def build(fixed: FixedPoint) -> Lookup:
            integers = padded_table(fixed.integers, fixed.bits)
            return design_walsh_lookup(integers, fixed.bits, fixed.slack, lanes=lanes)

        return lookup_design(cls, table, tolerance, bits, build, walsh=True)


class SelectSwapQROM(_Loader):
    """Load a table by select-swap, on clean work wires.

        |x>|0> -> |x>|data[x]>

    A unary iteration loads a block of k entries, and controlled swaps bring the right one forward
    (Low, Kliuchnikov and Schaeffer, arXiv:1812.00954). N entries of b bits take at most
    N/k - 2 + b(k - 1) Toffolis and leave b(k - 1) wires of junk; a control adds one Toffoli. The
    uncomputation is measured, and takes about 2 sqrt(N). The block size is the power of two with
    the fewest Toffolis for both that fits the wires.

    Args:
        max_qubits: The most wires in all. The default is what the given wires allow.

    Example:
        >>> import pennylane as qml
        >>> from rovib_pl.templates import SelectSwapQROM, count_resources
        >>> rows = [[0, 1], [1, 1], [1, 0], [0, 0]]
        >>> lookup = SelectSwapQROM(rows, control_wires=[0, 1], target_wires=[2, 3], work_wires=[4])
        >>> lookup.loaded.tolist(), lookup.target_wires
        ([1, 3, 2, 0], Wires([2, 3]))
        >>> count_resources(lookup).toffoli
        2
    """

    @classmethod
    def design(
        cls,
        table: ArrayLike,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
        max_qubits: int | None = None,
    ) -> LookupDesign:
        """Choose the block size with the fewest Toffolis on at most `max_qubits` wires in all."""
        build = partial(cheapest, methods=("select_swap",), max_qubits=max_qubits)
        return lookup_design(cls, table, tolerance, bits, build, walsh=False)


class DirtyQROM(_Loader):
    """Load a table by select-swap, on borrowed wires that may be in any state.

        |x>|0>|y> -> |x>|data[x]>|y>

    N entries of b bits, in blocks of k, take at most 2(N/k - 2) + 4b(k - 1) Toffolis and borrow bk
    wires (Low, Kliuchnikov and Schaeffer, arXiv:1812.00954). With k = 1 it borrows nothing and
    takes N - 2. It leaves no junk, and `qml.adjoint` clears the value by measurement.

    Args:
        borrowed_wires: Wires in any state, which are handed back in it. The first ones are taken.
        max_borrowed: The most wires to borrow. The default is all that are given.
        clean: This has no effect, as there is no junk.

    Example:
        >>> import numpy as np
        >>> from rovib_pl.templates import DirtyQROM, count_resources
        >>> table = np.random.default_rng(0).integers(1, 2**6, size=2**10)
        >>> lookup = DirtyQROM(table, range(10), range(10, 16), borrowed_wires=range(16, 46))
        >>> len(lookup.borrowed_wires), count_resources(lookup).toffoli
        (24, 580)
    """

    _wire_arguments: ClassVar[dict[str, str]] = {
        **_Loader._wire_arguments,
        "borrowed_wires": "borrowed",
    }

    @classmethod
    def _fitted(cls, wires: Registers, options: dict[str, Any], clean: bool) -> TemplateDesign:
        limit = {"max_borrowed": len(wires.get("borrowed", ()))}
        return super()._fitted(wires, limit | options, clean)

    @classmethod
    def design(
        cls,
        table: ArrayLike,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
        max_borrowed: int | None = None,
    ) -> LookupDesign:
        """Choose the block size with the fewest Toffolis on at most `max_borrowed` such wires."""
        if max_borrowed is not None and not max_borrowed >= 0:
            raise InputError(f"max_borrowed must be 0 or more; got {max_borrowed}")

        def build(fixed: FixedPoint) -> Lookup:
            return design_dirty_lookup(fixed.integers, fixed.bits, max_borrowed)

        return lookup_design(cls, table, tolerance, bits, build, walsh=False)


class TableLookup(_Loader):
    """Load a table by the cheapest of the methods that `compare_lookups` compares.

        |x>|0> -> |x>|data[x]>

    The method is the one with the fewest Toffolis, its uncomputation included, that fits the wires.
    `qml.adjoint` is the cheapest uncomputation, which may measure.

    Args:
        method: One of "select_swap", "bilinear", "walsh_hadamard", "walsh_narrow" and
            "walsh_hybrid", in place of the cheapest.

    Example:
        >>> import numpy as np
        >>> from rovib_pl.templates import TableLookup, count_resources
        >>> curve = np.cos(np.linspace(0, 3, 256))
        >>> cheapest = TableLookup(curve, control_wires=range(8), target_wires=range(8, 18))
        >>> usual = TableLookup(curve, range(8), range(8, 18), method="select_swap")
        >>> count_resources(cheapest).toffoli < count_resources(usual).toffoli
        True
        >>> round(cheapest.error, 3)
        0.001
    """

    @classmethod
    def design(
        cls,
        table: ArrayLike,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
        max_qubits: int | None = None,
        method: str | None = None,
    ) -> LookupDesign:
        """Use `method`, or else that of fewest Toffolis, uncomputation included, that fits."""
        names = METHODS if method is None else checked_methods([method])

        def with_methods(walsh: bool) -> LookupDesign:
            # A real table is scaled more finely for truncation, so the kinds are designed apart.
            methods = tuple(name for name in names if (name in WALSH_METHODS) == walsh)
            build = partial(cheapest, methods=methods, max_qubits=max_qubits)
            return lookup_design(cls, table, tolerance, bits, build, walsh=walsh)

        if method is not None:
            return with_methods(method in WALSH_METHODS)
        designs = []
        for walsh in (False, True):
            with suppress(InputError):
                designs.append(with_methods(walsh))
        if not designs:
            return with_methods(False)  # which says what is wrong
        return min(designs, key=lambda design: design.routine.round_trip_toffolis)
