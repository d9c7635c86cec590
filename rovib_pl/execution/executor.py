"""Standard executors: in this process, or on a Dask cluster."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

from rovib_pl.errors import InputError

CONNECT_SECONDS = 10  # longer suits a slow network, but delays the message about a wrong address


class InProcess(Executor):
    """Runs each task at once, in the calling thread."""

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        future: Future = Future()
        try:
            future.set_result(function(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


@contextlib.contextmanager
def executor_for(scheduler: str | None) -> Iterator[Executor]:
    """An executor on the Dask scheduler at this address, or in this process for None.

    The scheduler runs a task again if its worker stops, so tasks must be pure functions.
    """
    if scheduler is None:
        yield InProcess()
        return
    with _connect(scheduler) as client:
        yield client.get_executor(pure=False)


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask; install it with pip install "dask[distributed]"'
        ) from None
    remedy = "start one with `dask scheduler` and give its address as tcp://HOST:PORT"
    if not scheduler.rpartition(":")[2].rstrip("/").isdigit():
        raise InputError(f"the scheduler address {scheduler!r} has no port; {remedy}")
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler!r}; {remedy}") from error
    return client
