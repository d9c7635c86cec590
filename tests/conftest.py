"""Settings that every test shares."""

import os

# The suite runs one worker to a core, so threaded BLAS would only fight with itself.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import json
from pathlib import Path

import jax
import pytest
from hypothesis import settings

jax.config.update("jax_enable_x64", True)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """Load a reference file that lives beside the checkout: skip without it, but fail in CI."""

    def load(name):
        path = SHARED_DATA / name
        if not path.exists():
            stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            stop(f"the reference file ../shared/data/{name} is absent")
        return json.loads(path.read_text())

    return load
