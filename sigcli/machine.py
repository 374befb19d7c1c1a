"""The CPUs and memory that this process may use."""

import math
from collections.abc import Iterator
from pathlib import Path

from sigcli import system

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def usable_cpus() -> int:
    """The CPUs that affinity and the cgroup quota allow."""
    limits = [system.allowed_cpus()]
    for folder in _cgroup_folders("cpu"):
        quota = _numbers(folder, "cpu.max") or _numbers(
            folder, "cpu.cfs_quota_us", "cpu.cfs_period_us"
        )
        if len(quota) == 2 and quota[0] > 0:
            limits.append(math.ceil(quota[0] / quota[1]))
    return min(limits)


def usable_memory() -> int:
    """The bytes of memory that the machine has and the cgroup allows."""
    limits = [system.physical_memory()]
    for folder in _cgroup_folders("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _numbers(folder, name)
    return min(limits)


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """This process's cgroups, in version 1 or 2, and their parents: each can set a limit."""
    try:
        memberships = _MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, group = membership.split(":", 2)
        if not controllers or controller in controllers.split(","):
            path = Path(group.lstrip("/"))
            yield from (_CGROUPS / controllers / part for part in (path, *path.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """The numbers in these files; none if one is absent or says `max`."""
    try:
        return [int(word) for name in names for word in (folder / name).read_text().split()]
    except (OSError, ValueError):
        return []
