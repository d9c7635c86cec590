"""Run a function that JAX has traced, such as a gradient, in NumPy and without compiling it.

XLA takes seconds to compile the gradient for one grid's sizes, which a search then calls only some
dozens of times. So the traced program is run step by step instead. A step that has no NumPy form
here is left to JAX, so any function that can be traced gives the same result as under `jax.jit`.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal

Program = Callable[..., Sequence[Any]]


def uncompiled(function: Callable[..., Any], *examples: Any) -> Callable[..., Any]:
    """`function`, traced once, for arguments with the structure and shapes of the `examples`."""
    closed, shapes = jax.make_jaxpr(function, return_shape=True)(*examples)
    program, structure = _program(closed), jax.tree.structure(shapes)

    def run(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            results = program(*map(np.asarray, jax.tree.leaves(arguments)))
        return jax.tree.unflatten(structure, results)

    return run


def _program(closed: Any) -> Program:
    """The steps that the results depend on. Each value is dropped after its last use."""
    jaxpr = getattr(closed, "jaxpr", closed)
    constants = dict(
        zip(jaxpr.constvars, map(np.asarray, getattr(closed, "consts", ())), strict=True)
    )

    def key(atom: Any) -> Any:
        if isinstance(atom, Literal):
            constants[id(atom)] = np.asarray(atom.val, atom.aval.dtype)  # type: ignore[attr-defined]
            return id(atom)
        return atom

    results = list(map(key, jaxpr.outvars))
    needed, steps = set(results), []
    for equation in reversed(jaxpr.eqns):
        if needed.intersection(equation.outvars):
            inputs = list(map(key, equation.invars))
            steps.append((_step(equation), inputs, equation.outvars, set(inputs) - needed))
            needed.update(inputs)

    def run(*arguments: Any) -> list[Any]:
        values = constants | dict(zip(jaxpr.invars, arguments, strict=True))
        for step, inputs, outputs, finished in reversed(steps):
            values.update(zip(outputs, step(*[values[name] for name in inputs]), strict=True))
            for name in finished:
                del values[name]
        return [values[name] for name in results]

    run.jaxpr = jaxpr  # type: ignore[attr-defined]  # the literals' ids must stay theirs
    return run


def _step(equation: Any) -> Program:
    primitive, options = equation.primitive, equation.params
    if primitive.name in ("jit", "pjit", "closed_call", "custom_jvp_call", "checkpoint", "remat2"):
        return _program(options.get("jaxpr") or options["call_jaxpr"])
    if primitive.name == "scan" and "num_consts" in options and options["length"]:
        return functools.partial(_scan, options, _program(options["jaxpr"]))
    if primitive.name == "cond":
        branches = list(map(_program, options["branches"]))
        return lambda index, *operands: branches[int(index)](*operands)
    form = _ELEMENTWISE.get(primitive.name)
    if primitive.name in _WITH_OPTIONS:
        known = {**options, "result": equation.outvars[0].aval}
        form = functools.partial(_WITH_OPTIONS[primitive.name], known)

    def step(*operands: Any) -> Sequence[Any]:
        try:
            result = (form or _unknown)(*operands)
        except NotImplementedError:
            result = jax.tree.map(np.asarray, primitive.bind(*operands, **options))
        return result if primitive.multiple_results else (result,)

    return step


def _unknown(*_: Any) -> Any:
    raise NotImplementedError


def _scan(options: dict[str, Any], body: Program, *operands: Any) -> list[Any]:
    fixed, carried = options["num_consts"], options["num_carry"]
    carry, order, rows = operands[fixed : fixed + carried], -1 if options["reverse"] else 1, []
    for k in range(options["length"])[::order]:
        results = body(*operands[:fixed], *carry, *(x[k] for x in operands[fixed + carried :]))
        carry = tuple(results[:carried])
        rows.append(results[carried:])
    return [*carry, *map(np.stack, zip(*rows[::order], strict=True))]


def _divide(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    if a.dtype.kind in "iu":  # NumPy rounds integers otherwise
        raise NotImplementedError
    return a / b


def _broadcast(options: dict[str, Any], x: np.ndarray) -> np.ndarray:
    sizes = dict(zip(options["broadcast_dimensions"], x.shape, strict=True))
    x = x.reshape([sizes.get(axis, 1) for axis in range(len(options["shape"]))])
    return x if x.shape == options["shape"] else np.broadcast_to(x, options["shape"])


def _dot(options: dict[str, Any], a: np.ndarray, b: np.ndarray) -> np.ndarray:
    summed, batches = options["dimension_numbers"]
    if not batches[0]:
        return np.tensordot(a, b, summed)
    left, right = list(range(a.ndim)), list(range(a.ndim, a.ndim + b.ndim))
    for i, k in zip((*summed[0], *batches[0]), (*summed[1], *batches[1]), strict=True):
        right[k] = i
    free = [axis for axis in left + right if (axis in left) != (axis in right)]
    return np.einsum(a, left, b, right, [*batches[0], *free], optimize=True)


def _pad(options: dict[str, Any], x: np.ndarray, fill: np.ndarray) -> np.ndarray:
    low, high, inner = np.reshape(options["padding_config"], (-1, 3)).astype(int).T
    if min((*low, *high, *np.subtract(x.shape, 1)), default=0) < 0:
        raise NotImplementedError
    ends = low + x.shape + inner * np.subtract(x.shape, 1)
    padded = np.full(ends + high, fill)
    padded[tuple(map(slice, low, ends, inner + 1))] = x
    return padded


def _places(
    shape: tuple[int, ...], starts: np.ndarray, windows: tuple[int, ...], numbers: Sequence[Any]
) -> np.ndarray:
    """The flat positions in an array of `shape` that a gather reads or a scatter writes.

    `windows` is the shape of what is moved, and `numbers` are the primitive's dimension numbers.
    """
    window_axes, dropped, indexed, *batched = numbers
    if any(batched):
        raise NotImplementedError
    index = [np.zeros((), int)] * len(shape)
    for axis, start in zip(indexed, np.moveaxis(starts, -1, 0), strict=True):
        index[axis] = np.expand_dims(start, window_axes)
    kept = (axis for axis in range(len(shape)) if axis not in dropped)
    for axis, window in zip(kept, window_axes, strict=True):
        index[axis] = index[axis] + np.indices(windows, sparse=True)[window]
    try:
        return np.broadcast_to(np.ravel_multi_index(index, shape), windows)
    except ValueError:  # JAX has rules of its own for an index that is out of range
        raise NotImplementedError from None


def _gather(options: dict[str, Any], x: np.ndarray, starts: np.ndarray) -> np.ndarray:
    return x.take(_places(x.shape, starts, options["result"].shape, options["dimension_numbers"]))


def _scatter_add(
    options: dict[str, Any], x: np.ndarray, starts: np.ndarray, updates: np.ndarray
) -> np.ndarray:
    total, places = (
        x.flatten(),
        _places(x.shape, starts, updates.shape, options["dimension_numbers"]),
    )
    np.add.at(total, places.ravel(), updates.ravel())
    return total.reshape(x.shape)


def _slice(options: dict[str, Any], x: np.ndarray) -> np.ndarray:
    strides = options["strides"] or [1] * x.ndim
    return x[tuple(map(slice, options["start_indices"], options["limit_indices"], strides))]


def _select(which: np.ndarray, *cases: np.ndarray) -> np.ndarray:
    return np.where(which, *cases[::-1]) if len(cases) == 2 else np.choose(which, cases)


_SAME_NAME = ("add", "abs", "sqrt", "square", "exp", "log", "sin", "cos", "tan", "tanh", "log1p")
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _SAME_NAME},
    **{"add_any": np.add, "sub": np.subtract, "mul": np.multiply, "div": _divide},
    **{"neg": np.negative, "pow": np.power, "max": np.maximum, "min": np.minimum},
    **{"eq": np.equal, "gt": np.greater, "ge": np.greater_equal, "lt": np.less},
    **{"ne": np.not_equal, "le": np.less_equal, "and": np.bitwise_and, "or": np.bitwise_or},
    **{"select_n": _select, "stop_gradient": np.asarray, "sign": np.sign},
}
_WITH_OPTIONS: dict[str, Callable[..., Any]] = {
    "argmax": lambda o, x: x.argmax(*o["axes"]).astype(o["index_dtype"]),
    "broadcast_in_dim": _broadcast,
    "dot_general": _dot,
    "gather": _gather,
    "pad": _pad,
    "scatter-add": _scatter_add,
    "slice": _slice,
    "concatenate": lambda o, *parts: np.concatenate(parts, o["dimension"]),
    "convert_element_type": lambda o, x: np.asarray(
        x if np.dtype(o["new_dtype"]).kind == "c" else x.real, o["new_dtype"]
    ),
    "eigh": lambda o, x: np.linalg.eigh(x, "L" if o["lower"] else "U")[::-1],
    "integer_pow": lambda o, x: x ** o["y"],
    "iota": lambda o: np.indices(o["shape"], o["dtype"])[o["dimension"]],
    "reduce_max": lambda o, x: x.max(o["axes"]),
    "reduce_min": lambda o, x: x.min(o["axes"]),
    "reduce_sum": lambda o, x: x.sum(o["axes"], x.dtype),
    "reshape": lambda o, x: x.transpose(o["dimensions"] or range(x.ndim)).reshape(o["new_sizes"]),
    "split": lambda o, x: np.split(x, np.cumsum(o["sizes"])[:-1], o["axis"]),
    "squeeze": lambda o, x: x.squeeze(o["dimensions"]),
    "stack": lambda o, *parts: np.stack(parts, o["axis"]),
    "transpose": lambda o, x: x.transpose(o["permutation"]),
    "unstack": lambda o, x: list(np.moveaxis(x, o["axis"], 0)),
}
