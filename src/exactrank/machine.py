"""What this process may use: cores, memory and the vector instruction set."""

import contextlib
import math
import os
from pathlib import Path

from .checks import one_of
from .kernels.support.processor import best_instruction_set

INSTRUCTION_SETS = ("portable", "avx2", "avx512")
CGROUP = Path("/sys/fs/cgroup")


def instruction_sets() -> tuple[str, ...]:
    """The instruction sets that this processor can run, the fastest last."""
    return INSTRUCTION_SETS[: best_instruction_set() + 1]


def instruction_set() -> int:
    """The kernels' code for the fastest set, or for the one that EXACTRANK_SIMD names."""
    usable = instruction_sets()
    name = os.environ.get("EXACTRANK_SIMD") or usable[-1]
    return usable.index(one_of("EXACTRANK_SIMD for this processor", name, usable))


def _numbers(path: Path) -> list[int]:
    """The integers in a small system file; none if it is absent or says "max"."""
    try:
        return [int(word) for word in path.read_text().split()]
    except (OSError, ValueError):
        return []


def _table(path: Path) -> dict[str, int]:
    try:
        rows = [line.split() for line in path.read_text().splitlines()]
    except OSError:
        return {}
    return {row[0]: int(row[1]) for row in rows if len(row) > 1 and row[1].isdigit()}


def _control_groups() -> list[Path]:
    """This process's version 2 control group and its ancestors."""
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            if line.startswith("0::"):
                own = Path(line[3:].lstrip("/"))
                return [CGROUP / part for part in (own, *own.parents)]
    return [CGROUP]


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [_numbers(group / "cpu.max") for group in _control_groups()]
    return min([cores or 1, *(math.ceil(quota[0] / quota[1]) for quota in quotas if quota)])


def usable_memory() -> int:
    """Bytes still free under the machine's, the control group's and the process's own limits."""
    available = _table(Path("/proc/meminfo")).get("MemAvailable:")
    free = [
        1024 * available if available else os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    ]
    groups = [(group, "memory.max", "anon") for group in _control_groups()]
    for group, limit, used in [*groups, (CGROUP / "memory", "memory.limit_in_bytes", "rss")]:
        for cap in _numbers(group / limit):
            free.append(cap - _table(group / "memory.stat").get(used, 0))

    import resource

    status = _table(Path("/proc/self/status"))
    for kind, used in [(resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")]:
        cap = resource.getrlimit(kind)[0]
        if cap != resource.RLIM_INFINITY:
            free.append(cap - 1024 * status.get(used, 0))
    return max(0, min(free))
