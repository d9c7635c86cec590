"""A function in a user's Python file. This is the only module that runs code named by a file."""

import contextlib
import functools
import hashlib
import importlib
import os
import sys
import tempfile
import threading
import traceback
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax

from rovib_pl._arrays import enable_x64
from rovib_pl.errors import InputError
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.spelling import hint

# The working folder, the import path and standard output belong to the whole process.
_ONE_AT_A_TIME = threading.RLock()


class Script:
    """A loaded Python file, whose functions run inside `active()`.

    A script pickles as its source and that of the modules it imports from its own folder, so it
    also runs on a worker that cannot see the folder.
    """

    def __init__(self, path: Path, function_name: str) -> None:
        self.path, self.function_name = path.absolute(), function_name
        file = File.read(path)
        self.text = file.text()
        self.digest = digest_of(self.text)
        self._siblings: dict[str, types.ModuleType] = {}
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        name = f"_surface_{self.digest[:16]}"
        module = sys.modules[name] = types.ModuleType(name)  # dataclasses look themselves up here
        module.__file__ = str(self.path)
        importlib.invalidate_caches()
        try:
            with self.active(), enable_x64(True):
                exec(compile(self.text, self.path, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(f"{path} failed to load with {summary(error)}; correct it") from error
        self.function = _function_in(module, function_name, file.name)

    def __call__(self, argument: Any) -> Any:
        return self.function(argument)

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        """Work in the script's folder, with its sibling modules, and send its prints to stderr."""
        folder = self.path.parent
        with _ONE_AT_A_TIME, contextlib.chdir(folder), _prints_to_stderr():
            sys.path.insert(0, str(folder))
            before = set(sys.modules)
            sys.modules.update({k: m for k, m in self._siblings.items() if k not in before})
            try:
                yield
            finally:
                sys.path.remove(str(folder))
                # Siblings are put away again, since another job may have its own of the same name.
                own = [name for name in sys.modules.keys() - before if _is_sibling(name, folder)]
                self._siblings.update({name: sys.modules.pop(name) for name in own})

    @property
    def sources(self) -> list[str]:
        """What identifies the function: its name, its file and the siblings imported so far."""
        siblings = (hashlib.sha256(content).hexdigest() for _, content in self._sibling_files())
        return [self.function_name, self.digest, *sorted(siblings)]

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (str(self.path), self.function_name, self.text, self._sibling_files())

    def _sibling_files(self) -> tuple[tuple[str, bytes], ...]:
        files = [getattr(module, "__file__", None) for module in self._siblings.values()]
        return tuple(
            (Path(file).relative_to(self.path.parent).as_posix(), Path(file).read_bytes())
            for file in files
            if file and Path(file).is_file()
        )


def is_calculator(thing: object) -> bool:
    """Whether this is an ASE calculator, its class, or Atoms that can carry one."""
    return hasattr(thing, "get_potential_energy")


def summary(error: BaseException) -> str:
    """An exception's type, its first line, and where in the user's code it arose."""
    libraries = ("<", str(Path(__file__).parents[2]), str(Path(jax.__file__).parents[1]))
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith(libraries)]
    place = f" ({Path(theirs[-1].filename).name}, line {theirs[-1].lineno})" if theirs else ""
    first_line = str(error).strip().partition("\n")[0][:200]
    return f"{type(error).__name__}: {first_line}".rstrip(": ") + place


def digest_of(text: str) -> str:
    """The SHA-256 of a decoded source, which ignores the file's encoding and line ends."""
    return hashlib.sha256(text.encode()).hexdigest()


@functools.lru_cache(maxsize=16)
def _received(
    location: str, function_name: str, text: str, siblings: tuple[tuple[str, bytes], ...]
) -> Script:
    """The script in its own folder if this machine has the same files there, or else a copy."""
    path = Path(location)
    with contextlib.suppress(InputError):
        same = all(File.read(path.parent / name).content == content for name, content in siblings)
        if same and File.read(path).text() == text:
            return Script(path, function_name)
    scratch = tempfile.TemporaryDirectory(prefix="rovib-pl-")
    for name, content in [(path.name, text.encode()), *siblings]:
        copy = Path(scratch.name, name)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(content)
    script = Script(Path(scratch.name, path.name), function_name)
    script._scratch = scratch  # the copy lasts as long as the script
    return script


def _is_sibling(name: str, folder: Path) -> bool:
    attributes = getattr(sys.modules[name], "__dict__", {})
    places = [attributes.get("__file__"), *attributes.get("__path__", [])]
    top = name.partition(".")[0]
    return top != "rovib_pl" and any(
        Path(place).is_relative_to(folder)
        and Path(place).relative_to(folder).parts[0].partition(".")[0] == top
        for place in places
        if isinstance(place, str)
    )


def _function_in(module: types.ModuleType, name: str, file: str) -> Any:
    try:
        function = functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        defined = [key for key, value in vars(module).items() if callable(value)]
        remedy = hint(name, defined) if defined else "define it there"
        raise InputError(f"{file} has no function {name!r}; {remedy}") from None
    if not (callable(function) or is_calculator(function)):
        raise InputError(
            f"{name} in {file} is no function or calculator; name the one that gives the energy"
        )
    return function


@contextlib.contextmanager
def _prints_to_stderr() -> Iterator[None]:
    """Keep standard output for results, also from compiled code and child processes."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(original, 1)
        os.close(original)
