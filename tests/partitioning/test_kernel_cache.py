"""The disk cache of compiled kernels, on a package of two files, each run in a process of its own."""

import os
import sys

import pytest

from tests.support import run

PROGRAM = """
from partitioning import kernel_cache
from toy.outer import outer
print(outer(1), sum(outer.stats.cache_hits.values()), len(kernel_cache.unsaved))
"""
NO_SPACE = "import resource, signal; signal.signal(25, signal.SIG_IGN); resource.setrlimit(1, (2000, 2000))"


@pytest.fixture
def toy(tmp_path):
    """Gives a function that runs the kernel, and gives its result, its cache hits and its failures to save."""
    (package := tmp_path / "toy").mkdir()
    (package / "__init__.py").touch()
    (package / "inner.py").write_text("from partitioning.jit import helper\n@helper\ndef inner(x): return x + 1\n")
    (package / "outer.py").write_text(
        "from partitioning.jit import kernel\nfrom toy.inner import inner\n@kernel\ndef outer(x): return inner(x)\n"
    )

    def call(before="", **variables):
        environment = {**os.environ, "NUMBA_CACHE_DIR": "", **variables}
        done = run([sys.executable, "-B", "-c", before + PROGRAM], cwd=tmp_path, env=environment)
        return tuple(map(int, done.stdout.split()))

    return call


def upgrade(folder):
    path = folder / "toy/inner.py"
    path.write_text(path.read_text().replace("+ 1", "+ 2"))


def test_a_change_to_a_helper_in_another_file_is_noticed(toy, tmp_path):
    assert [toy(), toy()] == [(2, 0, 0), (2, 1, 0)]
    upgrade(tmp_path)
    assert toy() == (3, 0, 0)


@pytest.mark.parametrize(
    ("pattern", "damage"), [("*.nb?", lambda _: b""), ("*.nbc", lambda x: x.replace(b"ELF", b"elf"))]
)
def test_damage_costs_one_recompile(toy, tmp_path, pattern, damage):
    toy()
    for path in tmp_path.rglob(pattern):
        path.write_bytes(damage(path.read_bytes()))
    assert [toy(), toy()] == [(2, 0, 0), (2, 1, 0)]


def test_a_failed_write_is_not_fatal_and_revives_no_old_code(toy, tmp_path):
    toy()
    upgrade(tmp_path)
    assert [toy(NO_SPACE), toy()] == [(3, 0, 1), (3, 0, 0)]


def test_a_read_only_install_and_home_keep_their_kernels_in_a_private_temporary_folder(toy, tmp_path):
    (tmp_path / "toy/__pycache__").touch()  # a file in a folder's place stops even root
    closed = {"HOME": os.devnull, "XDG_CACHE_HOME": os.devnull, "TMPDIR": str(tmp_path)}
    assert [toy(**closed), toy(**closed)] == [(2, 0, 0), (2, 1, 0)]
    next(tmp_path.glob("pathpack-kernels-*")).chmod(0o777)
    assert toy(**closed) == (2, 0, 1)


def test_the_installed_kernels_serve_where_nothing_can_be_written(toy, tmp_path):
    (tmp_path / "toy/__pycache__").touch()
    (tmp_path / f"pathpack-kernels-{os.getuid()}").touch()
    closed = {"HOME": os.devnull, "XDG_CACHE_HOME": os.devnull, "TMPDIR": str(tmp_path)}
    assert toy(NUMBA_CACHE_DIR=str(tmp_path / "build")) == (2, 0, 0)
    (installed,) = (path.parent for path in (tmp_path / "build").rglob("outer.*.nbi"))
    install = f"from partitioning import numba_cache; numba_cache._INSTALLED = {str(installed)!r}"
    assert [toy(**closed), toy(install, **closed)] == [(2, 0, 1), (2, 1, 0)]


@pytest.mark.parametrize("name", ["_CacheLocator", "CacheImpl._locator_classes", "Cache._load_overload"])
def test_a_private_name_that_numba_has_lost_costs_only_the_cache(toy, name):
    assert toy(f"from numba.core import caching; del caching.{name}")[:2] == (2, 0)


def test_the_notice_promises_once_only_when_that_is_true(monkeypatch, caplog):
    from partitioning import kernel_cache
    from pathpack_dist.schedule import warmup

    monkeypatch.setattr(kernel_cache, "unsaved", ["no folder for them is writable"])
    with caplog.at_level("INFO", "pathpack"):
        warmup._announce_compiling()
        warmup.warm_up.__wrapped__("greedy")
    assert "once" not in caplog.text and "every run compiles them; set NUMBA_CACHE_DIR" in caplog.text
