from contextlib import contextmanager

import pytest

from pathpack_dist.cluster.engine import InProcess
from pathpack_dist.recovery import supervisor


@pytest.fixture
def without_ray(monkeypatch):
    """Run any number of shards in process, which is quick and runs the same Shard code."""

    @contextmanager
    def open_engine(run):
        run.shards = run.options.shards or 1
        yield InProcess(run.options.threads or 1, run.check_clock)

    monkeypatch.setattr(supervisor, "open_engine", open_engine)
