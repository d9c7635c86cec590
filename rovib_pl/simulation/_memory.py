"""The refusal of simulations that this machine cannot hold."""

import contextlib
import os
from decimal import Decimal
from pathlib import Path

from rovib_pl.errors import InputError

WORKING_COPIES = 6  # of the 16-byte amplitudes, which the device and the kernels hold at once
_ASSUMED_MEMORY = 8 * 2**30  # where the system does not say
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def usable_memory() -> int:
    """Half the bytes of the machine, or of the container that this process runs in."""
    limits = [_ASSUMED_MEMORY]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits) // 2


def check_memory(wires: int, remedy: str, states: int = 1, *, at_least: bool = False) -> None:
    """Refuse to hold `states` state vectors on `wires` wires, unless they fit."""
    needed, usable = (states + WORKING_COPIES) * 16 << wires, usable_memory()
    if needed > usable:
        raise InputError(
            f"this simulation needs {'at least ' * at_least}{wires} wires and "
            f"{Decimal(needed):.1e} bytes, more than the {Decimal(usable):.1e} bytes that it may "
            f"take here; {remedy}"
        )
