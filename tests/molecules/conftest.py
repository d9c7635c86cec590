"""Job files written for one test, and real files of other programs."""

import os
from pathlib import Path

import pytest


@pytest.fixture
def write_job(tmp_path):
    """Write job.toml and its files, in whose names an underscore stands for the dot."""

    def write(text, **files):
        for name, content in files.items():
            encoded = content if isinstance(content, bytes) else content.encode()
            (tmp_path / ".".join(name.rsplit("_", 1))).write_bytes(encoded)
        (tmp_path / "job.toml").write_text(text, encoding="utf-8")
        return tmp_path / "job.toml"

    return write


@pytest.fixture(scope="session")
def shared_format():
    """The path of a program's real file beside the checkout: skip without it, but fail in CI."""

    def find(name):
        path = Path(__file__).parents[3] / "shared" / "formats" / name
        if not path.exists():
            stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            stop(f"the sample file ../shared/formats/{name} is absent")
        return path

    return find
