"""The build also compiles the kernels for this machine, so that the first solve is as quick as any other.

Where that fails, or the package is run on another processor or with another numba, they are compiled on first use.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

# pip builds with the newest numba, and then keeps any that is already installed. So the kernels are compiled with the
# environment's own packages where it has them, and with the build's, which follow on the command line, where it hasn't.
COMPILE = """
import runpy, sys
sys.path += sys.argv[1:]
runpy.run_module("pathpack_dist.schedule.warmup", run_name="__main__")
"""
ISOLATION = ("PYTHONPATH", "PYTHONNOUSERSITE")  # by which pip hides that environment


def compile_kernels(root: Path, environment: dict[str, str]) -> bool:
    """Into `partitioning/compiled` under the root. Gives whether that worked."""
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-B", "-c", COMPILE, *sys.path]
        done = subprocess.run(command, cwd=root, env=environment | {"NUMBA_CACHE_DIR": cache}, check=False)
        compiled = root / "partitioning/compiled"
        compiled.mkdir(exist_ok=True)
        for path in Path(cache).rglob("*.nb?"):
            shutil.copy(path, compiled)
    return done.returncode == 0


class BuildWithKernels(build_py):
    def run(self) -> None:
        super().run()
        root = Path("." if self.editable_mode else self.build_lib)
        unhidden = {name: value for name, value in os.environ.items() if name not in ISOLATION}
        if not compile_kernels(root, unhidden) and not compile_kernels(root, dict(os.environ)):
            self.warn("the kernels could not be compiled now, and will be on first use")


setup(cmdclass={"build_py": BuildWithKernels})
