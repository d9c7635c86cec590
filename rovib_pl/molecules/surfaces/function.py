"""Make a surface of a user's function, whether or not JAX can trace it."""

import contextlib
import functools
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from rovib_pl._arrays import Array, enable_x64, is_traced
from rovib_pl.errors import InputError
from rovib_pl.molecules.surfaces.chunks import in_chunks
from rovib_pl.molecules.surfaces.opaque import call_opaque
from rovib_pl.molecules.surfaces.script import Script, summary

# Batches are cut or padded to this size, so JAX compiles once. Larger wastes more on padding.
_COMPILED_POINTS = 256


@dataclass(frozen=True, eq=False)
class FunctionSurface:
    """`function`, of one point or of a batch, as a surface in the library's units.

    `input_unit` and `energy_unit` are the sizes of the function's units. Points are Cartesian
    geometries (atoms, 3) or vectors of coordinates, and `start` is one near the minimum.
    """

    function: Callable[[Array], Any]
    start: np.ndarray
    batched: bool = False
    input_unit: float | np.ndarray = 1.0
    energy_unit: float = 1.0
    name: str = "the potential"

    def __call__(self, points: Array) -> Array:
        if not is_traced(points):
            return in_chunks(self._energies, points)
        if self._compiled is not None:
            return self._compiled(points)
        return call_opaque(self, self._gradients, points)

    def __reduce__(self) -> tuple[Any, ...]:
        # Compiled code cannot be pickled, so the receiver compiles again.
        units = (self.input_unit, self.energy_unit)
        return FunctionSurface, (self.function, self.start, self.batched, *units, self.name)

    def _active(self) -> contextlib.ExitStack:
        """The context that the function runs in: 64-bit JAX, and a script's own folder."""
        stack = contextlib.ExitStack()
        stack.enter_context(enable_x64(True))
        stack.enter_context(np.errstate(all="ignore"))
        if isinstance(self.function, Script):
            stack.enter_context(self.function.active())
        return stack

    def _traced(self, points: Array) -> Array:
        def call(argument: Array) -> Array:
            result = self.function(argument)
            # A function that swallows JAX's error and returns a default has not been traced.
            if not is_traced(result) or jnp.asarray(result).dtype != jnp.float64:
                raise TypeError("the result is not a traced 64-bit array")
            return jnp.asarray(result)

        with self._active():
            energies = (call if self.batched else jax.vmap(call))(points / self.input_unit)
        return self.energy_unit * energies.reshape(len(points))

    @functools.cached_property
    def _compiled(self) -> Callable[[Array], Array] | None:
        """The function under `jax.jit`, or None if JAX cannot trace and differentiate it."""
        shape = jax.ShapeDtypeStruct((_COMPILED_POINTS, *self.start.shape), np.float64)
        compiled = jax.jit(self._traced)
        try:
            with enable_x64(True), warnings.catch_warnings(action="ignore"):
                jax.eval_shape(jax.grad(lambda points: compiled(points).sum()), shape)
        except (Exception, SystemExit):
            return None
        return compiled

    def _energies(self, points: np.ndarray) -> np.ndarray:
        try:
            return self._finite_energies(points)
        except InputError:
            # With atoms exactly in line, rounding can take a cosine past 1 and a dihedral is 0/0.
            # The energy is continuous there, so it is the mean of two geometries just beside.
            if points.ndim == 2 or not (in_line := _has_atoms_in_line(points)).any():
                raise
        nudge = 1e-6 * np.multiply.outer(in_line, irregular_offsets(self.start.shape))
        return (self._finite_energies(points + nudge) + self._finite_energies(points - nudge)) / 2

    def _finite_energies(self, points: np.ndarray) -> np.ndarray:
        if self._compiled is None:
            with self._active(), jax.core.eval_context():
                energies = self.energy_unit * self._untraced(points).astype(float)
        else:
            energies = _in_fixed_batches(self._compiled, points)
        finite = np.isfinite(energies)
        if not finite.all():
            index = np.argmin(finite)
            raise InputError(
                f"{self.name} returned {energies[index]} at {describe(points[index])}; "
                "make it return a finite energy there (a large one will do)"
            )
        return energies

    def _untraced(self, points: np.ndarray) -> np.ndarray:
        """The function's own values, in its own units and precision."""
        if not self.batched:
            return np.concatenate([self._call(point, 1) for point in points])
        try:
            return self._call(points, len(points))
        except InputError:
            if len(points) > 1:  # halve the batch until the geometry at fault stands alone
                for half in np.array_split(points, 2):
                    self._untraced(half)
            raise

    def _call(self, argument: np.ndarray, count: int) -> np.ndarray:
        try:
            result = self.function(argument / self.input_unit)  # a copy, which it may change
        except (Exception, SystemExit) as error:
            raise self._failure(error, argument[0] if self.batched else argument) from error
        try:
            values = np.array(result)  # a copy too: the function may reuse its buffer
        except (ValueError, TypeError, RuntimeError):
            values = np.array(None)
        if values.dtype.kind not in "iuf" or values.size != count:
            found = f"{values.dtype} of shape {values.shape}"
            found = type(result).__name__ if values.dtype == object else found
            raise InputError(
                f"{self.name} returned {found} for an argument of shape {argument.shape}; "
                "return one real energy for each geometry, "
                "and set batched to true only if it takes many at once"
            )
        return values.ravel()

    def _failure(self, error: BaseException, point: np.ndarray) -> InputError:
        remedy = "correct the function"
        if isinstance(error, IndexError) or "axis" in str(error) or "unpack" in str(error):
            remedy = (
                f"it is called with batched = {str(self.batched).lower()}: check that and the atoms"
            )
        return InputError(f"{self.name} raised {summary(error)} at {describe(point)}; {remedy}")

    @functools.cached_property
    def _is_single_precision(self) -> bool:
        if self._compiled is not None:
            return False
        with self._active():
            return self._untraced(self.start[None]).itemsize < 8

    def check_precision(self) -> None:
        """Refuse 32-bit energies so far from zero that rounding would show in the levels."""
        if self._is_single_precision:
            step = abs(self(self.start[None])[0]) * np.finfo(np.float32).eps
            if step > 0.05:
                raise InputError(
                    f"{self.name} returns 32-bit floats, which resolve only {step:.2g} cm^-1 at "
                    "this energy; compute in 64 bits"
                )

    def _gradients(self, points: np.ndarray) -> np.ndarray:
        """Central differences. An unbatched function of atoms skips the rigid motions."""
        # Each step balances the truncation error against the round-off of its precision.
        step = 3e-3 if self._is_single_precision else 2e-5
        if self.start.ndim == 2 and not self.batched:
            directions = _internal_directions(points)
        else:
            directions = np.eye(self.start.size).reshape(-1, 1, *self.start.shape)
        gradients = np.zeros_like(points)
        for direction in directions:
            shift = step * direction
            slopes = (self(points + shift) - self(points - shift)) / (2 * step)
            gradients += slopes.reshape(-1, *[1] * self.start.ndim) * direction
        return gradients


