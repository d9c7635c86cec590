"""Atomic files, and maps that resume."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from rovib_pl.errors import InputError
from rovib_pl.execution.checkpoint import Checkpoint, resumable_map, write_atomically

TASKS = {str(n): n for n in range(6)}
SQUARES = {str(n): [n, n * n / 7] for n in range(6)}


def square(n):
    return n, n * n / 7


def test_an_interrupted_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "result.json"
    write_atomically(path, b"old")

    def interrupt(descriptor):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_atomically(path, b"new")
    assert [(file, file.read_bytes()) for file in tmp_path.iterdir()] == [(path, b"old")]


def test_a_write_follows_a_link_and_keeps_permissions(tmp_path):
    path, link = tmp_path / "result.json", tmp_path / "link"
    path.touch(mode=0o600)
    link.symlink_to(path)
    write_atomically(link, b"new")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"new", 0o600)


@pytest.mark.parametrize("name", ["absent/result.json", "."])
def test_an_unwritable_path_is_bad_input(tmp_path, name):
    with pytest.raises(InputError, match="cannot write"):
        write_atomically(tmp_path / name, b"")


def test_a_map_resumes_with_nothing_lost_or_repeated(tmp_path):
    path, calls, heard = tmp_path / "progress", [], []

    def interrupted_once(n):
        calls.append(n)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return square(n)

    with pytest.raises(KeyboardInterrupt):
        resumable_map(interrupted_once, TASKS, checkpoint=Checkpoint(path, "job"))
    with path.open("ab") as file:
        file.write(b'["3", [3, 1.2')  # as if the power had failed in mid-line
    results = resumable_map(
        interrupted_once, TASKS, None, Checkpoint(path, "job"), lambda name, _: heard.append(name)
    )
    assert results == SQUARES == resumable_map(square, TASKS)
    assert calls == [0, 1, 2, 3, 3, 4, 5]
    assert heard == list(TASKS)
    assert Checkpoint(path, "job")["5"] == SQUARES["5"]


def test_a_failure_on_a_pool_keeps_what_had_finished():
    checkpoint = Checkpoint()
    with ThreadPoolExecutor(1) as pool, pytest.raises(ZeroDivisionError):
        resumable_map(lambda n: 1 / (n - 5), TASKS, pool, checkpoint)
    assert [name in checkpoint for name in TASKS] == [True] * 5 + [False]


def test_another_file_is_refused_and_left_alone(tmp_path):
    path = tmp_path / "progress"
    Checkpoint(path, {"levels": 10})["a"] = 1
    with pytest.raises(InputError, match="another job"):
        Checkpoint(path, {"levels": 11})
    assert Checkpoint(path, {"levels": 10})["a"] == 1
    path.write_text("my thesis")
    with pytest.raises(InputError, match="not a checkpoint"):
        Checkpoint(path, {"levels": 10})
    assert path.read_text() == "my thesis"
