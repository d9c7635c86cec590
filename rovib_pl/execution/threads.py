"""Results that depend neither on the number of cores nor on what other threads are doing."""

import functools
import threading
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded before it can be limited)
from threadpoolctl import threadpool_limits

P = ParamSpec("P")
R = TypeVar("R")

# In Python 3.11 a cached property locks its whole class, so two threads that count circuits can
# each wait for the other. Counting is pure Python, and loses no speed by taking turns.
COUNTING = threading.RLock()


class _OneThread:
    """The setting belongs to the process, so the first call in sets it and the last restores it."""

    def __init__(self) -> None:
        self._lock, self._calls = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._calls:
                self._limits = threadpool_limits(1, user_api="blas")
            self._calls += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._calls -= 1
            if not self._calls:
                self._limits.restore_original_limits()


_ONE_THREAD = _OneThread()


def _limited(function: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> R:
    with _ONE_THREAD:
        return function(*args, **kwargs)


def on_one_thread(function: Callable[P, R]) -> Callable[P, R]:
    """Run `function` with one BLAS thread, leaving the user's own setting as it was.

    Threads change the order of sums, and a search can amplify that rounding into another design.
    """

    @functools.wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> R:
        return _limited(function, *args, **kwargs)  # by name, since a lock cannot go to a worker

    return wrapped