def describe(point: np.ndarray) -> str:
    """A geometry or a vector of coordinates, on one line."""
    values = (np.round(point, 5) + 0.0).tolist()
    return f"the geometry {values} angstrom" if point.ndim == 2 else f"the coordinates {values}"


def irregular_offsets(shape: tuple[int, ...]) -> np.ndarray:
    """Reproducible numbers between -1 and 1 that break any symmetry of a geometry."""
    return np.sin(np.arange(1, np.prod(shape) + 1) ** 2).reshape(shape)


def _has_atoms_in_line(geometries: np.ndarray) -> np.ndarray:
    in_line = np.zeros(len(geometries), dtype=bool)
    for apex in range(geometries.shape[1] - 2):
        arms = geometries[:, apex + 1 :] - geometries[:, apex, None]
        arms /= np.linalg.norm(arms, axis=2, keepdims=True) + 1e-300
        cosines = np.triu(arms @ arms.swapaxes(1, 2), 1)
        in_line |= np.abs(cosines).max(axis=(1, 2)) > 1 - 1e-14
    return in_line


def _in_fixed_batches(compiled: Callable[[Array], Array], points: np.ndarray) -> np.ndarray:
    padded = points[np.arange(len(points) + -len(points) % _COMPILED_POINTS) % len(points)]
    batches = padded.reshape(-1, _COMPILED_POINTS, *points.shape[1:])
    # The points are concrete even if the caller is being traced, and so must the energies be.
    with enable_x64(True), jax.core.eval_context():
        return np.concatenate([compiled(batch) for batch in batches])[: len(points)]


def _internal_directions(geometries: np.ndarray) -> np.ndarray:
    """Orthonormal moves (directions, points, atoms, 3) that leave out shifts and turns.

    The energy does not change along those, which for three atoms saves two calls in three.
    """
    centred = geometries - geometries.mean(axis=1, keepdims=True)
    shifts = [np.broadcast_to(axis, centred.shape) for axis in np.eye(3)]
    turns = [np.cross(axis, centred) for axis in np.eye(3)]
    rigid = np.stack(shifts + turns, axis=-1).reshape(len(geometries), -1, 6)
    basis, strengths, _ = np.linalg.svd(rigid)
    rank = 6 if strengths.min() > 1e-6 else 5  # a linear geometry has one turn fewer
    return np.moveaxis(basis[:, :, rank:], 2, 0).reshape(-1, *geometries.shape)
