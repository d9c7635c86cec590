"""Force fields in normal coordinates: published ones, random ones, and their job files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from experiments._shared import load_data
from rovib_pl.molecules.molecule import Model
from rovib_pl.molecules.surfaces.series import Series, force_field_model

FIELDS = ("ch3cn", "ethylene", "ethylene_oxide", "uracil", "naphthalene")


def published_field(name: str) -> Model:
    """One of FIELDS, from ../shared/data."""
    return field_model(load_data(f"{name}_qff.json"))


def field_model(data: Mapping[str, Any]) -> Model:
    """The model of a parsed *_qff.json."""
    rows = np.array(data["terms"])
    return force_field_model(data["form"], data["harmonic_wavenumbers"], rows[:, :-1], rows[:, -1])


def random_field(modes: int, terms: int, degree: int = 4, seed: int = 0) -> Model:
    """A field with up to `terms` anharmonic terms of an even `degree` or less, and no hole.

    Each mode has a wall q^degree that outweighs the couplings, by the inequality of the arithmetic
    and geometric means. So the potential is nowhere below a half of its harmonic part.
    """
    random = np.random.default_rng(seed)
    wavenumbers = np.sort(random.uniform(400, 3200, modes))
    degrees = random.integers(3, degree + 1, 4 * terms + 20)
    powers = random.multinomial(degrees, np.full(modes, 1 / modes))
    powers = powers[powers.max(axis=1) < degree]
    powers = Series.polynomial(powers, np.ones(len(powers))).index[: max(terms - modes, 0)]
    # As in real fields, a few constants are large, and the higher orders are smaller.
    degrees = powers.sum(axis=1)
    coefficients = random.normal(size=len(powers)) * random.lognormal(size=len(powers))
    coefficients *= 0.2**degrees
    # |monomial| <= sum_k (n_k / n) |q_k|^n, and |q|^n <= a q^2 + (1 - a) q^degree.
    shares = np.abs(coefficients)[:, None] * powers / degrees[:, None]
    on_square = (degree - degrees) / (degree - 2)
    scale = min(2000.0, (wavenumbers / 4 / (on_square @ shares + 1e-9)).min())
    walls = scale * (1 - on_square) @ shares + 0.2**degree
    return force_field_model(
        f"random{modes}",
        wavenumbers,
        np.vstack([powers, degree * np.eye(modes)]),
        np.concatenate([scale * coefficients, walls]),
    )


def write_job(model: Model, folder: Path) -> Path:
    """Write a force field as a job file beside its coefficient table, and return the job's path."""
    series = model.surface
    assert isinstance(series, Series)
    rows = np.column_stack([series.index, series.coefficients])
    np.savetxt(folder / f"{model.name}.txt", rows, ["%d"] * len(model.labels) + ["%.17g"])
    labels = ", ".join(f'"{label}"' for label in model.labels)
    lines = ["[model]", f"labels = [{labels}]", f"start = {model.geometry.tolist()}"]
    lines += [f"metric = {model.metric.tolist()}", "[potential]"]
    lines += [f'coefficients = "{model.name}.txt"', "variables = ["]
    lines += [f'  {{coordinate = "{q}", form = "plain", reference = 0.0}},' for q in model.labels]
    path = folder / f"{model.name}.toml"
    path.write_text("\n".join([*lines, "]", ""]), encoding="utf-8")
    return path
