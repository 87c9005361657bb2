"""How much memory there is, and how much was used."""

import re
import sys
from pathlib import Path

import psutil

from pathpack_dist.errors import InputError

_CGROUP_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))


def available_memory() -> int:
    """Bytes that this process could still take, in a container too."""
    limits = [path.read_text().strip() for path in _CGROUP_LIMITS if path.is_file()]
    used = psutil.Process().memory_info().rss
    return min([psutil.virtual_memory().available, *(int(limit) - used for limit in limits if limit.isdigit())])


def require_memory(needed: float, what: str, advice: str, available: float | None = None) -> None:
    """Refuse work that won't fit, before any of it is allocated."""
    available = available_memory() if available is None else available
    if needed > available:
        raise InputError(f"{what} needs about {size(needed)} of memory, and {size(available)} is available; {advice}")


def peak_memory() -> int:
    """This process's largest resident size so far, in bytes."""
    if sys.platform == "linux":  # getrusage would report the parent's peak, which a child inherits
        found = re.search(rb"VmHWM:\s*(\d+)", Path("/proc/self/status").read_bytes())
        if found:
            return int(found[1]) * 1024
    return int(psutil.Process().memory_info().rss)


def size(count: float) -> str:
    """A number of bytes, for people."""
    return f"{count / 2**30:,.1f} GiB" if count >= 2**30 else f"{count / 2**20:,.0f} MiB"
