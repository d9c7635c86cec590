"""Lowering a user's circuit to elementary gates, and counting it without doing so.

Both read the one expansion in `_Expander`, so they cannot disagree.
"""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import pennylane as qml
from pennylane.decomposition import CompressedResourceOp, DecompositionGraph
from pennylane.exceptions import DecompositionWarning
from pennylane.operation import Operator
from pennylane.ops import Adjoint, Conditional, Controlled, ControlledOp, Pow
from pennylane.tape import QuantumScript

from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.errors import InputError
from rovib_pl.templates._compat import ControlHook, apply_rule, innermost, resource_key
from rovib_pl.templates._forms import unmeasured
from rovib_pl.templates._gates import declared, emit
from rovib_pl.templates._operation import (
    RoutineOp,
    added_wires,
    controlled,
    idealised,
    is_whole,
)
from rovib_pl.templates._resources import GATE_SET, Resources

_MOST_EMITTED_GATES = 5_000_000  # PennyLane takes up to 2 kB for each


@qml.transform
def to_gates(
    tape: QuantumScript, measured: bool = True
) -> tuple[list[QuantumScript], Callable[[Sequence[Any]], Any]]:
    """Lower a circuit to the elementary gates of `GATE_SET`, for `qml.specs` or for export.

    The result is the same whether PennyLane's graph system is on or off.

    Args:
        tape: A QNode, a quantum function or a tape, of at most five million gates.
        measured: Whether to uncompute by measurement, as the cost model does. If False, every
            uncomputation is unitary and every AND is a Toffoli. That takes more Toffolis, but
            suits `qml.to_openqasm` and any device without mid-circuit measurement.

    Returns:
        The transformed circuit, of the same kind.

    Example:
        >>> import pennylane as qml
        >>> from rovib_pl.templates import SelectSwapQROM, to_gates
        >>> @qml.qnode(qml.device("null.qubit"))
        ... def circuit():
        ...     SelectSwapQROM([1, 2, 3, 0], control_wires=[0, 1], target_wires=[2, 3])
        ...     return qml.probs([2, 3])
        >>> qml.specs(to_gates(circuit))()["resources"].gate_types["TemporaryAND"]
        2
        >>> qml.to_openqasm(to_gates(circuit, measured=False))().count("ccx")
        4
    """
    with qml.QueuingManager.stop_recording(), qml.decomposition.toggle_graph_ctx(True):
        expander = _Expander(strict=False)
        number = sum(expander.count_all(tape.operations, measured).values())
        if number > _MOST_EMITTED_GATES:
            raise InputError(
                f"to_gates emits at most {_MOST_EMITTED_GATES} gates and this circuit has "
                f"{number}: use count_resources, which emits none"
            )
        gates = [gate for op in tape.operations for gate in expander.lower(op, measured)]
        if not measured:
            gates = [plain for gate in gates for plain in _without_ands(gate)]
        distinct = {id(gate): gate for gate in gates}.values()
        touched = {wire for gate in distinct for wire in gate.wires}
        wires = [*tape.wires, *added_wires(expander.added)]
        gates += [qml.Identity(wire) for wire in wires if wire not in touched]  # to keep the width
    return [tape.copy(operations=gates)], lambda results: results[0]


def _without_ands(gate: Operator) -> list[Operator]:
    """The gate itself, or a Toffoli in place of an AND or its uncomputation."""
    base = gate.base if isinstance(gate, Adjoint) else gate
    if not isinstance(base, qml.TemporaryAND):
        return [gate]
    values = base.hyperparameters["control_values"]
    zeros = [wire for wire, value in zip(base.wires, values, strict=False) if not value]
    return [*map(qml.PauliX, zeros), qml.Toffoli(base.wires), *map(qml.PauliX, zeros)]


def count_resources(circuit: Operator | Callable[..., Any], *args: Any, **kwargs: Any) -> Resources:
    """Count what `qml.specs` would count after `to_gates`, without emitting the gates.

    Templates give their counts by formula and whole powers are multiplied out, so a circuit of any
    length is counted at once.

    Args:
        circuit: An operation, a QNode or a quantum function.
        args: The arguments of the QNode or function.
        kwargs: Its keyword arguments.

    Returns:
        The gates and wires, as `Resources`.

    Raises:
        InputError: If an operation has no decomposition, or is the simulator's form of a circuit.

    Example:
        >>> import pennylane as qml
        >>> from rovib_pl.templates import SelectSwapQROM, count_resources
        >>> lookup = SelectSwapQROM([1, 2, 3, 0], control_wires=[0, 1], target_wires=[2, 3])
        >>> count_resources(qml.pow(lookup, 10**12)).toffoli
        2000000000000
    """
    if isinstance(circuit, Operator):
        tapes = [QuantumScript([circuit])]
    elif isinstance(circuit, qml.QNode):
        tapes, _ = qml.workflow.construct_batch(circuit, level="user")(*args, **kwargs)
    elif callable(circuit):
        tapes = [qml.tape.make_qscript(circuit)(*args, **kwargs)]
    else:
        raise InputError(
            f"count_resources needs an operation, a QNode or a quantum function; "
            f"got {type(circuit).__name__}"
        )
    if len(tapes) != 1:
        raise InputError(
            f"count_resources counts 1 circuit, and this QNode's transforms make {len(tapes)}: "
            "count it before they are applied"
        )
    with qml.QueuingManager.stop_recording(), qml.decomposition.toggle_graph_ctx(True):
        expander = _Expander(strict=True)
        gates = expander.count_all(tapes[0].operations)
    return Resources(gates, len(tapes[0].wires) + expander.added)


