"""Real Ray actors, always on loopback."""

import itertools
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import closing, suppress
from functools import partial

import numpy as np
import psutil
import pytest
from pyarrow import parquet

import pathpack_dist as pp
from pathpack_dist.cli import main
from pathpack_dist.cluster import reading
from pathpack_dist.cluster.ray_session import TRACED, ray_session
from pathpack_dist.model.clock import Clock
from pathpack_dist.model.errors import Stop
from pathpack_dist.model.stages import Tightening
from pathpack_dist.model.summary import Size
from pathpack_dist.recovery import pieces, supervisor
from pathpack_dist.shard.ops import saving
from tests.support import (
    PATHPACK,
    PROJECT,
    actors,
    change_settings,
    graph_files,
    is_running,
    random_instance,
    run,
    skip_stages,
    started,
    wait_until,
)


@pytest.fixture(scope="module")
def instance():
    return random_instance(3000)


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    """A folder of Parquet parts, and its roots."""
    prefix = tmp_path_factory.mktemp("parts") / "g"
    assert main(["generate", "--nodes", "10000", "--weights", "1", "9", "--parts", "5", "--output", str(prefix)]) == 0
    return prefix, f"{prefix}.roots"


def killer(*sweeps):
    """A listener that kills an actor at each of these sweeps, while the next batch is under way."""
    left, struck = list(sweeps), set()

    def listener(progress):
        if (
            left
            and progress.phase == "sweeping"
            and progress.iterations >= left[0]
            and (alive := set(actors()) - struck)
        ):
            left.pop(0)
            struck.update(alive)
            alive.pop().kill()

    return listener


