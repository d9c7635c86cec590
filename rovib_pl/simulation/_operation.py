"""Narrow gates as one PennyLane operation, which default.qubit applies by our kernels."""

import math
import uuid
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qml
from pennylane.operation import Operation, Operator

from rovib_pl._arrays import Array, is_traced
from rovib_pl.circuits.blocks.ideal import IdealGates, Orthogonal, Select, inverse
from rovib_pl.errors import InputError
from rovib_pl.simulation._builtins import builtins
from rovib_pl.simulation._kernels import matrix_of, run
from rovib_pl.templates._compat import ControlHook, teach_default_qubit

# Up to this width a power is taken by squaring the matrix, whose cost grows 8 times a wire.
MOST_SQUARED_WIRES = 10
_MOST_SINGLE_STEPS = 10**6  # otherwise every step is listed and applied, which takes hours
_CHUNK = 2**16  # numbers to work on at once, so that they stay in the cache


@dataclass(frozen=True)
class Program:
    """IdealGates on `width` wires. It is equal only to its own copies."""

    gates: IdealGates = field(compare=False, repr=False)
    width: int
    identity: uuid.UUID = field(default_factory=uuid.uuid4)

    def __deepcopy__(self, memo: object) -> "Program":
        return self

    @cached_property
    def traced(self) -> tuple[Array, ...]:
        """The tables that JAX is tracing."""
        return tuple(filter(is_traced, jax.tree.leaves(self.gates)))

    def with_tables(self, tables: Sequence[Array]) -> "Program":
        """The program with these in place of the traced tables."""
        given = iter(tables)
        gates = jax.tree.map(lambda leaf: next(given) if is_traced(leaf) else leaf, self.gates)
        return Program(gates, self.width)

    @cached_property
    def _squares(self) -> list[np.ndarray]:
        return [matrix_of(self.gates, self.width, np)]

    def repeated(self, times: int) -> IdealGates:
        """The gates `times` times over."""
        if times < 4 or self.width > MOST_SQUARED_WIRES or self.traced:
            if times > _MOST_SINGLE_STEPS:
                raise InputError(
                    f"{times} steps on {self.width} wires are too slow to simulate; take at most "
                    f"{_MOST_SINGLE_STEPS}"
                )
            return self.gates * times
        squares = self._squares
        while len(squares) < times.bit_length():
            squares.append(squares[-1] @ squares[-1])
        chosen = (square for place, square in enumerate(squares) if times >> place & 1)
        return (Orthogonal(tuple(range(-self.width, 0)), reduce(np.matmul, chosen)),)


class NarrowOperation(ControlHook, Operation):
    """A power of a program on the last wires, controlled by any wires before those.

    It has no matrix, so PennyLane asks it for its adjoint, its powers and its controlled form.
    """

    grad_method = None

    def __init__(
        self,
        *tables: Array,
        wires: Iterable[Hashable],
        program: Program,
        power: int = 1,
    ) -> None:
        super().__init__(*tables, wires=qml.wires.Wires(list(wires)))
        self.hyperparameters.update(program=program, power=power)

    @classmethod
    def of(cls, program: Program, wires: Iterable[Hashable]) -> "NarrowOperation":
        """The program once. Traced tables become parameters, so that a QNode sees them."""
        return cls(*program.traced, wires=wires, program=program)

    def _changed(self, wires: Iterable[Hashable], factor: int) -> "NarrowOperation":
        program, power = self.hyperparameters["program"], self.hyperparameters["power"]
        return NarrowOperation(*self.data, wires=wires, program=program, power=factor * power)

    def adjoint(self) -> "NarrowOperation":
        return self._changed(self.wires, -1)

    def pow(self, z: float) -> list[Operator]:
        if z != int(z):
            raise qml.exceptions.PowUndefinedError
        return [self._changed(self.wires, int(z))]

    def behind(self, *controls: Hashable) -> "NarrowOperation":
        return self._changed([*controls, *self.wires], 1)

    @property
    def gates(self) -> IdealGates:
        """All the gates, on this operation's wires."""
        program, power = self.hyperparameters["program"], self.hyperparameters["power"]
        gates = (program.with_tables(self.data) if self.data else program).repeated(abs(power))
        gates = inverse(gates) if power < 0 else gates
        for wire in reversed(range(-len(self.wires), -program.width)):
            gates = (Select((wire,), ((), gates)),)
        return gates

    def decomposition(self) -> list[Operator]:
        if self.data:
            raise InputError(
                "a walk is differentiated only on default.qubit, with diff_method='backprop'"
            )
        with qml.QueuingManager.stop_recording():
            operations = list(builtins(self.gates, self.wires.tolist()))
        return [*map(qml.apply, operations)] if qml.QueuingManager.recording() else operations

    def label(self, decimals: Any = None, base_label: str | None = None, cache: Any = None) -> str:
        return base_label or "Narrow"

    def __repr__(self) -> str:
        return f"{self.name}({self.hyperparameters}, wires={self.wires.tolist()})"


class InverseFourier(Operation):
    """The adjoint of `qml.QFT`, for which default.qubit would build a matrix at any size."""

    num_params = 0

    @staticmethod
    def compute_decomposition(wires: qml.wires.Wires) -> list[Operator]:
        with qml.QueuingManager.stop_recording():
            forward = qml.QFT.compute_decomposition(wires)
        return [qml.adjoint(op, lazy=False) for op in reversed(forward)]


_run_jitted = jax.jit(partial(run, xp=jnp))


def _apply_gates(
    op: NarrowOperation, state: Array, is_state_batched: bool = False, **_: Any
) -> Array:
    xp = {"numpy": np, "jax": jnp}.get(qml.math.get_interface(state, *op.data), qml.math)
    axes, last = _axes(op, is_state_batched)
    moved, gates, shape = xp.moveaxis(state, axes, last), op.gates, (-1, *[2] * len(axes))
    # The gates are real, so the two parts of the state go through them as separate columns.
    parts = [xp.real(moved), xp.imag(moved)]
    if xp is not np:
        apply = _run_jitted if xp is jnp else partial(run, xp=xp)
        columns = apply(gates, xp.stack(parts).reshape(shape)).reshape(2, *moved.shape)
        return xp.moveaxis(columns[0] + 1j * columns[1], last, axes)
    columns = np.array(parts if parts[1].any() else parts[:1], order="C").reshape(shape)
    for chunk in np.array_split(columns, min(math.ceil(columns.size / _CHUNK), len(columns))):
        chunk[...] = run(gates, chunk, np)
    real, *imaginary = columns.reshape(-1, *moved.shape)
    whole = real.astype(complex)
    if imaginary:
        whole.imag = imaginary[0]
    return np.moveaxis(whole, last, axes)


def _apply_fourier(op: Operation, state: Array, is_state_batched: bool = False, **_: Any) -> Array:
    axes, last = _axes(op, is_state_batched)
    moved = np.moveaxis(state, axes, last)
    waves = np.fft.fft(moved.reshape(-1, 1 << len(axes)), norm="ortho")
    return np.moveaxis(waves.reshape(moved.shape), last, axes)


def _axes(op: Operation, is_state_batched: bool) -> tuple[list[int], list[int]]:
    """The state's axes that `op` acts on, and as many at the end."""
    return [wire + is_state_batched for wire in op.wires], list(range(-len(op.wires), 0))


teach_default_qubit(NarrowOperation, _apply_gates)
teach_default_qubit(InverseFourier, _apply_fourier)
