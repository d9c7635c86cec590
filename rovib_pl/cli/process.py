"""What the command does to its own process: standard output, warnings and Ctrl-C."""

import os
import signal
import sys
import warnings
from types import FrameType
from typing import NoReturn

from rovib_pl.cli.common import complain
from rovib_pl.cli.group import commands

INTERRUPTED = 128 + signal.SIGINT


def run() -> None:
    """Run the command named in `sys.argv` and exit with its status."""
    signal.signal(signal.SIGINT, _stop)
    warnings.showwarning = lambda message, *_, **__: complain(str(message), kind="warning")
    _reserve_standard_output()
    try:
        commands(prog_name="rovib-pl")
    finally:
        sys.stdout = sys.stderr  # a user's module may still print as the interpreter closes


def _reserve_standard_output() -> None:
    """Keep the real standard output for `sys.stdout` alone.

    A surface in C or Fortran writes to descriptor 1, often only as the process ends. From here on
    that is standard error.
    """
    reserved = os.dup(1)
    os.dup2(2, 1)
    sys.stdout = open(reserved, "w", encoding=sys.stdout.encoding, errors="replace")  # noqa: SIM115


def _stop(_signal: int, _frame: FrameType | None) -> NoReturn:
    """Leave at once. JAX would swallow a KeyboardInterrupt, or wrap it in an error of its own.

    Nothing needs unwinding, since files are only ever replaced whole.
    """
    show_cursor = "\x1b[?25h\n" if sys.stderr.isatty() else ""
    os.write(2, f"{show_cursor}interrupted\n".encode())
    os._exit(INTERRUPTED)