class TestInTheCallersSession:
    @pytest.fixture(scope="class", autouse=True)
    @classmethod
    def session(cls):
        with ray_session(None, 2):
            yield

    @pytest.mark.parametrize(("method", "shards"), [("bp", 2), ("auto", 3)])
    def test_actors_give_the_in_process_paths_and_the_session_stays_open(self, instance, method, shards):
        import ray

        result, expected = (pp.solve(instance, method=method, iterations=30, shards=count) for count in (shards, 1))
        assert (result.paths, result.upper_bound, result.shards) == (expected.paths, expected.upper_bound, shards)
        assert result.details["exchange"]["sweeps"]["bytes"] > 0
        assert ray.is_initialized()
        wait_until(lambda: not actors())

    def test_parcels_large_enough_for_the_object_store_give_the_same_paths(self):
        large = random_instance(60_000, degree=10)
        result, expected = (pp.solve(large, method="bp", iterations=3, orders=1, shards=count) for count in (3, 1))
        assert result.paths == expected.paths and result.details["exchange"]["sweeps"]["bytes"] > 3 * 3 * 2e6

    @pytest.mark.parametrize("is_dense", [False, True])
    @pytest.mark.slow
    def test_cuts_and_sifting_give_the_in_process_answer(self, monkeypatch, is_dense):
        monkeypatch.setattr(Size, "is_dense", is_dense)
        skip_stages(monkeypatch, "_finish")
        brief = {"cuts": Tightening(2, 20, 0.05, 0.0015, 8, 5), "warm_steps": 9, "cold_steps": 9, "least_rounds": 1}
        change_settings(monkeypatch, **brief, free_work=0, paying=1, least_progress=0.25)
        instance, options = random_instance(300, 8, weighted=True), {"max_cycle": 3, "objective": "weight", "gap": 1e-4}
        options |= {"iterations": 60} if is_dense else {}
        one, two = (pp.solve(instance, 3, shards=count, **options) for count in (1, 2))
        assert (one.paths, one.cycles, one.prices) == (two.paths, two.cycles, two.prices)
        assert is_dense != ("cuts" in [own["side"] for own in two.details["rounds"]])

    @pytest.mark.parametrize("every", [0, None])
    def test_a_killed_actor_changes_nothing(self, instance, every):
        result = pp.solve(instance, iterations=100, shards=2, checkpoint_every=every, progress=killer(40))
        assert result.details["recoveries"] == 1
        assert result.paths == pp.solve(instance, iterations=100).paths

    def test_too_many_losses_end_with_the_best_so_far(self, instance, monkeypatch, caplog):
        monkeypatch.setattr(supervisor, "MAX_RECOVERIES", 1)
        result = pp.solve(instance, method="bp", shards=2, progress=killer(3, 3))
        assert result.stop_reason == "failed" and pp.verify(instance, result.paths) == result.value > 0
        assert "shards were lost 2 times" in caplog.text

    @pytest.mark.parametrize("phase", ["reading", "dealing", "partitioning", "searching"])
    @pytest.mark.slow
    def test_an_actor_killed_while_loading_or_searching_changes_nothing(self, parts, phase):
        struck = []

        def listener(progress):
            if progress.phase == phase and not struck and (alive := actors()):
                struck.append(alive[0].kill())

        wait_until(lambda: not actors())
        result = pp.solve(pp.open_graph(*parts), iterations=20, shards=2, progress=listener)
        assert result.details["recoveries"] == 1 and all(shard["pieces_read"] for shard in result.details["shards"])
        assert result.paths == pp.solve(pp.read(*parts), iterations=20).paths

    def test_shards_that_die_after_their_last_step_leave_the_answer_checked(self, parts, monkeypatch):
        def dying(*arguments):
            for actor in actors():
                actor.kill()
            return look_up(*arguments)

        look_up = reading.look_up
        monkeypatch.setattr(reading, "look_up", dying)
        result, expected = (
            pp.solve(pp.open_graph(*parts), iterations=5, shards=2),
            pp.solve(pp.read(*parts), iterations=5),
        )
        assert (result.paths, result.weights) == (expected.paths, expected.weights)

    @pytest.mark.slow
    def test_shards_write_their_own_checkpoint_pieces(self, instance, tmp_path):
        def crash(progress):
            if progress.iterations > 45 and progress.phase == "sweeping" and progress.fraction > 0.5:
                raise ZeroDivisionError

        options = {"iterations": 170, "checkpoint": tmp_path / "saved", "checkpoint_every": 0}
        with pytest.raises(ZeroDivisionError):
            pp.solve(instance, shards=2, progress=crash, **options)
        first, _ = sorted((tmp_path / "saved").glob("shard-*.zip"))
        for copy in ("local", "damaged"):
            shutil.copytree(tmp_path / "saved", tmp_path / copy)
        expected = pp.solve(instance, iterations=170).paths
        assert pp.solve(instance, shards=3, **options | {"checkpoint_every": None}).paths == expected
        assert pp.solve(instance, shards=1, **options | {"checkpoint": tmp_path / "local"}).paths == expected
        assert [path.name for path in (tmp_path / "saved").iterdir()] == ["checkpoint.zip"]
        (tmp_path / "damaged" / first.name).write_bytes(b"PK")
        with pytest.raises(pp.InputError, match=f"{first.name}: the checkpoint is damaged"):
            pp.solve(instance, shards=2, **options | {"checkpoint": tmp_path / "damaged"})

    @pytest.mark.slow
    def test_an_error_in_a_step_that_the_run_can_do_without_leads_to_fresh_shards(self, instance, monkeypatch):
        def broken_once(shards, *arguments):
            monkeypatch.setattr(pieces, "save", save)
            shards.ask(saving.restore("prices", {"node": np.zeros(1, int)}))

        save = pieces.save
        monkeypatch.setattr(pieces, "save", broken_once)
        result = pp.solve(instance, iterations=20, shards=2, checkpoint_every=0)
        assert result.details["recoveries"] == 1 and result.paths == pp.solve(instance, iterations=20).paths

    @pytest.mark.slow
    def test_a_dataset_is_solved_where_it_lies(self, parts):
        import ray.data

        table, roots = parquet.read_table(parts[0]), parts[1]
        expected = pp.solve(pp.read(*parts), objective="weight", iterations=20)
        blocks = [table.slice(first, 10_000) for first in range(0, len(table), 10_000)]
        datasets = [ray.data.from_arrow(blocks)]
        if not ray.__version__.startswith("2.52."):  # which fails on pandas 3
            datasets.append(ray.data.from_pandas([block.to_pandas() for block in blocks]))
        for dataset in datasets:
            result = pp.solve(pp.open_graph(dataset, roots), objective="weight", iterations=20)
            assert result.paths == expected.paths and all(shard["pieces_read"] for shard in result.details["shards"])

    def test_a_node_has_no_more_room_than_its_shards_find(self, monkeypatch):
        from pathpack_dist.cluster import actors as remote

        (node,) = remote.working_nodes()
        for offered, most in (2**50, psutil.virtual_memory().total), (2**30, 2**30):
            monkeypatch.setattr(remote, "working_nodes", lambda own=offered: [node | {"Resources": {"memory": own}}])
            with closing(remote.Actors(1, 1, int, is_private=True)) as engine:
                engine.start(lambda: None)
                assert 0 < engine.memory <= most

    def test_an_interrupt_ends_the_wait_for_a_worker(self):
        from pathpack_dist.cluster.actors import Actors

        clock, checks = Clock(None), itertools.count()

        def check():
            clock.interrupts.received = signal.SIGINT if next(checks) > 30 else None
            clock.check_interrupt()

        with closing(Actors(1, 1, partial(time.sleep, 3600), is_private=True)) as engine, pytest.raises(Stop):
            engine.start(check)
        wait_until(lambda: not actors())

    def test_missing_hosts_are_reported(self, instance):
        with pytest.raises(pp.PathpackError, match=r"only 1 of 3 cluster nodes joined within 0\.3 s"):
            pp.solve(instance, shards=2, hosts=3, wait=0.3)


