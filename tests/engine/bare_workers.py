"""Solve on a Ray cluster whose workers lack pathpack, and then its libraries too. It needs a process of its own."""

import logging
import os
import sys
from pathlib import Path

import pathpack_dist as pp
from pathpack_dist.cluster.ray_session import ray_session
from tests.support import random_instance

HIDING = """
import os, sys
from importlib.machinery import PathFinder

class Hide:
    def find_spec(name, path=None, target=None):
        if name in ("pathpack_dist", "partitioning"):
            if spec := PathFinder.find_spec(name, [own for own in sys.path if "runtime_resources" in own]):
                return spec
        elif name != "numba" or "runtime_resources" in sys.prefix or not os.path.exists(__file__ + ".numba"):
            return None
        raise ModuleNotFoundError(f"No module named {name!r}")

if "default_worker" in " ".join(sys.orig_argv):
    sys.meta_path.insert(0, Hide)
"""


def main(folder):
    (folder / "sitecustomize.py").write_text(HIDING)
    os.environ.update(PYTHONPATH=str(folder), PIP_NO_INDEX="1")  # the workers' pip finds all that it needs installed
    logging.basicConfig(stream=sys.stdout)
    logging.getLogger("pathpack").setLevel("INFO")
    instance = random_instance(500)
    expected = pp.solve(instance, method="bp").paths
    with ray_session(None, 2):
        assert pp.solve(instance, method="bp", shards=2).paths == expected
        if os.environ.get("PATHPACK_BARE_WORKERS"):
            (folder / "sitecustomize.py.numba").touch()
            assert pp.solve(instance, method="bp", shards=2).paths == expected


if __name__ == "__main__":
    main(Path(sys.argv[1]))
