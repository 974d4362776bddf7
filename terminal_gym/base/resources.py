"""The memory and the cores that this process may use. A container or `ulimit` may allow less than the machine has."""

import gc
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path


def usable_memory() -> int:
    """Return the least of the installed memory, the process's limits and its control group's limit, in bytes."""
    if sys.platform == "win32":  # not supported, but nothing else keeps the package from running there
        return sys.maxsize
    import resource

    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return int(min(installed, cgroup_memory(), *(limit for limit in limits if limit != resource.RLIM_INFINITY)))


def usable_cores() -> int:
    """Return the cores that the process may run on, or its control group's CPU quota, rounded up, if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, cgroup_cores()))


@cache
def cgroup_memory(root: Path = Path("/")) -> float:
    """Return the memory limit of the process's control group in bytes, or infinity."""
    limits = [math.inf]
    for folder in _cgroup_folders(root, "memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):  # versions 2 and 1
            limits += _numbers(folder / name)
    return min(limits)


@cache
def cgroup_cores(root: Path = Path("/")) -> float:
    """Return the CPU quota of the process's control group in cores, or infinity."""
    quotas = [math.inf]
    for folder in _cgroup_folders(root, "cpu"):
        version_1 = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        match _numbers(folder / "cpu.max") or version_1:
            case [quota, period]:
                quotas.append(quota / period)
    return min(quotas)


def _cgroup_folders(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folder of the process's group and those above it, since each of their limits applies."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                yield from (root / "sys/fs/cgroup" / controllers / level for level in (group, *group.parents))


def _numbers(file: Path) -> list[float]:
    """Return the positive numbers in a file. No limit is written as "max" or as -1."""
    with suppress(OSError):
        return [int(word) for word in file.read_text().split() if word.isdecimal() and int(word)]
    return []


@contextmanager
def without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would scan a long list of new objects again and again while it grows."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
