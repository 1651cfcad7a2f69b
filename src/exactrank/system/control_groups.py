"""The limits that Linux containers and schedulers set, in control groups of version 1 and 2.

A limit on any ancestor of the process's group binds it too. The files are those of the kernel's
"Control Group v2" and "Memory Resource Controller" guides. Elsewhere there are none.
"""

import functools
import math
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:
        return []


def _numbers(*paths: Path) -> list[int]:
    """Return the words that are whole numbers. No limit is written as "max" or as -1."""
    words = (word for path in paths for line in _lines(path) for word in line.split())
    return [int(word) for word in words if word.isdigit()]


@functools.cache
def _groups(process: Path, controller: str) -> list[Path]:
    """Return the folders of the process's groups for this controller, and visible ancestors."""
    paths = {}
    for line in _lines(process / "cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    folders = []
    for line in _lines(process / "mountinfo") if paths else []:
        fields = line.split()
        root, mount, kind, options = fields[3], fields[4], fields[-3], fields[-1].split(",")
        if kind in paths and (kind == "cgroup2" or controller in options):
            is_below = paths[kind].is_relative_to(root)  # a container may see only a subtree
            inner = paths[kind].relative_to(root) if is_below else PurePosixPath()
            folders += [Path(mount, part) for part in (inner, *inner.parents)]
    return folders


def cores() -> list[int]:
    """Return what each quota on processor time comes to, rounded up."""
    quotas = (
        _numbers(group / "cpu.max", group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        for group in _groups(PROCESS, "cpu")
    )
    return [math.ceil(quota[0] / quota[1]) for quota in quotas if len(quota) == 2]


def free_memory() -> list[int]:
    """Return what is left under each limit. Cached files do not count, as they can be dropped.

    Shared memory is listed among those files, but it cannot be dropped.
    """
    free = []
    for group in _groups(PROCESS, "memory"):
        table = {line.split()[0]: int(line.split()[1]) for line in _lines(group / "memory.stat")}
        limits = _numbers(
            group / "memory.max", group / "memory.high", group / "memory.limit_in_bytes"
        )
        if "hierarchical_memory_limit" in table:  # also of ancestors that are out of sight
            limits.append(table["hierarchical_memory_limit"])
        used = table.get("anon", table.get("total_rss", 0))
        used += table.get("total_shmem", table.get("shmem", 0))
        free += [limit - used for limit in limits]
    return free
