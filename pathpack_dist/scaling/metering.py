"""Running `pathpack solve` as a user would, and metering every process that it starts."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import psutil

from pathpack_dist.formats.results import short_fields
from pathpack_dist.model.errors import InputError, PathpackError
from pathpack_dist.model.memory import available_memory, size

_SAMPLE_SECONDS = 0.05
_SAMPLES_A_SURVEY = 10  # the driver is sampled every time, and the other processes less often
_MEMORY_SHARE = 0.9  # of what is available, past which the run is ended


def metered_solve(arguments: Sequence[object], memory: float | None = None) -> dict[str, Any]:
    """The result's short fields, with `wall`, `driver_cpu`, `all_cpu`, and three figures of memory.

    `driver_memory` is the peak of what the driver does not share, and `all_memory` adds that of all processes at one
    moment. `driver_peak` is its whole resident size. The run is ended if it takes more than `memory`, or than there is.
    """
    with tempfile.TemporaryDirectory() as folder, open(Path(folder, "errors"), "w+", errors="replace") as errors:
        output = Path(folder, "paths.parquet")
        cap = memory or _MEMORY_SHARE * available_memory()
        command = [sys.executable, "-m", "pathpack_dist", "solve", *map(str, arguments), "--quiet", "--output", output]
        with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=errors) as driver:
            try:
                figures = _watch(driver, cap)
            finally:
                with suppress(psutil.Error):
                    driver.terminate()
        if figures["all_memory"] > cap:
            raise PathpackError(f"the run was ended, as it took over {size(cap)} of memory")
        if driver.returncode:
            errors.seek(0)
            why = "".join(errors.readlines()[-1:]).removeprefix("pathpack: error: ").strip() or "the run was killed"
            raise (InputError if driver.returncode == 2 else PathpackError)(why)
        return short_fields(output) | figures


def _private_memory(process: psutil.Process) -> int:
    held = process.memory_info()
    return int(held.rss - getattr(held, "shared", 0))


def _watch(driver: psutil.Process, cap: float) -> dict[str, float]:
    began = time.perf_counter()
    cpu: dict[int, float] = {}
    own = whole = total = 0
    with suppress(psutil.NoSuchProcess):
        for sample in count():
            cpu[driver.pid] = sum(driver.cpu_times()[:2])
            if driver.status() == psutil.STATUS_ZOMBIE:
                break
            own = max(own, _private_memory(driver))
            whole = max(whole, driver.memory_info().rss)
            if sample % _SAMPLES_A_SURVEY == 0:
                total = max(total, _survey(driver, cpu, cap))
            time.sleep(_SAMPLE_SECONDS)
    return {
        "wall": time.perf_counter() - began,
        "driver_cpu": cpu.get(driver.pid, 0.0),
        "all_cpu": sum(cpu.values()),
        "driver_memory": own,
        "driver_peak": whole,
        "all_memory": total,
    }


def _survey(driver: psutil.Process, cpu: dict[int, float], cap: float) -> int:
    """Note the CPU time of the driver and all that it has started. Gives their memory, and ends them past the cap."""
    family = [driver, *driver.children(recursive=True)]
    held = 0
    for process in family:
        with suppress(psutil.Error):
            cpu[process.pid] = sum(process.cpu_times()[:2])
            held += _private_memory(process)
    for process in family if held > cap else ():
        with suppress(psutil.Error):
            process.kill()
    return held
