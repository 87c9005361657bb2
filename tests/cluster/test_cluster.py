"""The shipped cluster.yaml, and a cluster that someone else set up.

PATHPACK_CLUSTER_TESTS=1 runs them for real; =amazon runs the first on amazon0302.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from pyarrow import parquet

import pathpack_dist as pp
from pathpack_dist.cli.arguments import parser
from tests.support import PATHPACK, PROJECT, graph_files, run

CONFIG = PROJECT / "cluster.yaml"
SETTINGS = tomllib.loads((PROJECT / "pyproject.toml").read_text())


def test_rays_validator_accepts_it(monkeypatch):
    from ray.autoscaler._private.util import prepare_config, validate_config

    monkeypatch.chdir(PROJECT)
    config = yaml.safe_load(CONFIG.read_text())
    validate_config(prepare_config(config))
    assert config["auth_mode"] == "token"
    assert all(Path(source).exists() for source in config["file_mounts"].values())
    for role in ("head", "worker"):
        assert "--disable-usage-stats" in config[f"{role}_start_ray_commands"][-1]


def test_the_rayjob_example_runs_a_command_that_pathpack_accepts():
    job = yaml.safe_load((PROJECT / "examples/rayjob.yaml").read_text())["spec"]
    args = parser().parse_args(["solve", *job["entrypoint"].split()[2:]])
    assert args.hosts <= job["rayClusterSpec"]["workerGroupSpecs"][0]["maxReplicas"]
    assert job["rayClusterSpec"]["autoscalerOptions"]["idleTimeoutSeconds"] > args.wait


def documented_job():
    return re.search(r"(?s)```\n(ray job submit --address.*?)\n```", (PROJECT / "docs/cluster.md").read_text())[1]


def test_the_documented_job_brings_every_library():
    listed = json.loads(re.search("--runtime-env-json '(.*?)'", documented_job(), re.DOTALL)[1])["pip"]
    assert {*listed} == {Requirement(need).name for need in SETTINGS["project"]["dependencies"]} - {"ray"}


@pytest.fixture(scope="module")
def wheels():
    """Of all that a host may need, at the versions that are installed here. The hosts reach no index."""
    if not os.environ.get("PATHPACK_CLUSTER_TESTS"):
        pytest.skip("PATHPACK_CLUSTER_TESTS is not set")
    if not all(map(shutil.which, ["unshare", "ip", "ssh", "rsync", "/usr/sbin/sshd"])):
        pytest.skip("needs iproute2, openssh and rsync")
    if subprocess.run(["unshare", "--net", "--pid", "--mount", "--fork", "--mount-proc", "true"]).returncode:
        pytest.skip("needs namespaces")
    needs = [*SETTINGS["project"]["dependencies"], *SETTINGS["project"]["optional-dependencies"]["cluster"]]
    pins = [f"{name}=={metadata.version(name)}" for name in {Requirement(need).name for need in needs}]
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:  # each host hides /tmp behind its own
        download = [sys.executable, "-m", "pip", "wheel", "--quiet", "--wheel-dir", folder]
        run([*download, *needs, *pins, *SETTINGS["build-system"]["requires"]])
        yield folder


@pytest.fixture
def work(wheels):
    """A folder that all the hosts see, with a copy of the project in `source`."""
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:
        shutil.copytree(PROJECT, f"{folder}/source", ignore=shutil.ignore_patterns(".*", "out", "build", "__pycache__"))
        pip = f"PIP_NO_INDEX=1 PIP_FIND_LINKS={wheels} PIP_CONFIG_FILE=/dev/null PIP_NO_COMPILE=0"
        Path(folder, "bashrc").write_text(f"export PATH={sys.base_prefix}/bin:$PATH {pip}\n")
        yield Path(folder)


def on_hosts(work, commands):
    (work / "commands.sh").write_text(commands)
    print(run(["bash", Path(__file__).with_name("hosts.sh"), work], 400, stdin=subprocess.DEVNULL).stdout[-6000:])


def test_ray_up_and_ray_submit_on_two_hosts(work, request):
    graph, _, roots = graph_files(work, 5000, degree=50)  # so large that the head streams it to the other host
    run([*PATHPACK, "generate", "--nodes", 20_000, "--parts", 6, "--output", work / "parts"])  # which both hosts see
    options = {"iterations": 40}
    if os.environ["PATHPACK_CLUSTER_TESTS"] == "amazon":
        data = request.getfixturevalue("data")
        graph, roots, options = data / "snap/amazon0302.txt.gz", data / "roots/amazon0302.roots", {}
    flags = " ".join(f"--{name} {value}" for name, value in options.items())

    source = work / "source"
    edits = {
        "HEAD_ADDRESS": "10.77.0.11",
        "WORKER_ADDRESS": "10.77.0.12",
        "SSH_USER": "root",
        "~/.ssh/id_ed25519": f"{work}/key",
    }
    config = CONFIG.read_text()
    for placeholder, value in edits.items():
        config = config.replace(placeholder, value)
    (source / "cluster.yaml").write_text(config)
    on_hosts(
        work,
        f"""
        export HOME={work} RAY_TMPDIR={work} PATH={Path(sys.executable).parent}:$PATH RAY_USAGE_STATS_ENABLED=0
        cd {source}
        ray up -y --no-config-cache cluster.yaml
        ray rsync-up cluster.yaml {graph} graph
        ray rsync-up cluster.yaml {roots} roots
        ray submit cluster.yaml scripts/solve.py -- graph --roots roots --hosts 2 --wait 200 {flags} --output paths.json
        ray rsync-down cluster.yaml paths.json {work}/paths.json
        ray submit cluster.yaml scripts/solve.py -- {work}/parts --roots {work}/parts.roots {flags} -o {work}/parts.json
        ray exec cluster.yaml 'ray job submit -- python ~/solve.py ~/graph --roots ~/roots --gap 0.9 -o ~/job.json'
        """,
    )

    result = pp.Result.load(work / "paths.json")
    for finished in (result, pp.Result.load(work / "11/job.json")):
        assert sorted(shard["host"] for shard in finished.details["shards"]) == ["host11", "host12"]
    assert result.paths == pp.solve(pp.read(graph, roots), **options).paths
    assert not (work / "12/graph").exists()
    assert sorted(shard["pieces_read"] for shard in result.details["shards"])[0] == 0

    shared = pp.Result.load(work / "parts.json")
    assert {shard["host"]: shard["pieces_read"] for shard in shared.details["shards"]} == {"host11": 3, "host12": 3}
    assert shared.paths == pp.solve(pp.read(work / "parts", work / "parts.roots"), **options).paths


def test_a_cluster_that_has_only_ray(work):
    """Host 11 is the cluster, and host 12 a laptop."""
    graph, _, roots = graph_files(work, 2000)
    with (work / "bashrc").open("a") as bashrc:
        bashrc.write("export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9\n")
        bashrc.write(f"export RAY_AUTH_MODE=token RAY_AUTH_TOKEN={os.urandom(16).hex()} GRPC_ENABLE_FORK_SUPPORT=0\n")
    (work / "11").mkdir()
    (work / "11/ray_bootstrap_config.yaml").write_text("{}")  # or Ray would ask the cloud where it is
    job = documented_job().replace("HEAD", "10.77.0.11").replace("s3://bucket/graph", graph)
    (work / "job.sh").write_text(f"cd {work}/source\n" + job.replace("s3://bucket", str(work)))
    tools = Path(sys.executable).parent
    solve = f"{tools}/pathpack solve {graph} --roots {roots} --iterations 40"
    simulate = f"{tools}/pathpack simulate {graph} --roots {roots} --arrivals 20 --days 20 --every 10 --replications 3"
    on_hosts(
        work,
        f"""
        on() {{ ssh -nq -i {work}/key -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null "10.77.0.$@"; }}
        on 11 'python3 -m venv bare && bare/bin/pip install --quiet "ray[client,default]"'
        on 11 'bare/bin/ray start --head --disable-usage-stats --dashboard-host 0.0.0.0 --num-cpus 2 &>ray.log' ||
            {{ cat {work}/11/ray.log; exit 1; }}
        for _ in $(seq 300); do (exec 3<>/dev/tcp/10.77.0.11/10001) 2>/dev/null && break || sleep 0.1; done
        on 12 '{solve} --quiet --address 10.77.0.11:6379' 2>{work}/no_node.txt || true
        on 12 '{solve} --address ray://10.77.0.11:10001 -o {work}/client.json' 2>{work}/client.txt ||
            {{ cat {work}/client.txt; exit 1; }}
        on 12 '{simulate} --address ray://10.77.0.11:10001 -o {work}/log.parquet'
        on 12 'PATH={tools}:$PATH bash {work}/job.sh'
        """,
    )
    assert re.fullmatch(r"pathpack: error: .*ray://.*`ray job submit`\n", (work / "no_node.txt").read_text())
    assert "installing its libraries" in (work / "client.txt").read_text()
    expected = {
        "client.json": pp.solve(pp.read(graph, roots), iterations=40),
        "paths.json": pp.solve(pp.read(graph, root_fraction=0.2), gap=0.01),
    }
    for name, alone in expected.items():
        result = pp.Result.load(work / name)
        assert result.paths == alone.paths
        assert [shard["host"] for shard in result.details["shards"]] == ["host11"] * 2
    alone = pp.simulate(pp.read(graph, roots), arrivals=20, days=20, every=10, replications=3, processes=1)
    assert parquet.read_table(work / "log.parquet") == alone.log
