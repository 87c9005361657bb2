"""Running `pathpack solve` as a user would, and metering every process that it starts."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from pathpack_dist.model.errors import InputError, PathpackError
from pathpack_dist.model.memory import available_memory, size

_SAMPLE_SECONDS = 0.05
_SAMPLES_A_SURVEY = 10  # the driver is sampled every time, and the other processes less often
_MEMORY_SHARE = 0.9  # of what is available, past which the run is ended
_LONG_FIELDS = tuple(f'  "{name}"' for name in ("paths", "cycles", "weights", "cycle_weights", "transplants"))


def metered_solve(arguments: Sequence[object]) -> dict[str, Any]:
    """The result's short fields, with `driver_cpu`, `all_cpu`, `driver_memory` and `all_memory`.

    Memory is the peak of what a process does not share. `all_memory` adds that of all processes at one moment.
    """
    with tempfile.TemporaryDirectory() as folder, open(Path(folder, "errors"), "w+", errors="replace") as errors:
        output, cap = Path(folder, "paths.json"), _MEMORY_SHARE * available_memory()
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
        with output.open() as file:  # each field is on a line of its own
            lines = [line.rstrip(",\n") for line in file if not line.startswith(_LONG_FIELDS)]
    return json.loads("{" + ",".join(lines[1:-1]) + "}") | figures


def _private_memory(process: psutil.Process) -> int:
    held = process.memory_info()
    return int(held.rss - getattr(held, "shared", 0))


def _watch(driver: psutil.Process, cap: float) -> dict[str, float]:
    cpu: dict[int, float] = {}
    own = total = samples = 0
    with suppress(psutil.NoSuchProcess):
        while driver.status() != psutil.STATUS_ZOMBIE:
            own, cpu[driver.pid] = max(own, _private_memory(driver)), sum(driver.cpu_times()[:2])
            family, held = [driver, *driver.children(recursive=True)] if samples % _SAMPLES_A_SURVEY == 0 else [], 0
            for process in family:
                with suppress(psutil.Error):
                    cpu[process.pid], held = sum(process.cpu_times()[:2]), held + _private_memory(process)
            total, samples = max(total, held), samples + 1
            for process in family if total > cap else ():
                with suppress(psutil.Error):
                    process.kill()
            time.sleep(_SAMPLE_SECONDS)
        cpu[driver.pid] = sum(driver.cpu_times()[:2])
    figures = cpu.get(driver.pid, 0.0), sum(cpu.values()), own, total
    return dict(zip(("driver_cpu", "all_cpu", "driver_memory", "all_memory"), figures, strict=True))
