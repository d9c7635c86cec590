"""What the lookup templates share: a user's table as integers, and a limit on the wires."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import finite_array
from rovib_pl.circuits.lookup.base import Lookup
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.lookup.fixed_point import FixedPoint, to_fixed_point
from rovib_pl.circuits.lookup.tables import MAX_BITS, check_error, check_length, padded_table
from rovib_pl.errors import InputError
from rovib_pl.templates._forms import Form
from rovib_pl.templates._template import Template, TemplateDesign


@dataclass(frozen=True, eq=False, repr=False)
class LookupDesign(TemplateDesign):
    """The gates load the integer `values[x]`, which stands for `offset + step * values[x]`."""

    routine: Lookup
    offset: float
    step: float
    _asked: np.ndarray

    @property
    def values(self) -> np.ndarray:
        """The integer that the gates load at each address, padding included."""
        return self.routine.values

    @property
    def loaded(self) -> np.ndarray:
        """The table as the gates give it, in its own shape and units."""
        values = self.values[: self._asked.size].reshape(self._asked.shape)
        return values if (self.offset, self.step) == (0, 1) else self.offset + self.step * values

    @cached_property
    def error(self) -> float:
        """The largest difference between `loaded` and the table that was asked for."""
        return float(np.max(abs(self.loaded - self._asked)))


def lookup_design(
    template: type[Template],
    table: ArrayLike,
    tolerance: float | None,
    bits: int | None,
    build: Callable[[FixedPoint], Lookup],
    *,
    walsh: bool,
) -> LookupDesign:
    """The design for a user's table. `walsh` leaves most of the tolerance to truncation."""
    asked = _as_array(table)
    check_error(tolerance or 0)
    if bits is not None and not (isinstance(bits, int | np.integer) and 1 <= bits <= MAX_BITS):
        raise InputError(f"bits must be a whole number from 1 to {MAX_BITS}; got {bits}")
    if asked.min() >= 0 and asked.max() < 2**MAX_BITS and np.all(asked == np.floor(asked)):
        bits = int(bits or max(int(asked.max()).bit_length(), 1))
        fixed = FixedPoint(padded_table(asked, bits), bits, 0.0, 1.0, tolerance or 0.0)
        asked = asked.astype(np.int64)
    else:
        fixed = _scaled(asked, tolerance, bits, walsh)
    return LookupDesign(template, build(fixed), fixed.offset, fixed.step, asked)


def _as_array(table: ArrayLike) -> np.ndarray:
    try:
        given = np.asarray(table)
    except ValueError as error:
        raise InputError("the table must be an array, with rows of one length") from error
    check_length(given.size)
    # Integers stay integers, since a float would round those past 2**53.
    whole = given.dtype.kind in "iu" and given.max() < 2**MAX_BITS
    return given.astype(np.int64) if whole else finite_array(given, "the table")


def _scaled(
    table: np.ndarray, tolerance: float | None, bits: int | None, walsh: bool
) -> FixedPoint:
    if bits is None and (tolerance is not None or np.all(table == table.round())):
        return to_fixed_point(table, tolerance or 0.0, walsh)
    if bits is None or tolerance is not None:
        raise InputError(
            f"a real table needs 1 of tolerance and bits; got {0 if bits is None else 2}"
        )
    low, top = float(table.min()), 2 ** int(bits) - 1
    step = float(np.ptp(table)) / top or 1.0
    integers = np.minimum(np.rint((table.ravel() - low) / step).astype(np.int64), top)
    return FixedPoint(integers, int(bits), low, step, 0.0)


def cheapest(fixed: FixedPoint, methods: tuple[str, ...], max_qubits: int | None) -> Lookup:
    """The cheapest lookup among `methods` whose template has at most `max_qubits` wires in all."""
    address_bits = (fixed.integers.size - 1).bit_length()
    limit = None if max_qubits is None else max_qubits - address_bits - 1
    while True:
        lookup = design_lookup(
            fixed.integers, fixed.bits, max_error=fixed.slack, lookup_qubits=limit, methods=methods
        )
        width = Form(lookup).width
        if max_qubits is None or limit is None or width <= max_qubits:
            return lookup
        if lookup.qubits > limit:
            raise InputError(f"this table needs max_qubits of {width} or more; got {max_qubits}")
        limit = lookup.qubits - 1  # the wires kept for a control did not fit
