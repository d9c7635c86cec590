"""DVRs of a dimensionless coordinate x. A basis is one of these, shifted and stretched."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from math import lgamma

import numpy as np
from numpy.polynomial import Chebyshev


@dataclass(frozen=True, eq=False)
class Rule:
    """Ascending `nodes`, and `transform[p, k]` from basis function k to node p.

    `derivative` is d/dx on the nodes. `kinetic` is the exact matrix of (d/dx)' (d/dx), which
    exceeds derivative' derivative because the top function's slope lies partly outside the basis.
    `functions` gives the DVR's functions at any x, shape (len(x), size), normalised with dx.
    """

    nodes: np.ndarray
    transform: np.ndarray
    derivative: np.ndarray
    kinetic: np.ndarray
    functions: Callable[[np.ndarray], np.ndarray]


@lru_cache(maxsize=256)
def hermite(size: int) -> Rule:
    """Harmonic-oscillator functions of unit length."""
    ladder = np.sqrt(np.arange(1, size + 1) / 2)
    nodes, transform = _gauss(np.zeros(size), ladder[:-1])

    def functions(x: np.ndarray) -> np.ndarray:
        first = np.exp(-(x**2) / 2) / np.pi**0.25
        return _recur(first, x, np.zeros(size), ladder[:-1]) @ transform.T

    return _mirrored(Rule(nodes, transform, *_from_ladder(transform, ladder), functions))


@lru_cache(maxsize=256)
def morse(size: int, alpha: float) -> Rule:
    """Laguerre functions y^((alpha + 1) / 2) exp(-y / 2) L_k^alpha(y) of y = exp(-x), rescaled.

    These are the Morse-oscillator-like functions of Tennyson and Sutcliffe. x is scaled so that
    they become the Hermite functions as `alpha` grows.
    """
    k = np.arange(1, size + 1)
    ladder = np.sqrt(k * (k + alpha))
    minus_y, transform = _gauss(-(2 * k + alpha - 1), ladder[:-1])
    stretch = np.sqrt((alpha + 1) / 2)

    def functions(x: np.ndarray) -> np.ndarray:
        log_y = np.minimum(np.log(alpha + 1) - x / stretch, 100)
        first = np.exp(((alpha + 1) * log_y - np.exp(log_y) - lgamma(alpha + 1)) / 2) / stretch**0.5
        return _recur(first, -np.exp(log_y), -(2 * k + alpha - 1), ladder[:-1]) @ transform.T

    nodes = -stretch * np.log(-minus_y / (alpha + 1))
    return Rule(nodes, transform, *_from_ladder(transform, ladder / 2 / stretch), functions)


@lru_cache(maxsize=256)
def legendre(size: int) -> Rule:
    """Legendre polynomials of y = sin(pi x / 2) on -1 < x < 1, orthonormal with the measure dy."""
    k = np.arange(size)
    beside = k[1:] / np.sqrt(4 * k[1:] ** 2 - 1)
    y, transform = _gauss(np.zeros(size), beside)
    slope = transform @ legendre_slopes(size) @ transform.T

    def functions(x: np.ndarray) -> np.ndarray:
        angle = np.pi / 2 * x.clip(-1, 1)
        first = np.sqrt(np.pi / 4 * np.cos(angle)) * (np.abs(x) < 1)
        return _recur(first, np.sin(angle), np.zeros(size), beside) @ transform.T

    return _mirrored(
        Rule(
            np.arcsin(y) * 2 / np.pi,
            transform,
            np.pi / 2 * np.sqrt(1 - y**2)[:, None] * slope,
            (np.pi / 2) ** 2 * (transform * (k * (k + 1))) @ transform.T,
            functions,
        )
    )


def legendre_slopes(size: int) -> np.ndarray:
    """d/dy between normalised Legendre polynomials."""
    k = np.arange(size)
    return np.triu(np.sqrt(np.outer(2 * k + 1, 2 * k + 1)) * ((k[:, None] + k) % 2), 1)


@lru_cache(maxsize=64)
def sinc(size: int) -> Rule:
    """Evenly spaced sinc functions inside -1 < x < 1."""
    spacing = 2 / (size + 1)
    apart = np.subtract.outer(np.arange(size), np.arange(size))
    inverse = np.divide(1.0, apart, out=np.zeros(apart.shape), where=apart != 0)
    signs = 1 - 2 * (apart % 2)
    nodes = spacing * (np.arange(size) - (size - 1) / 2)
    return Rule(
        nodes,
        np.eye(size),
        signs * inverse / spacing,
        (2 * signs * inverse**2 + np.pi**2 / 3 * np.eye(size)) / spacing**2,
        lambda x: np.sinc((x[:, None] - nodes) / spacing) / np.sqrt(spacing),
    )


@lru_cache(maxsize=256)
def lobatto(size: int) -> Rule:
    """Lagrange polynomials on the inner Gauss-Lobatto nodes, which vanish at x = -1 and 1."""
    k = np.arange(1, size)
    beside = np.sqrt(k * (k + 2) / ((2 * k + 1) * (2 * k + 3)))
    nodes, transform = _gauss(np.zeros(size), beside)
    apart = np.subtract.outer(np.r_[-1.0, nodes, 1.0], nodes)
    signs = 1 - 2 * (np.add.outer(np.arange(size + 2), np.arange(1, size + 1)) % 2)
    slopes = np.divide(signs, apart, out=np.zeros(apart.shape), where=apart != 0)

    def functions(x: np.ndarray) -> np.ndarray:
        first = np.sqrt(0.75) * np.maximum(1 - x**2, 0)
        return _recur(first, x, np.zeros(size), beside) @ transform.T / np.sqrt(1 - nodes**2)

    return _mirrored(Rule(nodes, transform, slopes[1:-1], slopes.T @ slopes, functions))


@lru_cache(maxsize=256)
def fourier(size: int) -> Rule:
    """1, sin x, cos x, sin 2x, ... on evenly spaced nodes of one period, 2 pi."""
    nodes = 2 * np.pi / size * (np.arange(size) - (size - 1) / 2)
    k = np.arange(size)
    wave, is_sine = (k + 1) // 2, k % 2 == 1
    phases = np.outer(nodes, wave)
    values = np.where(is_sine, np.sin(phases), np.cos(phases))
    slopes = wave * np.where(is_sine, np.cos(phases), -np.sin(phases))
    norms = np.linalg.norm(values, axis=0)
    transform = values / norms
    kinetic = (transform * wave**2) @ transform.T

    def functions(x: np.ndarray) -> np.ndarray:
        waves = np.cos(np.outer(x, wave) - is_sine * np.pi / 2)
        return waves / np.sqrt(np.pi * (1 + (k == 0))) @ transform.T

    return _mirrored(Rule(nodes, transform, slopes / norms @ transform.T, kinetic, functions))


@lru_cache(maxsize=256)
def potential_optimised(size: int, low: float, high: float, points: float, *curve: float) -> Rule:
    """The lowest states of -(1/2) d^2/dx^2 + v(x), solved on `points` sinc nodes in (low, high).

    log v is the Chebyshev series `curve` on that range. As in Echave and Clary's DVR, v itself is
    exact: the error of its quadrature on the nodes is added back to the kinetic matrix.
    """
    fine, half = sinc(int(points)), (high - low) / 2
    x, log_v = (low + high) / 2 + half * fine.nodes, Chebyshev(curve, (low, high))
    potential = np.exp(log_v(x))
    states = np.linalg.eigh(fine.kinetic / (2 * half**2) + np.diag(potential))[1][:, :size]
    # Fixed signs let a state be carried from one size to the next by its coefficients.
    last_lobe = len(x) - 1 - np.argmax(np.abs(states[::-1]) > 0.1 * np.abs(states).max(0), axis=0)
    states = states * np.sign(states[last_lobe, np.arange(size)])
    nodes, vectors = np.linalg.eigh(states.T @ (x[:, None] * states))
    peaks = states @ vectors
    signs = np.sign(peaks[np.abs(peaks).argmax(axis=0), np.arange(size)])
    peaks = peaks * signs
    missed = (peaks.T * potential) @ peaks - np.diag(np.exp(log_v(nodes)))
    kinetic = positive_part(peaks.T @ fine.kinetic @ peaks / half**2 + 2 * missed)

    def functions(x: np.ndarray) -> np.ndarray:
        return fine.functions((x - (low + high) / 2) / half) @ peaks / np.sqrt(half)

    derivative = peaks.T @ fine.derivative @ peaks / half
    return Rule(nodes, (vectors * signs).T, derivative, kinetic, functions)


def positive_part(matrix: np.ndarray) -> np.ndarray:
    """A symmetric matrix without its negative eigenvalues, if it has any."""
    values, vectors = np.linalg.eigh(matrix)
    return matrix - (vectors * values.clip(max=0)) @ vectors.T


def _gauss(diagonal: np.ndarray, beside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and transform of the polynomials that have this three-term recursion."""
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
    # The top function alternates from node to node, and unlike the first it never underflows.
    alternating = (-1.0) ** np.arange(len(nodes))[::-1]
    return nodes, (vectors * np.sign(vectors[-1]) * alternating).T


