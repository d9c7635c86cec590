"""What the lookup templates share: a user's table as integers, and a limit on the wires."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rovib_pl.circuits.blocks._checks import finite_array
from rovib_pl.circuits.lookup.base import Lookup
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.lookup.fixed_point import FixedPoint, to_fixed_point
from rovib_pl.circuits.lookup.tables import MAX_BITS, check_error, check_length, padded_table
from rovib_pl.errors import InputError
from rovib_pl.templates._arguments import signature_of
from rovib_pl.templates._forms import Form
from rovib_pl.templates._placing import Registers, self_contained
from rovib_pl.templates._precision import DEFAULT_BITS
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

    def _unitary(self, sizes: dict[str, int]) -> Callable[[], Any]:
        return partial(xor_matrix, self.values, sizes["value"])


def xor_matrix(values: np.ndarray, bits: int) -> Any:
    """|x>|y> -> |x>|y ^ values[x]>, which is what a lookup does wherever it is defined."""
    states = np.arange(values.size << bits)
    return sparse.csr_matrix((np.ones(len(states)), (states ^ values.repeat(1 << bits), states)))


class _Loader(Template):
    """A template that writes a value into a register, under the names that `qml.QROM` uses."""

    _wire_arguments: ClassVar[dict[str, str]] = {
        "control_wires": "address",
        "target_wires": "value",
        "work_wires": "work",
    }

    @classmethod
    def _signature(cls) -> inspect.Signature:
        return signature_of(cls.design, cls._wire_arguments, clean=True)

    @classmethod
    def _from_data(cls, wires: Registers, options: dict[str, Any]) -> TemplateDesign:
        clean = options.pop("clean", True)
        design = cls._fitted(wires, options, clean and "garbage" not in wires)
        if not clean and "garbage" not in wires and (junk := design.sizes.get("garbage_wires")):
            work, needed = wires.pop("work", []), junk + design.routine.work
            if len(work) < needed:
                raise InputError(
                    f"{cls.__name__} with clean=False needs at least {needed} work_wires, to hold "
                    f"its junk; got {len(work)}"
                )
            wires |= {"garbage": work[:junk], "work": work[junk:]}
        return design

    @classmethod
    def _fitted(cls, wires: Registers, options: dict[str, Any], clean: bool) -> TemplateDesign:
        """The design of a table that fills the control wires and suits the other registers."""
        table = _from_rows(options.pop("data"), len(wires.get("value", ())))
        whole = np.array_equal(table, table.round())
        if not whole and options.get("tolerance") is None and options.get("bits") is None:
            options["bits"] = len(wires.get("value", ())) or None
        if "address" in wires and 2 * table.size <= (entries := 1 << len(wires["address"])):
            check_length(entries)
            zero = 0 if whole and table.min() >= 0 else table.min()  # which loads the integer 0
            table = np.pad(table.ravel(), (0, entries - table.size), constant_values=zero)
        design = partial(cls.design, table, **options)
        limited = "max_qubits" in inspect.signature(cls.design).parameters
        if not limited or "work" not in wires or options.get("max_qubits") is not None:
            return design()
        # A design counts two spare wires for controls, and clearing junk takes a copy of the value.
        room = len(wires["work"]) + len(wires.get("garbage", ()))
        fixed = (found := design()).routine.address_bits + found.routine.bits
        for limit in (fixed + room + 2, fixed + room + 2 - found.routine.bits, 0):
            routine = self_contained(found.routine, {}) if clean else found.routine
            if routine.work + routine.registers.get("garbage", 0) <= room:
                break
            try:
                found = design(max_qubits=limit)
            except _TooFewQubits as error:
                return design(max_qubits=error.least)
        return found


class _TooFewQubits(InputError):
    least = 0  # the limit that the narrowest design meets


def _from_rows(data: Any, width: int) -> np.ndarray:
    """The table, with any rows of bits read as integers of `width` bits."""
    table = _as_array(data)
    if not _looks_like_rows(table):
        return table
    if width not in (0, table.shape[1]):
        raise InputError(
            f"rows of {table.shape[1]} bits need as many target_wires; got {width}: to load a "
            "table of single bits, flatten it"
        )
    return _integers(table)


def _looks_like_rows(table: np.ndarray) -> bool:
    return table.ndim == 2 and table.shape[1] > 1 and bool(np.all((table == 0) | (table == 1)))


def _integers(rows: np.ndarray) -> np.ndarray:
    if rows.shape[1] > MAX_BITS:
        raise InputError(f"a lookup loads 1 to {MAX_BITS} bits; got rows of {rows.shape[1]}")
    return rows.astype(np.int64) @ (1 << np.arange(rows.shape[1])[::-1])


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
    if bits != 1 and _looks_like_rows(asked):
        warnings.warn(
            f"{template.__name__}.design reads this array as a table of {asked.size} single bits. "
            f"For rows of bits, as qml.QROM takes them, use {template.__name__}(rows, "
            "control_wires, target_wires) or give integers; otherwise say bits=1",
            stacklevel=3,
        )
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
    if given.dtype.kind == "U" and given.ndim == 1 and set("".join(given)) <= {"0", "1"}:
        if len({*map(len, given)}) > 1:
            raise InputError("the table's bit strings must be of one length")
        return _integers(np.array([[*word] for word in given]) == "1")
    # Integers stay integers, since a float would round those past 2**53.
    whole = given.dtype.kind in "iu" and given.max() < 2**MAX_BITS
    return given.astype(np.int64) if whole else finite_array(given, "the table")


def _scaled(
    table: np.ndarray, tolerance: float | None, bits: int | None, walsh: bool
) -> FixedPoint:
    if bits is None and (tolerance is not None or np.all(table == table.round())):
        return to_fixed_point(table, tolerance or 0.0, walsh)
    if tolerance is not None:
        raise InputError("a real table needs 1 of tolerance and bits; got 2")
    bits = bits or DEFAULT_BITS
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
            error = _TooFewQubits(
                f"this table needs max_qubits of {width} or more; got {max_qubits}"
            )
            error.least = width
            raise error
        limit = lookup.qubits - 1  # the wires kept for a control did not fit
