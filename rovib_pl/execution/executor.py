"""Standard executors: in this process, or on a Dask cluster."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Any, TypeAlias

from rovib_pl.errors import InputError

Scheduler: TypeAlias = Any  # None, the address of a Dask scheduler, or a Dask client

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
def executor_for(scheduler: Scheduler) -> Iterator[Executor]:
    """An executor on a Dask client, on the scheduler at an address, or in this process for None.

    The scheduler runs a task again if its worker stops, so tasks must be pure functions.
    """
    if scheduler is None:
        yield InProcess()
    elif isinstance(scheduler, str):
        with _connect(scheduler) as client:
            yield client.get_executor(pure=False)
    elif hasattr(scheduler, "get_executor"):  # the user's own client, which stays open
        yield scheduler.get_executor(pure=False)
    else:
        found = type(scheduler).__name__
        raise InputError(f"scheduler must be a Dask client or a scheduler's address; got {found}")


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
