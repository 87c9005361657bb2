"""Living within a machine's limits, beside the caller's own HiGHS, and with a Ray that is missing or has changed."""

import signal
import sys
from importlib import metadata
from types import SimpleNamespace

import highspy
import pytest

import pathpack_dist as pp
from pathpack_dist.cluster import ray_session
from pathpack_dist.exact import highs
from pathpack_dist.model import cgroups
from pathpack_dist.model.memory import available_memory
from pathpack_dist.model.options import Options
from tests.support import random_instance

MIB = 2**20


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A host of 64 cores, with the process's groups, the hierarchies' mounts, and their files."""

    def machine(groups, mounts, files):
        mounted = (f"1 2 0:3 {root} {tmp_path / name} rw - {kind}" for name, (root, kind) in mounts.items())
        for name, text in {"cgroup": groups, "mountinfo": "\n".join(mounted), **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64))
    return machine


def test_a_limit_on_any_ancestor_binds(machine):
    files = {
        "v2/slurm/job/step/memory.max": "max",
        "v2/slurm/job/step/cpu.max": "max 100000",
        "v2/slurm/job/memory.max": str(100 * MIB),
        "v2/slurm/job/memory.stat": f"anon {30 * MIB}\nfile {60 * MIB}\nshmem {5 * MIB}\n",
        "v2/slurm/cpu.max": "150000 100000",
        "v2/other/memory.max": "1",
    }
    machine("0::/slurm/job/step\n", {"v2": ("/", "cgroup2 cgroup2 rw")}, files)
    assert (available_memory(), Options().threads_a_shard) == (65 * MIB, 2)


def test_the_limit_past_which_a_process_is_throttled_binds_too(machine):
    files = {"v2/job/memory.max": str(100 * MIB), "v2/job/memory.high": str(80 * MIB), "v2/memory.high": "max"}
    machine("0::/job\n", {"v2": ("/", "cgroup2 cgroup2 rw")}, files)
    assert available_memory() == 80 * MIB


def test_a_container_of_version_1_sees_its_own_group_as_the_root(machine):
    mounts = {"m": ("/docker/a", "cgroup cgroup rw,memory"), "c": ("/docker/a", "cgroup cgroup rw,cpu,cpuacct")}
    files = {
        "m/job/memory.limit_in_bytes": str(100 * MIB),
        "m/job/memory.stat": f"shmem {MIB}\ntotal_rss {9 * MIB}\ntotal_shmem {MIB}\n",
        "c/cpu.cfs_quota_us": "300000",
        "c/cpu.cfs_period_us": "100000",
    }
    machine("4:memory:/docker/a/job\n3:cpu,cpuacct:/docker/a\n0::/\n", mounts, files)
    assert (available_memory(), cgroups.cores()) == (90 * MIB, 3)


def test_no_limits(machine):
    files = {"c/cpu.cfs_quota_us": "-1", "c/cpu.cfs_period_us": "100000"}
    machine("1:cpu:/\n", {"c": ("/", "cgroup cgroup rw,cpu")}, files)
    assert available_memory() > 100 * MIB and cgroups.cores() == 64


def test_highs_gets_the_threads_asked_for_and_leaves_the_callers_own_working(monkeypatch):
    def callers_own():
        solver = highspy.Highs()
        solver.silent()
        solver.setOptionValue("threads", 3)
        solver.addVariable(0, 1)
        return solver.run()

    used, run = set(), highs._run
    monkeypatch.setattr(highs, "_run", lambda own, **on: used.add(own.getOptionValue("threads")[1]) or run(own, **on))
    instance = random_instance(40)
    for options in ({"method": "picef", "threads": 2}, {"rank": "arcs"}):
        assert callers_own() == highspy.HighsStatus.kOk
        assert pp.solve(instance, **options).status == "optimal"
    assert callers_own() == highspy.HighsStatus.kOk and 2 in used


def test_with_no_ray_shards_run_in_process_and_a_cluster_is_refused(monkeypatch, caplog):
    def missing(name, version=metadata.version):
        return version("no such package" if name == "ray" else name)

    monkeypatch.setattr(metadata, "version", missing)
    instance = pp.Instance.from_arcs([(1, 2)], [1])
    assert pp.solve(instance, shards=2).paths == [[1, 2]] and "Ray is not installed" in caplog.text
    with pytest.raises(pp.PathpackError, match="Ray is not installed"):
        pp.solve(instance, address="127.0.0.1:9")


def test_a_named_cluster_needs_no_private_name_of_rays(monkeypatch):
    calls, handler = [], signal.getsignal(signal.SIGTERM)

    def init(**settings):
        calls.append(settings["address"])
        signal.signal(signal.SIGTERM, signal.SIG_IGN)

    monkeypatch.setitem(sys.modules, "ray", SimpleNamespace(init=init, shutdown=list, is_initialized=bool))
    with ray_session.ray_session("auto", 2):
        assert calls == ["auto"] and signal.getsignal(signal.SIGTERM) == handler
