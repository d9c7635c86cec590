"""Job files written for one test."""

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
