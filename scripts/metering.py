"""Running `pathpack solve` as a user would, and metering every process that it starts. Linux only."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

_SAMPLE_SECONDS = 0.1
_SAMPLES_A_SURVEY = 5  # the driver is sampled every time, and the other processes less often


def metered_solve(arguments: list[Any], memory_cap: float) -> dict[str, Any]:
    """The result's short fields, with `driver_cpu`, `all_cpu`, `driver_private` and `all_memory`.

    Private memory is what no other process maps. `all_memory` counts shared pages once. Past the cap, the run is ended.
    """
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "paths.json")
        command = [sys.executable, "-m", "pathpack_dist", "solve", *map(str, arguments), "--quiet", "--output", output]
        driver = psutil.Popen(command, stdout=subprocess.DEVNULL)
        figures = _watch(driver, memory_cap)
        if driver.wait():
            raise RuntimeError(f"the run failed, having used {figures['all_memory'] / 2**30:.1f} GiB")
        with output.open() as file:  # each field is on a line of its own
            lines = [line.rstrip(",\n") for line in file if not line.startswith(('  "paths"', '  "weights"'))]
    return json.loads("{" + ",".join(lines[1:-1]) + "}") | figures


def _watch(driver: psutil.Process, memory_cap: float) -> dict[str, float]:
    cpu: dict[int, float] = {}
    private = total = samples = 0
    while not os.waitid(os.P_PID, driver.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
        with suppress(psutil.Error):
            private = max(private, driver.memory_full_info().uss)
            family, held = [driver, *driver.children(recursive=True)] if samples % _SAMPLES_A_SURVEY == 0 else [], 0
            for process in family:
                with suppress(psutil.Error):
                    cpu[process.pid], held = sum(process.cpu_times()[:2]), held + process.memory_full_info().pss
            total = max(total, held)
            for process in family if total > memory_cap else ():
                process.kill()
        samples += 1
        time.sleep(_SAMPLE_SECONDS)
    cpu[driver.pid] = sum(driver.cpu_times()[:2])
    return {"driver_cpu": cpu[driver.pid], "all_cpu": sum(cpu.values()), "driver_private": private, "all_memory": total}
