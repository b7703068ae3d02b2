"""The cores and memory that this process may use, under a container's or a batch job's quota."""

import math
import os
import re
import resource
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
_PAGES_IN_USE = Path("/proc/self/statm")
_CONTROL_GROUPS = Path("/sys/fs/cgroup")
# What Slurm, Grid Engine, PBS and LSF grant. Some clusters do not enforce it, but count on it.
_GRANTED_CORES = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NSLOTS",
    "PBS_NUM_PPN",
    "NCPUS",
    "LSB_DJOB_NUMPROC",
)
_MEGABYTE = 2**20


def available_cores() -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    granted = map(_positive_variable, _GRANTED_CORES)
    return min([cores, *_core_quotas(), *filter(None, granted)])


def available_bytes() -> int:
    return min([_granted_bytes(), *_bytes_below_limits()])


def _bytes_below_limits() -> Iterator[int]:
    """What ulimit -v and -d leave, of which the libraries and threads have already taken much."""
    for limit, field in [(resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)]:
        allowed, _ = resource.getrlimit(limit)
        if allowed != resource.RLIM_INFINITY:
            pages = 0
            with suppress(OSError):
                pages = int(_PAGES_IN_USE.read_text().split()[field])
            yield max(allowed - pages * resource.getpagesize(), 0)


@cache
def _granted_bytes() -> int:
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for folder in _control_groups("memory"):
        limits += _numbers_in(folder / "memory.max") + _numbers_in(folder / "memory.limit_in_bytes")
    for_each_core = _positive_variable("SLURM_MEM_PER_CPU") * _positive_variable(
        "SLURM_CPUS_ON_NODE"
    )
    if megabytes := _positive_variable("SLURM_MEM_PER_NODE") or for_each_core:
        limits.append(megabytes * _MEGABYTE)
    return min(limits)


@cache
def _core_quotas() -> list[int]:
    """Each is a run time for every period. Part of a core counts as one."""
    quotas = []
    for folder in _control_groups("cpu"):
        older = _numbers_in(folder / "cpu.cfs_quota_us") + _numbers_in(folder / "cpu.cfs_period_us")
        for numbers in (_numbers_in(folder / "cpu.max"), older):
            if len(numbers) == 2:
                quotas.append(math.ceil(numbers[0] / numbers[1]))
    return quotas


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of those above it, whose limits also bind.

    Version 2 has one tree, and version 1 a tree for each controller. A container may see its own
    group as the root.
    """
    groups = {"/"}
    with suppress(OSError):
        for names, group in re.findall(r"^\d+:(.*?):(/.*)$", _MEMBERSHIP.read_text(), re.MULTILINE):
            if not names or controller in names.split(","):
                groups |= {group, *map(str, PurePosixPath(group).parents)}
    for root in (_CONTROL_GROUPS, _CONTROL_GROUPS / controller):
        yield from (root / group.lstrip("/") for group in groups)


def _numbers_in(file: Path) -> list[int]:
    """The positive ones: max and -1 stand for no limit."""
    try:
        return [int(word) for word in file.read_text().split() if word.isdigit() and int(word)]
    except OSError:
        return []


def _positive_variable(name: str) -> int:
    """Or else 0."""
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() else 0
