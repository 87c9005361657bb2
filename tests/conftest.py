import os
import signal
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from pathpack_dist.cli import main
from pathpack_dist.cluster.engine import InProcess
from pathpack_dist.recovery import supervisor
from tests.support import treat_as_large

LONGEST_FILES = {"test_cluster.py", "test_ray.py", "test_benchmarks.py", "test_install.py"}

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val):
    """Every worker must name a test alike, and a packed file holds the time at which it was made."""
    if isinstance(val, bytes):
        return "bytes"
    return ascii(val)[1:-1][:40] if isinstance(val, str) else None


def pytest_collection_modifyitems(items):
    """The longest files go first, so that no worker is left with one at the end."""
    items.sort(key=lambda item: item.path.name not in LONGEST_FILES)
    if not os.environ.get("PATHPACK_SLOW_TESTS"):
        for item in items:
            if item.get_closest_marker("slow"):
                item.add_marker(pytest.mark.skip(reason="PATHPACK_SLOW_TESTS is not set"))


@pytest.fixture(autouse=True)
def no_cluster(monkeypatch):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)


@pytest.fixture(autouse=True)
def ctrl_c_works():
    """A shell starts background jobs with SIGINT ignored, and children inherit that unless a handler is set."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


@pytest.fixture
def without_ray(monkeypatch):
    """Run any number of shards in process, which is quick and runs the same Shard code."""
    monkeypatch.setattr(supervisor, "open_engine", lambda run, *_: closing(InProcess(run.options.shards or 1)))


@pytest.fixture
def as_if_large(monkeypatch):
    """Small inputs get messages and prices, as large ones do."""
    treat_as_large(monkeypatch)


@pytest.fixture(params=["small", "large"])
def either_size(request, monkeypatch):
    if request.param == "large":
        treat_as_large(monkeypatch)


@pytest.fixture
def small_pieces(monkeypatch):
    """Small inputs are read in pieces, as large ones are."""
    monkeypatch.setattr("pathpack_dist.formats.pieces.text.OPENING_BYTES", 2000)
    monkeypatch.setattr("pathpack_dist.formats.pieces.text.PIECE_BYTES", 3001)
    monkeypatch.setattr("pathpack_dist.formats.pieces.columns.OPENING_ROWS", 100)
    monkeypatch.setattr("pathpack_dist.formats.pieces.columns.PIECE_ROWS", 333)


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
