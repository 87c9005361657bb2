"""Solve on a Ray cluster whose workers are unlike the driver. It needs a process of its own."""

import logging
import os
import shutil
import sys
from pathlib import Path

import pathpack_dist as pp
from pathpack_dist.cluster.ray_session import ray_session
from tests.support import PROJECT, random_instance

START_SECONDS = 4
POSING = f"""
import os, sys, time
from importlib.machinery import PathFinder

folder = os.path.dirname(__file__)
kind = os.environ["KIND_OF_WORKERS"]

class Pose:
    def find_spec(name, path=None, target=None):
        if name == "numba" and "slow" in kind:
            time.sleep({START_SECONDS})
        if name in ("pathpack_dist", "partitioning"):
            places = [own for own in sys.path if "runtime_resources" in own] + [folder + "/older"] * ("older" in kind)
            if spec := PathFinder.find_spec(name, places):
                return spec
            raise ModuleNotFoundError(f"No module named {{name!r}}")

if "default_worker" in " ".join(sys.orig_argv):
    sys.meta_path.insert(0, Pose)
"""


def solve_with(kind):
    instance, clock = random_instance(500), []
    with ray_session(None, 2):
        result = pp.solve(instance, method="bp", shards=2, progress=lambda progress: clock.append(progress.seconds))
    assert result.paths == pp.solve(instance, method="bp").paths and "recoveries" not in result.details
    assert "slow" not in kind or clock[-1] <= result.seconds["total"] - START_SECONDS, "the wait should not count"


def main(folder, kind):
    (folder / "sitecustomize.py").write_text(POSING)
    for package in "pathpack_dist", "partitioning":
        shutil.copytree(PROJECT / package, folder / "older" / package, ignore=shutil.ignore_patterns("__pycache__"))
    worker = folder / "older/pathpack_dist/cluster/worker.py"
    worker.write_text(worker.read_text().replace("def greet(", "def former_name("))
    os.environ.update(PYTHONPATH=str(folder), KIND_OF_WORKERS=kind)
    logging.basicConfig(stream=sys.stdout)
    logging.getLogger("pathpack").setLevel("INFO")
    solve_with(kind)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
