"""Refuses, before any work, a result that the machine cannot hold."""

from gsmar_pp._util.errors import MemoryLimitError
from gsmar_pp._util.quotas import available_bytes


def check_memory(numbers: int, remedy: str) -> None:
    """A result may take half the memory, because a quantile sorts a copy."""
    needed = 8 * numbers
    allowed = available_bytes() // 2
    if needed > allowed:
        raise MemoryLimitError(
            f"The result would take {min(needed, 10**30) / 1e9:,.1f} GB of memory, and the limit "
            f"on this machine is {allowed / 1e9:,.1f} GB. {remedy}"
        )
