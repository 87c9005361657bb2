import csv
import errno
import json
import os
import shutil
from itertools import pairwise
from pathlib import Path

import pyarrow as pa
import pytest
from pyarrow import fs, parquet

import pathpack_dist as pp
from pathpack_dist.formats import object_stores
from pathpack_dist.formats.results import read_record

RELEASED = Path(__file__).parents[1] / "releases/1"
AWKWARD = [
    "=cmd()",
    "+1",
    "-x",
    "@a",
    "'quoted",
    "007",
    "NA",
    " pad ",
    "a,b",
    'say "hi"',
    "two\nlines",
    "cr\rhere",
    "\u4e2d",
    "#c",
]


def chain(labels):
    return pp.solve(pp.Instance.from_arcs(list(pairwise(labels)), labels[:1]), len(labels))


@pytest.mark.parametrize("suffix", ["json", "csv", "parquet"])
@pytest.mark.parametrize("labels", [AWKWARD, [-3, 2**63 - 1, 0], [2**64 - 1, 1]])
def test_labels_read_back_exactly(cli, tmp_path, suffix, labels):
    parquet.write_table(
        pa.table({"a": labels[:-1], "b": labels[1:]}, pa.schema(dict.fromkeys("ab", kind(labels)))), tmp_path / "g"
    )
    chain(labels).save(tmp_path / f"r.{suffix}")
    assert read_record(f"r.{suffix}")["paths"] == [list(map(str, labels)) if suffix == "csv" else labels]
    assert cli("verify", "g", f"r.{suffix}", "--roots-from-sources", "-K", len(labels))[0] == 0


def kind(labels):
    return pa.string() if isinstance(labels[0], str) else pa.int64() if labels[0] < 0 else pa.uint64()


def test_no_csv_cell_is_a_formula(tmp_path):
    chain(AWKWARD).save(tmp_path / "r.csv")
    with (tmp_path / "r.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell.lstrip().startswith(tuple("=+-@"))]


@pytest.mark.parametrize("suffix", ["json", "parquet"])
def test_a_whole_result_reads_back(tmp_path, suffix):
    result = pp.solve(pp.read(RELEASED / "pool.json"), 4, objective="weight")
    result.save(tmp_path / f"r.{suffix}")
    assert pp.Result.load(tmp_path / f"r.{suffix}") == result


def test_another_file_system(tmp_path, monkeypatch):
    bucket = fs.SubTreeFileSystem(str(tmp_path), fs.LocalFileSystem())
    monkeypatch.setattr(object_stores, "file_system", lambda uri: (bucket, uri.removeprefix("test://")))
    (tmp_path / "in").mkdir()
    shutil.copy(RELEASED / "pool.json", tmp_path / "in")
    for _ in range(2):
        result = pp.solve(pp.read("test://in/pool.json"), checkpoint="test://in")
        result.save("test://in/r.parquet")
        assert pp.Result.load("test://in/r.parquet") == result
    assert sorted(os.listdir(tmp_path / "in")) == ["checkpoint.zip", "pool.json", "r.parquet"]


def test_a_failed_write_leaves_the_earlier_file(write, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path, result = write("r.json", "earlier"), chain([1, 2])
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(pp.PathpackError, match=r"r\.json: cannot write it: No space left"):
        result.save(path)
    assert path.read_text() == "earlier" and list(tmp_path.iterdir()) == [path]


def test_a_later_format_is_refused(write):
    with pytest.raises(pp.InputError, match="format version is 6"):
        pp.Result.load(write("r.json", json.dumps({"format_version": 6, "paths": []})))


class TestFilesOfFormatVersion1:
    """These were written by the first release. Never rewrite them: add a folder for a new version."""

    @pytest.mark.parametrize("suffix", ["json", "csv", "parquet"])
    def test_results_open(self, cli, suffix):
        status, out, _ = cli("verify", RELEASED / "pool.json", RELEASED / f"result.{suffix}", "--objective", "weight")
        expected = json.loads((RELEASED / "result.json").read_text())
        assert status == 0 and f"worth {expected['value']:,.0f} in weight" in out
        if suffix != "csv":
            result = pp.Result.load(RELEASED / f"result.{suffix}")
            assert all(getattr(result, key) == expected[key] for key in expected.keys() - {"format_version"})

    def test_a_checkpoint_taken_in_mid_sweep_resumes(self, tmp_path, caplog):
        shutil.copy(RELEASED / "checkpoint.zip", tmp_path)
        instance = pp.read(RELEASED / "pool.json")
        result = pp.solve(instance, 4, method="bp", iterations=8, objective="weight", checkpoint=tmp_path)
        assert "at sweep 3" in caplog.text
        assert result.paths == pp.solve(instance, 4, method="bp", iterations=8, objective="weight").paths