def tally(routine: Routine) -> Counter[str]:
    """A routine's gates by PennyLane's names."""
    return Counter({rep.name: number for rep, number in declared(routine.counts).items()})


class _Expansion(NamedTuple):
    """An operation one level down: `parts`, `times` over."""

    parts: Sequence[Operator]
    times: int = 1
    reusable: bool = False  # whether all operations of the same resource parameters expand alike


class _Expander:
    """Expands templates by their own forms, and all else by PennyLane's rule of fewest T gates."""

    def __init__(self, strict: bool) -> None:
        self.added = 0  # the most work wires that any template counted so far adds
        self._strict = strict
        self._solutions: list[Any] = []
        self._known: dict[tuple[CompressedResourceOp, bool], Counter[str]] = {}

    def lower(self, op: Operator, may_measure: bool = True) -> Iterator[Operator]:
        """The elementary gates of `op`."""
        if isinstance(op, Conditional):
            # PennyLane cannot make a measurement depend on another.
            yield from (Conditional(op.meas_val, gate) for gate in self.lower(op.base, False))
        elif op.name in GATE_SET:
            yield op
        elif isinstance(op, RoutineOp):
            wires = [*op.wires, *added_wires(op.form.added)]
            yield from emit(op.form if may_measure else unmeasured(op.form), wires)
        else:
            parts, times, _ = self._expand(op)
            for _ in range(times):
                for part in parts:
                    yield from self.lower(part, may_measure)

    def count_all(self, ops: Sequence[Operator], may_measure: bool = True) -> Counter[str]:
        """The tally of `lower` over a run of operations."""
        total: Counter[str] = Counter()
        for op in ops:
            total.update(self._count(op, may_measure)[0])
        return total

    def _count(self, op: Operator, may_measure: bool) -> tuple[Counter[str], bool]:
        """The tally of `op`, and whether its resource parameters alone decide it."""
        if isinstance(op, Conditional):
            return self._count(op.base, False)
        if op.name in GATE_SET:
            return Counter({op.name: 1}), True
        if isinstance(op, RoutineOp):
            self.added = max(self.added, op.form.added)
            return tally(op.form if may_measure else unmeasured(op.form)), True
        if isinstance(innermost(op), ControlHook) and not isinstance(innermost(op), RoutineOp):
            if self._strict:
                raise InputError(idealised(innermost(op)))
            warnings.warn(idealised(innermost(op)), stacklevel=1)
        key = (resource_key(op), may_measure)
        if key in self._known:
            return self._known[key], True
        parts, times, reusable = self._expand(op)
        total: Counter[str] = Counter()
        for part in parts:
            counts, decided = self._count(part, may_measure)
            total.update({name: number * times for name, number in counts.items()})
            reusable = reusable and decided
        if reusable:
            self._known[key] = total
        return total, reusable

    def _expand(self, op: Operator) -> _Expansion:
        if (unwrapped := _unwrap(op)) is not None:
            return unwrapped
        if (rule := self._rule(op)) is not None:
            return _Expansion(apply_rule(rule, op), reusable=rule.exact_resources)
        if op.has_decomposition:
            return _Expansion(op.decomposition())
        raise InputError(f"{op.name} has no decomposition into gates, so it cannot be counted")

    def _rule(self, op: Operator) -> qml.decomposition.DecompositionRule | None:
        if not any(solution.is_solved_for(op) for solution in self._solutions):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DecompositionWarning)  # the caller falls back
                try:
                    solution = DecompositionGraph([op], GATE_SET).solve(lazy=False)
                except qml.exceptions.DecompositionError:  # its rules need wires to allocate
                    return None
            if not solution.is_solved_for(op):
                return None
            self._solutions.append(solution)
        return next(s.decomposition(op) for s in self._solutions if s.is_solved_for(op))


def _unwrap(op: Operator) -> _Expansion | None:
    """Expand a power, adjoint or control of a template into its own cheap forms, if `op` is one."""
    if not (isinstance(op, Adjoint | Pow) or type(op) in (Controlled, ControlledOp)):
        return None
    if isinstance(op, Pow) and _repeats(op):
        return _Expansion([op.base if op.z > 0 else Adjoint(op.base)], abs(int(op.z)), True)
    if isinstance(op, Pow):
        return None
    if isinstance(op.base, RoutineOp):
        if isinstance(op, Adjoint):
            return _Expansion([op.base.adjoint()], reusable=True)
        return _Expansion(controlled(op.base, op.control_wires, op.control_values), reusable=True)
    if (inner := _unwrap(op.base)) is None:
        return None
    if isinstance(op, Adjoint):
        parts = [Adjoint(part) for part in reversed(inner.parts)]
    else:
        options = (op.control_wires, op.control_values, op.work_wires, op.work_wire_type)
        parts = [qml.ctrl(part, *options) for part in inner.parts]
    return inner._replace(parts=parts)


def _repeats(power: Pow) -> bool:
    """Whether a power is whole, and PennyLane knows no better way than to repeat its base."""
    ours = isinstance(power.base, RoutineOp)
    return is_whole(power.z) and (
        ours or not qml.decomposition.has_decomp(f"Pow({power.base.name})")
    )
