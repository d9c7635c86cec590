"""Users' functions, however they are written, as surfaces with slopes."""

import math
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from rovib_pl._arrays import enable_x64
from rovib_pl.errors import InputError
from rovib_pl.molecules.custom import molecule_from
from tests.molecules.geometries import triatomic

START = triatomic(1.0, 1.1, 2.0)[0]
POINTS = START + 0.05 * np.random.default_rng(0).normal(size=(7, 3, 3))


def springs(xp, x):
    sides = x - xp.roll(x, 1, axis=-2)
    return 1e6 + 1e4 * ((xp.sqrt((sides**2).sum(-1)) - 1) ** 2).sum(-1)


def spring_gradients(x):
    sides = x - np.roll(x, 1, axis=1)
    forces = 2e4 * sides * (1 - 1 / np.linalg.norm(sides, axis=-1, keepdims=True))
    return forces - np.roll(forces, -1, axis=1)


def with_math(x):
    return 1e6 + 1e4 * sum((math.dist(x[i], x[i - 1]) - 1) ** 2 for i in range(3))


def mutating(x):
    x -= x[:, :1].copy()
    return springs(np, x)[:, None]


def swallowing(x):
    try:
        return with_math(x)
    except Exception:
        return 1e9


FUNCTIONS = {
    "jax": (lambda x: springs(jnp, x), False),
    "jax, batched": (lambda x: springs(jnp, x.at[:, 0].add(0.0)), True),
    "jax made concrete": (lambda x: float(springs(jnp, x)), False),
    "math": (with_math, False),
    "numpy, batched": (lambda x: springs(np, x), True),
    "mutating, with a column for a result": (mutating, True),
    "swallowing errors": (swallowing, False),
    "a list for a result": (lambda x: [with_math(point) for point in x], True),
}


def surface_of(function, batched=False):
    return molecule_from(["O", "H", "H"], function, geometry=START, batched=batched).surface


@pytest.mark.parametrize("kind", FUNCTIONS)
def test_values_and_gradients_are_right_in_64_bits(kind):
    points = POINTS.copy()
    with enable_x64(False):
        surface = surface_of(*FUNCTIONS[kind])
        energies = surface(points)
    assert type(energies) is np.ndarray
    assert energies == pytest.approx(springs(np, POINTS), rel=1e-14)
    assert np.array_equal(points, POINTS)
    total, gradients = jax.jit(jax.value_and_grad(lambda x: surface(x).sum()))(points)
    assert float(total) == pytest.approx(energies.sum(), rel=1e-14)
    assert np.asarray(gradients) == pytest.approx(spring_gradients(POINTS), abs=1e-4)


def test_forward_mode_and_vmap_work_at_a_linear_geometry():
    surface = surface_of(with_math)
    points = triatomic(1.0, [1.2, 1.3], [np.pi, 2.0])
    slopes = jax.vmap(jax.jacfwd(lambda x: surface(x[None])[0]))(points)
    assert np.asarray(slopes) == pytest.approx(spring_gradients(points), abs=1e-4)


def test_callbacks_keep_64_bits_on_threads_that_do_not():
    surface = surface_of(with_math)
    jax.config.update("jax_enable_x64", False)
    try:
        with enable_x64(True):
            compiled = jax.jit(surface).lower(POINTS).compile()
            points = jnp.asarray(POINTS)
        with ThreadPoolExecutor(1) as pool:
            energies = pool.submit(lambda: np.asarray(compiled(points))).result()
    finally:
        jax.config.update("jax_enable_x64", True)
    assert energies == pytest.approx(springs(np, POINTS), rel=1e-14)


def test_a_jax_function_is_traced_once_for_every_batch_size():
    calls = []
    surface = surface_of(lambda x: calls.append(x) or springs(jnp, x))
    for count in (0, 1, 300, 5000):
        assert surface(np.resize(POINTS, (count, 3, 3))).shape == (count,)
    assert len(calls) == 1


def test_single_precision_results_still_give_gradients():
    surface = surface_of(lambda x: np.float32(with_math(x) - 1e6))
    gradients = jax.grad(lambda x: surface(x).sum())(POINTS)
    assert np.asarray(gradients) == pytest.approx(spring_gradients(POINTS), abs=0.5)


@pytest.mark.parametrize("arccos", [np.arccos, math.acos])
def test_an_unclipped_arccos_works_at_linear_geometries(arccos):
    def energy(x):
        left, right = x[1] - x[0], x[2] - x[0]
        cosine = left @ right / np.linalg.norm(left) / np.linalg.norm(right)
        return 1e4 * (arccos(cosine) - np.pi) ** 2 + 1e4 * np.linalg.norm(left)

    axes = np.random.default_rng(0).normal(size=(50, 1, 3))
    points = axes * np.array([[0], [1.0], [-1.3]])
    expected = 1e4 * np.linalg.norm(axes, axis=(1, 2))
    assert surface_of(energy)(points) == pytest.approx(expected, abs=1e-4, rel=0)


def raises_when_stretched(x):
    if np.max(x) > 4:
        raise ValueError("too far\nmore detail")
    return springs(np, x)


@pytest.mark.parametrize(
    ("function", "batched", "message"),
    [
        (raises_when_stretched, False, r"raised ValueError: too far \(test_functions.py, line"),
        (raises_when_stretched, True, "raised ValueError: too far"),
        (lambda x: np.where(x.max((1, 2)) > 4, np.inf, springs(np, x)), True, "returned inf"),
        (lambda x: jnp.where(x.max() > 4, jnp.nan, springs(jnp, x)), False, "returned nan"),
    ],
)
def test_a_failure_gives_the_geometry_or_nan_when_traced(function, batched, message):
    surface = surface_of(function, batched)
    points = triatomic([1, 1, 1, 4.25, 1], 1.0, 2.0)
    with pytest.raises(InputError, match=rf"{message}.* geometry .*4\.25") as caught:
        surface(points)
    assert "\n" not in str(caught.value)
    assert np.isnan(jax.jit(surface)(points)[3])


@pytest.mark.parametrize(
    ("function", "batched", "message"),
    [
        (lambda x: None, False, "returned NoneType"),
        (lambda x: (with_math(x), x), False, "returned tuple"),
        (lambda x: with_math(x) + 0j, False, "returned complex"),
        (lambda x: np.float32(with_math(x) * 20), False, "32-bit floats"),
        (lambda x: 1e4 * (x[1, 2] - x[0, 2] - 1) ** 2, False, "shifted and turned"),
        (lambda x: 1e4 * np.linalg.norm(x[:, 0] - x[:, 1], axis=-1), False, "batched"),
        (lambda x: np.linalg.norm(x[0] - x[-1]), True, "batched"),
        (lambda x: springs(np, x) - springs(np, x).max(), True, "alone than in a batch"),
    ],
)
def test_a_function_that_would_give_wrong_levels_is_refused(function, batched, message):
    with pytest.raises(InputError, match=message):
        surface_of(function, batched)
