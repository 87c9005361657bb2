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


class BuildWithKernels(build_py):
    def run(self) -> None:
        super().run()
        root = Path("." if self.editable_mode else self.build_lib)
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-B", "-m", "pathpack_dist.schedule.warmup"]
            if subprocess.run(command, cwd=root, env={**os.environ, "NUMBA_CACHE_DIR": cache}, check=False).returncode:
                self.warn("the kernels could not be compiled now, and will be on first use")
            (compiled := root / "partitioning/compiled").mkdir(exist_ok=True)
            for path in Path(cache).rglob("*.nb?"):
                shutil.copy(path, compiled)


setup(cmdclass={"build_py": BuildWithKernels})
