"""How much memory there is, and how much was used."""

import ctypes
import gc
import math
import mmap
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from pathpack_dist.model import cgroups
from pathpack_dist.model.errors import InputError

_HUGE_PAGE = 2**21
_NOT_WORTH_ASKING = 2**20  # bytes: to find out what is free takes longer than work on so few
_MALLOC_OPTIONS = {-1: 2**24, -3: 2**22}  # M_TRIM_THRESHOLD and M_MMAP_THRESHOLD
_WORTH_RELEASING, _size_when_released = 2**23, 0


def available_memory() -> int:
    """Bytes that this process could still take, in a container or a batch job too."""
    return int(min(psutil.virtual_memory().available, cgroups.memory_left()))


def require_memory(needed: float, what: str, advice: str, available: float | None = None) -> None:
    """Refuse work that won't fit, before any of it is allocated."""
    if available is None and needed < _NOT_WORTH_ASKING:
        return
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


def release_free_memory() -> None:
    """Hand back to the system what the allocators hold for later, after a phase that has freed many arrays.

    It does nothing until the process has grown, as it would take longer than all the work on a small graph.
    """
    global _size_when_released
    if psutil.Process().memory_info().rss < _size_when_released + _WORTH_RELEASING:
        return
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    if trim := _from_libc("malloc_trim"):
        trim(0)
    _size_when_released = psutil.Process().memory_info().rss


def tune_allocator() -> None:
    """For a process that is a shard and nothing else. Left to itself, glibc keeps freed arrays of up to 32 MB in a
    heap for each thread, yet returns the pages of every parcel, which the next must fault in again."""
    if option := _from_libc("mallopt"):
        for name, value in _MALLOC_OPTIONS.items():
            option(name, value)


@cache
def _from_libc(name: str) -> Any:
    return getattr(ctypes.CDLL(None), name, None) if sys.platform == "linux" else None


def size(count: float) -> str:
    """A number of bytes, for people."""
    return f"{count / 2**30:,.1f} GiB" if count >= 2**30 else f"{count / 2**20:,.0f} MiB"


def huge_zeros(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Zeros on huge pages where the system has them. Sweeps read at random, and small pages overflow the TLB."""
    count = math.prod(shape)
    length = count * np.dtype(dtype).itemsize
    if length < _HUGE_PAGE // 2 or not hasattr(mmap, "MADV_HUGEPAGE"):
        return np.zeros(shape, dtype)
    block = mmap.mmap(-1, length + 2 * _HUGE_PAGE, flags=mmap.MAP_PRIVATE)
    with suppress(OSError):
        block.madvise(mmap.MADV_HUGEPAGE)
    offset = -np.frombuffer(block, np.uint8, 1).ctypes.data % _HUGE_PAGE
    return np.frombuffer(block, dtype, count, offset).reshape(shape)


@contextmanager
def without_collection() -> Iterator[None]:
    """For work that makes very many small objects and no garbage, which the collector would go over again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
