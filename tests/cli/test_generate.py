import pytest
from pyarrow import parquet

import pathpack_dist as pp
from tests.formats.helpers import arcs_of

RECIPE = ["generate", "--nodes", 3000, "--seed", 4]


def test_blocks_weights_and_parts_all_give_the_same_arcs(cli, tmp_path, monkeypatch):
    assert cli(*RECIPE, "-o", "plain")[0] == 0
    monkeypatch.setattr("pathpack_dist.model.generate.BLOCK", 100)
    assert cli(*RECIPE, "--weights", -2, 5, "-o", "text")[0] == 0
    assert cli(*RECIPE, "--weights", -2, 5, "--parts", 7, "-o", "parts")[0] == 0
    plain, text = (arcs_of(pp.read(f"{name}.txt", f"{name}.roots")) for name in ("plain", "text"))
    assert arcs_of(pp.read("parts", "parts.roots")) == text and list(text) == list(plain)
    assert set(text.values()) == set(range(-2, 6))
    assert len({(tmp_path / f"{name}.roots").read_text() for name in ("plain", "text", "parts")}) == 1
    sizes = [parquet.read_metadata(part).num_rows for part in (tmp_path / "parts").iterdir()]
    assert len(sizes) == 7 and min(sizes) > 0.8 * max(sizes)


def test_earlier_parts_are_replaced_and_other_files_never(cli, tmp_path):
    for parts in (9, 2):
        assert cli(*RECIPE, "--parts", parts, "-o", "g")[0] == 0
    assert sorted(path.name for path in tmp_path.rglob("*")) == [
        "g",
        "g.roots",
        "part-00000.parquet",
        "part-00001.parquet",
    ]
    (tmp_path / "g/notes.txt").write_text("mine")
    status, _, err = cli(*RECIPE, "--parts", 3, "-o", "g")
    assert status == 2 and "notes.txt, which would be lost" in err and (tmp_path / "g/notes.txt").exists()


@pytest.mark.parametrize("options", [("--weights", 5, 1), ("--weights", 0, 10**17), ("--parts", 0)])
def test_bad_options(cli, tmp_path, options):
    status, _, err = cli(*RECIPE, *options, "-o", "g")
    assert status == 2 and options[0] in err and not list(tmp_path.iterdir())
