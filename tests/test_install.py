"""The installed package, away from the checkout. PATHPACK_INSTALL_TESTS=1 runs these, as they need a package index."""

import os
import shutil
import sys
import tomllib
from importlib import metadata

import pytest
from packaging.requirements import Requirement

import pathpack_dist as pp
from tests.support import PROJECT, graph_files, run


def test_highs_shares_no_library_with_or_tools():
    """Before 1.16 both ship a libhighs.so.1, and whichever is imported second fails."""
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    (highs,) = (need for need in map(Requirement, project["dependencies"]) if need.name == "highspy")
    assert not list(highs.specifier.filter(["1.11.0", "1.14.0", "1.15.0", "1.15.1"]))
    assert not [file for file in metadata.files("highspy") if "libhighs" in file.name]


def test_an_intel_mac_is_asked_for_nothing_that_has_no_wheel_there():
    needs = list(map(Requirement, tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]["dependencies"]))

    def allows(machine, name, version):
        place = {"sys_platform": "darwin", "platform_machine": machine}
        own = [need for need in needs if need.name == name and (not need.marker or need.marker.evaluate(place))]
        return bool(own) and all(version in need.specifier for need in own)

    assert allows("arm64", "ray", "2.61") and allows("arm64", "numba", "0.63") and allows("x86_64", "numba", "0.62.1")
    assert not allows("x86_64", "ray", "2.61") and not allows("x86_64", "numba", "0.63")


@pytest.mark.skipif(not os.environ.get("PATHPACK_INSTALL_TESTS"), reason="PATHPACK_INSTALL_TESTS is not set")
def test_an_installed_copy_solves_on_ray(tmp_path):
    """From a wheel of the files that git has. To save a minute, the build is handed all the kernels but one."""
    pip, source, ignored = [sys.executable, "-m", "pip", "--quiet"], tmp_path / "source", shutil.ignore_patterns
    if (PROJECT / ".git").exists():
        run(["git", "clone", "--quiet", PROJECT, source])
    else:
        shutil.copytree(PROJECT, source, ignore=ignored(".*", "out", "build", "compiled"))
    if (PROJECT / "partitioning/compiled").exists():
        shutil.copytree(
            PROJECT / "partitioning/compiled", source / "partitioning/compiled", ignore=ignored("recourse.*")
        )
    run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, source])
    (package,) = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    run([*pip, "install", "--no-deps", "--target", site, package])

    graph = graph_files(tmp_path, 1000)
    outputs = ["--output", "paths.json", "--report", "paths.html"]
    command = [sys.executable, site / "bin/pathpack", "solve", *graph, "--gap", "0.05", "--shards", "2", *outputs]
    run(
        command, cwd=tmp_path, env={**os.environ, "PYTHONPATH": str(site), "PYTHONPYCACHEPREFIX": str(tmp_path / "pyc")}
    )
    assert any("site" in path.parts for path in tmp_path.glob("pyc/**/kernels/sweep*.pyc")), "that copy should have run"
    assert list(site.glob("partitioning/compiled/recourse.*.nbi")) and not list(site.rglob("__pycache__/*.nbi"))
    assert pp.Result.load(tmp_path / "paths.json").paths == pp.solve(pp.read(graph[0], graph[2]), gap=0.05).paths
