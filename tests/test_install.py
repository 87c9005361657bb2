"""The installed package, away from the checkout. PATHPACK_INSTALL_TESTS=1 runs these, as they need a package index."""

import os
import shutil
import sys

import pytest

import pathpack_dist as pp
from tests.support import PROJECT, graph_files, run

pytestmark = pytest.mark.skipif(
    not os.environ.get("PATHPACK_INSTALL_TESTS"), reason="PATHPACK_INSTALL_TESTS is not set"
)


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_solves_on_ray(tmp_path, route):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    if route == "git":
        if not (PROJECT / ".git").exists():
            pytest.skip("not a git checkout")
        package = f"git+{PROJECT.as_uri()}"
    else:
        source = shutil.copytree(PROJECT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "out", "build"))
        run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, source])
        (package,) = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    run([*pip, "install", "--no-deps", "--target", site, package])

    graph = graph_files(tmp_path, 1000)
    outputs = ["--output", "paths.json", "--report", "paths.html"]
    command = [sys.executable, site / "bin/pathpack", "solve", *graph, "--method", "bp", "--shards", "2", *outputs]
    run(command, cwd=tmp_path, env={**os.environ, "PYTHONPATH": str(site)})
    assert list(site.glob("pathpack_dist/messages/__pycache__/*.nbi")), "the installed copy should be the one that ran"
    assert pp.Result.load(tmp_path / "paths.json").paths == pp.solve(pp.read(graph[0], graph[2]), method="bp").paths
