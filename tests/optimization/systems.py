"""Small systems whose levels are known in closed form."""

import numpy as np

from rovib_pl import Model

DEPTH, STEEPNESS, METRIC = 3e4, 2.0, 34.0


def morse_model(name="morse", offset=0.0):
    def surface(points):
        xp = points.__array_namespace__()
        return offset + DEPTH * (1 - xp.exp(-STEEPNESS * (points[:, 0] - 1))) ** 2

    return Model(name, ("r",), (None,), np.array([[METRIC]]), np.array([1.0]), surface)


def morse_levels(count):
    quantum, halves = STEEPNESS * np.sqrt(2 * DEPTH * METRIC), np.arange(count) + 0.5
    return quantum * halves - (quantum * halves) ** 2 / (4 * DEPTH)


def coupled_oscillators(modes):
    """A chain of harmonic modes with a unit metric, and its zero-point energy."""
    wavenumbers = np.linspace(900.0, 1500.0, modes)
    coupling = np.eye(modes) + 0.15 * (np.eye(modes, k=1) + np.eye(modes, k=-1))
    hessian = coupling * np.outer(wavenumbers, wavenumbers)
    labels = tuple(f"q{mode}" for mode in range(modes))
    model = Model(
        "chain",
        labels,
        (None,) * modes,
        np.eye(modes),
        np.zeros(modes),
        lambda q: 0.5 * ((q @ hessian) * q).sum(axis=1),
        expansion_order=2,
    )
    return model, np.sqrt(np.linalg.eigvalsh(hessian)).sum() / 2
