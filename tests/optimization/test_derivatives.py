"""Every derivative that is offered is right or raises, and qpe_cost is near the true count."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from rovib_pl import InputError, estimate, grid_levels, qpe_cost, start_grid
from rovib_pl.execution.uncompiled import uncompiled
from tests.optimization.systems import morse_model

MORSE = morse_model()
GRID = start_grid(MORSE, count=3, sizes=10, families="hermite")
CEILING = 1.6e4


def scaled(factors):
    leaves, structure = jax.tree.flatten(GRID)
    return structure.unflatten([leaf * factors[k] for k, leaf in enumerate(leaves)])


def differences(function, x):
    steps = 1e-6 * np.eye(len(x))
    return [float(function(x + step) - function(x - step)) / 2e-6 for step in steps]


def log_cost(factors):
    return jnp.log(qpe_cost(MORSE, scaled(factors), levels=3, ceiling=CEILING * factors[2]))


def ground(factors):
    return grid_levels(MORSE, scaled(factors), 1)[0]


def test_the_gradient_of_the_cost_agrees_with_finite_differences():
    gradient = jax.jit(jax.value_and_grad(log_cost))
    for x in np.array([[1.0, 1.0, 1.0], [1.5, 1.02, 0.7]]):  # the second misses the tolerance
        value, slopes = gradient(x)
        assert float(value) == pytest.approx(float(log_cost(x)), abs=1e-7)
        assert np.asarray(slopes) == pytest.approx(differences(log_cost, x), rel=1e-4, abs=1e-5)


@pytest.mark.filterwarnings("ignore:the design is marked as tuned")
@pytest.mark.parametrize(("omega", "tolerance"), [(1.0, 1.0), (1.3, 30.0), (1.0, 0.2)])
def test_the_cost_is_near_the_counted_one(omega, tolerance):
    grid, request = scaled([omega, 1.0]), {"levels": 3, "tolerance": tolerance}
    counted = estimate(MORSE, grid=grid, **request).costing.t_count
    assert 1 / 1.5 < qpe_cost(MORSE, grid, **request) / counted < 1.5


def test_the_slope_of_a_level_agrees_with_finite_differences():
    x = np.array([1.6, 1.05])
    assert np.asarray(jax.jit(jax.jacfwd(ground))(x)) == pytest.approx(
        differences(ground, x), rel=1e-3
    )


@pytest.mark.parametrize("function", [ground, log_cost])
@pytest.mark.parametrize("outer", [jax.jacfwd, jax.jacrev])
def test_a_second_derivative_raises(function, outer):
    with pytest.raises(InputError, match="first derivatives only"):
        jax.eval_shape(outer(jax.grad(function)), np.ones(3))


def test_a_gradient_that_is_run_in_numpy_equals_the_compiled_one():
    index = np.array([[2, 0, 2], [1, 1, 3]])

    def function(x):
        rows = jax.lax.map(jax.checkpoint(lambda part: jnp.sin(x[:, part]).sum(axis=0)), index)
        carry = jax.lax.scan(lambda c, row: (c * row + 1, c), x[0, :3], rows, reverse=True)[1]
        batched = jnp.einsum("bij,bkj->bik", x.reshape(2, 2, 4), x.reshape(2, 2, 4) ** 2)
        spectrum = jnp.linalg.eigvalsh(x @ x.T) + jnp.linalg.svd(x, compute_uv=False)
        padded = jnp.pad(x[::2, 1:], 1) * jnp.arctan(x).max()
        chosen = jnp.where(x > 0, x, -(x**3)).at[1, index[0]].add(x[0, 0]) + x.take(99, mode="clip")
        parts = carry, batched, spectrum, padded, chosen
        return sum(jnp.cos(part).sum() for part in parts)

    first, second = np.random.default_rng(0).normal(size=(2, 4, 4))
    gradient = jax.grad(function)
    expected = np.asarray(jax.jit(gradient)(second))
    assert uncompiled(gradient, first)(second) == pytest.approx(expected, rel=1e-9)
