"""The shipped cluster.yaml. PATHPACK_CLUSTER_TESTS=1 runs it for real; =amazon does so on amazon0302."""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import pytest
import yaml

import pathpack_dist as pp
from pathpack_dist.cli.arguments import parser
from tests.support import PATHPACK, PROJECT, graph_files, run

CONFIG = PROJECT / "cluster.yaml"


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


@pytest.fixture
def work():
    if not os.environ.get("PATHPACK_CLUSTER_TESTS"):
        pytest.skip("PATHPACK_CLUSTER_TESTS is not set")
    if not all(map(shutil.which, ["unshare", "ip", "ssh", "rsync", "/usr/sbin/sshd"])):
        pytest.skip("needs iproute2, openssh and rsync")
    if subprocess.run(["unshare", "--net", "--pid", "--mount", "--fork", "--mount-proc", "true"]).returncode:
        pytest.skip("needs namespaces")
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:  # each host hides /tmp behind its own
        yield Path(folder)


def test_ray_up_and_ray_submit_on_two_hosts(work, request):
    graph, _, roots = graph_files(work, 5000, degree=50)  # so large that the head streams it to the other host
    run([*PATHPACK, "generate", "--nodes", 20_000, "--parts", 6, "--output", work / "parts"])  # which both hosts see
    options = {"iterations": 40}
    if os.environ["PATHPACK_CLUSTER_TESTS"] == "amazon":
        data = request.getfixturevalue("data")
        graph, roots, options = data / "snap/amazon0302.txt.gz", data / "roots/amazon0302.roots", {}
    flags = " ".join(f"--{name} {value}" for name, value in options.items())

    source = shutil.copytree(
        PROJECT, work / "source", ignore=shutil.ignore_patterns(".*", "out", "build", "__pycache__")
    )
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())
    needs = [*project["project"]["dependencies"], *project["project"]["optional-dependencies"]["cluster"]]
    download = [sys.executable, "-m", "pip", "wheel", "--quiet", "--wheel-dir", work / "wheels"]
    run([*download, *needs, *project["build-system"]["requires"]])
    pip = f"PIP_NO_INDEX=1 PIP_FIND_LINKS={work}/wheels PIP_CONFIG_FILE=/dev/null PIP_NO_COMPILE=0"
    (work / "bashrc").write_text(f"export PATH={sys.base_prefix}/bin:$PATH {pip}\n")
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
    (work / "commands.sh").write_text(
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
        """
    )
    print(
        run(["bash", Path(__file__).with_name("hosts.sh"), work], timeout=400, stdin=subprocess.DEVNULL).stdout[-6000:]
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