def _recur(
    first: np.ndarray, y: np.ndarray, diagonal: np.ndarray, beside: np.ndarray
) -> np.ndarray:
    """`first` times each polynomial of y that has this recursion, shape (points, polynomials)."""
    values = [np.zeros_like(first), first]
    for centre, before, after in zip(diagonal, np.r_[0, beside], beside, strict=False):
        values.append(((y - centre) * values[-1] - before * values[-2]) / after)
    return np.array(values[1:]).T


def _from_ladder(transform: np.ndarray, ladder: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`derivative` and `kinetic`, if f[k]' = ladder[k - 1] f[k - 1] - ladder[k] f[k + 1]."""
    slopes = (np.diag(ladder, 1) - np.diag(ladder, -1))[:, :-1] @ transform.T
    return transform @ slopes[:-1], slopes.T @ slopes


def _mirrored(rule: Rule) -> Rule:
    """Make the symmetry x -> -x exact, where rounding has blurred it."""
    parity = (-1.0) ** np.arange(len(rule.nodes))
    kinetic = (rule.kinetic + rule.kinetic.T) / 2
    return Rule(
        (rule.nodes - rule.nodes[::-1]) / 2,
        (rule.transform + rule.transform[::-1] * parity) / 2,
        (rule.derivative - rule.derivative[::-1, ::-1]) / 2,
        (kinetic + kinetic[::-1, ::-1]) / 2,
        rule.functions,
    )
