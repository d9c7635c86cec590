"""Files that survive an interrupt, and a map of tasks that resumes from one."""

import hashlib
import json
import os
import uuid
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, Future, as_completed
from pathlib import Path
from typing import Any, TypeVar

from rovib_pl.errors import InputError
from rovib_pl.execution.executor import InProcess

T = TypeVar("T")

_FORMAT = "rovib-pl checkpoint 1"


def write_atomically(path: str | Path, content: bytes) -> None:
    """Replace the file whole or not at all. A link is followed, and permissions are kept."""
    target = Path(path).resolve()
    draft = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        if target.exists() and not target.is_file():  # a pipe or device must not be replaced
            target.write_bytes(content)
            return
        try:
            _write_to_disk(draft, "xb", content)
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _cannot("write", path, error) from error


class Checkpoint:
    """JSON values by name, each on disk as soon as it is set; with no path, in memory alone.

    `job` is JSON that identifies the work. The file holds its digest and then one line for each
    value, so an interrupt can tear only the last line, which is dropped on reopening.
    """

    def __init__(self, path: str | Path | None = None, job: Any = None) -> None:
        self._path = None if path is None else Path(path).absolute()
        self._values: dict[str, Any] = {}
        if self._path is not None:
            digest = hashlib.sha256(json.dumps(job, sort_keys=True).encode()).hexdigest()
            self._values = _open(self._path, _line({"format": _FORMAT, "job": digest}))

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __setitem__(self, name: str, value: Any) -> None:
        line = _line([name, value])
        if self._path is not None:
            try:
                _write_to_disk(self._path, "ab", line)
            except OSError as error:
                raise _cannot("write", self._path, error) from error
        # Read back, so that a fresh run and a resumed one see exactly the same value.
        self._values[name] = json.loads(line)[1]


def resumable_map(
    function: Callable[[T], Any],
    tasks: Mapping[str, T],
    executor: Executor | None = None,
    checkpoint: Checkpoint | None = None,
    on_result: Callable[[str, Any], object] = lambda name, result: None,
) -> dict[str, Any]:
    """`function` of each named task, in the tasks' order. Results must be JSON values.

    Tasks in the checkpoint are not run again, and the others are saved as they finish. `on_result`
    hears of both kinds. A task's exception cancels the rest and is raised here.
    """
    executor = executor or InProcess()
    saved = checkpoint or Checkpoint()
    running: dict[Future, str] = {}

    def collect(futures: Iterable[Future]) -> None:
        for future in futures:
            name = running[future]
            saved[name] = future.result()
            del running[future]
            on_result(name, saved[name])

    try:
        for name, task in tasks.items():
            if name in saved:
                on_result(name, saved[name])
                continue
            future = executor.submit(function, task)
            running[future] = name
            if future.done():
                collect([future])
        collect(as_completed(list(running)))
    finally:
        for future, name in running.items():
            if not future.cancel() and future.done() and future.exception() is None:
                saved[name] = future.result()
    return {name: saved[name] for name in tasks}


def _open(path: Path, header: bytes) -> dict[str, Any]:
    """The values in a checkpoint file, which is left ready to be appended to."""
    try:
        content = (path.read_bytes() if path.exists() else b"") or header
    except OSError as error:
        raise _cannot("read", path, error) from error
    if not content.startswith(header):
        ours = _FORMAT.encode() in content[: len(header)]
        kind = "the checkpoint of another job or other settings" if ours else "not a checkpoint"
        raise InputError(f"{path} is {kind}; delete it or name another file")
    whole = content[: content.rindex(b"\n") + 1]
    try:
        values = dict(json.loads(line) for line in whole.splitlines()[1:])
    except (ValueError, TypeError) as error:
        raise InputError(f"the checkpoint {path} is damaged; delete it to start afresh") from error
    write_atomically(path, whole)
    return values


def _line(value: Any) -> bytes:
    return json.dumps(value).encode() + b"\n"


def _write_to_disk(path: Path, mode: str, content: bytes) -> None:
    with path.open(mode) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _cannot(action: str, path: str | Path, error: OSError) -> InputError:
    return InputError(f"cannot {action} {path}: {error.strerror}; check the path and its folder")
