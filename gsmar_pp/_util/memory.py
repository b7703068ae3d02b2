"""Refuses, before any work, a result that the machine cannot hold."""

import os
from functools import cache
from pathlib import Path

from gsmar_pp._util.errors import MemoryLimitError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def _installed_bytes() -> int:
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for path in map(Path, _CONTAINER_LIMITS):
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return min(limits)


def check_memory(numbers: int, remedy: str) -> None:
    """A result may take half the memory, because a quantile sorts a copy."""
    needed = 8 * numbers
    allowed = _installed_bytes() // 2
    if needed > allowed:
        raise MemoryLimitError(
            f"The result would take {min(needed, 10**30) / 1e9:,.1f} GB of memory, and the limit "
            f"on this machine is {allowed / 1e9:,.1f} GB. {remedy}"
        )
