"""The limits that Linux's control groups put on this process, as containers, Slurm and systemd set them.

A limit on any group from the process's own up to the root binds it, in either version of the hierarchy.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_PROCESS = Path("/proc/self")
_MEMORY_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")  # past `high`, a process all but stops
_HELD = ("anon", "shmem", "total_rss", "total_shmem")  # the kernel can reclaim the rest, which is cached files


def memory_left() -> float:
    """Bytes, or infinity. Every process of a group counts against its limit."""
    left = math.inf
    for group in _groups(_PROCESS, "memory"):
        for limit in (word for name in _MEMORY_LIMITS for word in _words(group / name)):
            usage = _words(group / "memory.stat")
            used = dict(zip(usage[::2], usage[1::2], strict=False))
            held = sum(int(used.get(name, 0)) for name in (_HELD[2:] if "total_rss" in used else _HELD[:2]))
            left = min(left, int(limit) - held) if limit.isdigit() else left
    return left


def cores() -> int:
    """Those that this process may run on, or fewer if its quota of CPU time would not fill them."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(int(min(count, _quota(_PROCESS))), 1)


@cache
def _quota(process: Path) -> float:
    """In whole cores, or infinity."""
    least = math.inf
    for group in _groups(process, "cpu"):
        quota = _words(group / "cpu.max") or _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        if len(quota) == 2 and all(map(str.isdigit, quota)):
            least = min(least, math.ceil(int(quota[0]) / int(quota[1])))
    return least


@cache
def _groups(process: Path, controller: str) -> list[Path]:
    """The folders of the process's group and of its ancestors, as far up as they are mounted."""
    memberships = [line.split(":", 2) for line in _text(process / "cgroup").splitlines()]
    found = []
    for root, mount, controllers in _mounts(process):
        for _, named, path in memberships:
            if (controller in named.split(",") and controller in controllers) or not (named or controllers):
                inner = Path(path).relative_to(root) if Path(path).is_relative_to(root) else Path()
                found += [mount / folder for folder in (inner, *inner.parents)]
    return found


def _mounts(process: Path) -> Iterator[tuple[str, Path, list[str]]]:
    """Each hierarchy's visible root, its mount point, and its options, which name the controllers in version 1."""
    for line in _text(process / "mountinfo").splitlines():
        fields, (kind, *_, options) = line.split(), line.partition(" - ")[2].split()
        if kind in ("cgroup", "cgroup2"):
            yield fields[3], Path(fields[4]), options.split(",") if kind == "cgroup" else []


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="replace")
    return ""


def _words(path: Path) -> list[str]:
    return _text(path).split()
