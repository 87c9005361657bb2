import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from pathpack_dist.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_cluster(monkeypatch):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)


@pytest.fixture(autouse=True)
def ctrl_c_works():
    """A shell starts background jobs with SIGINT ignored, and children inherit that unless a handler is set."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("PATHPACK_DATA"):
        pytest.skip("PATHPACK_DATA is not set")
    return Path(os.environ["PATHPACK_DATA"]).resolve()


@pytest.fixture
def write(tmp_path):
    """Write text or bytes, exactly, to a file in the test's folder."""

    def write(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command in the test's folder. Gives its status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(*args):
        capsys.readouterr()
        return main([str(arg) for arg in args]), *capsys.readouterr()

    return run