@pytest.mark.slow
def test_nodes_are_asked_for_and_a_lost_one_changes_nothing():
    run([sys.executable, "-m", "tests.engine.lose_a_node"], cwd=PROJECT)


@pytest.mark.parametrize(
    ("kind", "notice"), [("bare", "No module named 'pathpack_dist')"), ("older, slow", "than the driver")]
)
@pytest.mark.slow
def test_workers_that_lack_the_drivers_pathpack_are_sent_it(tmp_path, kind, notice):
    out = run([sys.executable, "-m", "tests.engine.bare_workers", tmp_path, kind], cwd=PROJECT).stdout
    assert f"{notice}; sending it to them" in out


def test_private_workers_that_cannot_import_pathpack_are_named_and_not_retried(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\nif 'default_worker' in ' '.join(sys.orig_argv): sys.modules['pathpack_dist'] = None\n"
    )
    command = [*PATHPACK, "solve", *graph_files(tmp_path, 500), "--shards", "2", "--method", "bp"]
    environment = {**os.environ, "PYTHONPATH": str(tmp_path), "RAY_ADDRESS": "http://127.0.0.1:9"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == 1 and "recovering" not in done.stderr
    assert re.search("ModuleNotFoundError: .*pathpack_dist.*install pathpack", done.stderr)


@pytest.mark.parametrize(("shards", "send"), [("1", os.kill), ("2", os.kill), ("2", os.killpg)])
@pytest.mark.slow
def test_sigterm_writes_the_best_so_far(tmp_path, shards, send):
    """`timeout` and Slurm signal every process of the job, and more than once."""
    command = [*PATHPACK, "solve", *graph_files(tmp_path, 20_000), "--iterations", "9999999", "--shards", shards]
    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with started([*command, "-o", tmp_path / "r.json"], **streams) as driver:
        assert any(re.search("sweep [1-9]", line) for line in driver.stderr)
        family = psutil.Process(driver.pid).children(recursive=True)
        for _ in range(2):
            send(driver.pid, signal.SIGTERM)
        assert "SIGTERM" not in driver.communicate(timeout=100)[1]
    result = pp.Result.load(tmp_path / "r.json")
    assert (driver.returncode, result.stop_reason) == (143, "interrupted") and 0 < result.value < result.upper_bound
    assert not any(map(is_running, family))


def test_a_time_limit_too_short_for_ray_runs_in_process(instance, caplog):
    assert pp.solve(instance, shards=2, time_limit=0.5).shards == 2
    assert "too short to start Ray" in caplog.text


def test_a_ray_that_has_not_been_traced_is_not_started(instance, caplog, monkeypatch):
    monkeypatch.setattr("pathpack_dist.cluster.ray_session.TRACED", ((1, 0), (1, 9)))
    assert pp.solve(instance, shards=2, iterations=5).paths == pp.solve(instance, iterations=5).paths
    assert re.search("stay on loopback .* running the shards in this process", caplog.text)


@pytest.fixture(params=["installed", "oldest"])
def environment(request, tmp_path):
    """With the installed Ray, or with the oldest that pathpack accepts."""
    if request.param == "installed":
        return dict(os.environ)
    if not os.environ.get("PATHPACK_INSTALL_TESTS"):
        pytest.skip("PATHPACK_INSTALL_TESTS is not set")
    oldest = "{}.{}".format(*TRACED[0])
    assert f'"ray>={oldest};' in (PROJECT / "pyproject.toml").read_text()
    run(
        [
            sys.executable,
            "-m",
            "pip",
            "install",
            "--no-deps",
            "--no-compile",
            "--target",
            tmp_path / "site",
            f"ray=={oldest}",
        ]
    )
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    assert run([sys.executable, "-c", "import ray; print(ray.__version__)"], env=environment).stdout.startswith(oldest)
    run([sys.executable, "-m", "tests.engine.lose_a_node"], cwd=PROJECT, env=environment)
    return environment


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_the_lone_script_on_a_private_ray_touches_only_loopback_and_leaves_nothing(tmp_path, environment):
    home, trace = tmp_path / "home", tmp_path / "trace"
    home.mkdir()
    script = shutil.copy(PROJECT / "scripts/solve.py", tmp_path)
    tracer = ["strace", "-f", "--seccomp-bpf", "-qq", "-e", "trace=connect,sendto,sendmsg,sendmmsg", "-o", trace]
    solve = [sys.executable, script, *graph_files(tmp_path, 2000), "--shards", "2", "--iterations", "10"]
    # strace ends only when every process that the run started has ended.
    done = run([*tracer, *solve], cwd=tmp_path, env={**environment, "HOME": str(home), "RAY_TMPDIR": str(tmp_path)})
    assert "on 2 shards" in done.stdout
    addresses = set(re.findall(r'inet_(?:addr\(|pton\(AF_INET6, )"([^"]+)"', trace.read_text(errors="replace")))
    assert addresses and addresses <= {"127.0.0.1", "::ffff:127.0.0.1", "::1"}
    assert not list(home.iterdir())


@pytest.mark.slow
def test_no_actor_outlives_a_killed_driver(tmp_path):
    command = [
        *PATHPACK,
        "solve",
        *graph_files(tmp_path, 3000),
        "--shards",
        "2",
        "--method",
        "bp",
        "--iterations",
        "999999",
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as driver:
        assert any("sweep " in line for line in driver.stderr)
        family = psutil.Process(driver.pid).children(recursive=True)
        folders = {match for process in family for match in re.findall(r"(/\S*/pp\w{8})/", " ".join(process.cmdline()))}
        shards = actors()
        driver.kill()
    assert len(shards) == 2
    wait_until(lambda: not any(map(is_running, shards)), 30)
    for process in filter(is_running, family):  # Ray's node agents take a minute to notice
        with suppress(psutil.Error):
            process.kill()
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
