"""Reading in pieces on shards gives what reading the whole does: the same graph, notes, warnings and errors."""

import gzip
import random

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import pathpack_dist as pp
from pathpack_dist.cluster.engine import InProcess
from pathpack_dist.cluster.loading import Loader
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.instance import unwrapped
from pathpack_dist.model.options import Options
from pathpack_dist.model.run import Run

pytestmark = pytest.mark.usefixtures("small_pieces")
LABELS = {"dense": str, "sparse": lambda x: str(x * 10**15 - 10**17), "text": lambda x: f"né{x}"}


def rows(labels="dense", count=2500):
    rng, label = random.Random(1), LABELS[labels]
    return [[label(rng.randrange(400)), label(rng.randrange(400)), str(rng.randint(-5, 300))] for _ in range(count)]


def text(table, delimiter="\t", end="\n"):
    return "".join(delimiter.join(row) + end for row in table)


def outcome(opener, path, shards, **options):
    """All that the user can see of a reading, and how many pieces the shards read."""
    run = Run(Options(shards=shards))
    try:
        loader = Loader(run, unwrapped(opener(path, root_fraction=0.1, **options)))
        held = Shards(InProcess(shards), run.clock)
        held.start()
        loader.load(held)
    except pp.InputError as error:
        return str(error), 0
    info, pieces = loader.info, sum(shard.get("pieces_read", 0) for shard in held.details["shards"])
    facts = loader.digest, info.labels.values.tolist(), info.arcs, info.dropped, info.no_weight
    return (*facts, sorted(info.notes)), pieces


def same(path, **options):
    """Gives the common outcome, and whether it was read in pieces."""
    whole, _ = outcome(pp.read, path, 1, **options)
    for shards in (1, 3):
        own, pieces = outcome(pp.open_graph, path, shards, **options)
        assert own == whole
    return whole, pieces > 1


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize(
    ("top", "delimiter", "end", "options"),
    [
        ("", "\t", "\n", {}),
        ("# a comment\n", " ", "\n", {"undirected": True}),
        ("\ufeffsource,target,weight\r\n", ",", "\r\n", {}),
        ("to;from;cost\n", ";", "\n", {"weight": "none"}),
    ],
)
def test_plain_text(write, labels, top, delimiter, end, options):
    assert same(write("g.csv", top + text(rows(labels), delimiter, end).rstrip()), **options)[1]


@pytest.mark.parametrize("labels", LABELS)
def test_gzip_and_folders(write, tmp_path, labels):
    table, header = rows(labels), "source\ttarget\tweight\n"
    assert isinstance(same(write("g.txt.gz", gzip.compress((header + text(table)).encode())))[0], tuple)
    (tmp_path / "parts").mkdir()
    for part in range(4):
        data = (header + text(table[part::4])).encode()
        write(f"parts/part-{part}.tsv{'.gz' * (part % 2)}", gzip.compress(data) if part % 2 else data)
    assert same(tmp_path / "parts")[1]


@pytest.mark.parametrize("labels", LABELS)
def test_parquet(tmp_path, labels):
    tail, head, weight = map(pa.array, zip(*rows(labels), strict=True))
    kind = pa.string() if labels == "text" else pa.int64()
    table = pa.table({"weight": weight.cast(pa.float32()), "source": tail.cast(kind), "target": head.cast(kind)})
    parquet.write_table(table, tmp_path / "g.parquet", row_group_size=150)
    (tmp_path / "parts").mkdir()
    for part in range(5):
        parquet.write_table(table.slice(part * 700, 700), tmp_path / f"parts/{part}.parquet")
    assert same(tmp_path / "g.parquet")[1] and same(tmp_path / "parts")[1]


@pytest.mark.parametrize("labels", ["dense", "text"])
@pytest.mark.parametrize(
    "line",
    [
        *("7", "7\t8\tmany", "7\t8\tnan", "7\t\t3", "7\t8\t1,5", "7\t8\t2.5", "007\t8\t1", "x\t8\t1", "2.0\t8\t1"),
        *("", "# late", "#7\t8\t1", '"7"\t8\t1', "source\ttarget\tweight", "7 8 1", "7\t8\t1\t9", f"{2**63}\t8\t1"),
    ],
)
def test_a_surprise_far_from_the_top(write, labels, line):
    table = rows(labels)
    same(write("g.txt", text([["source", "target", "weight"], *table[:2000], [line], *table[2000:]])))


@pytest.mark.parametrize("remark", ['"two\nlines"', '"a \\"b\\", c"', '"open'])
def test_an_awkward_quoted_cell_far_from_the_top(write, remark):
    table = [[*row, "x"] for row in rows()]
    table[2000][3] = remark
    whole, _ = same(write("g.csv", text([["source", "target", "weight", "note"], *table], ",")))
    assert isinstance(whole, str) == (remark == '"open')


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("kind", ["plain key", "end as key", "other columns", "flag", "pool", "matches"])
def test_folders_and_tables_that_are_more_than_arcs(tmp_path, kind, suffix):
    frame = (
        pd.DataFrame(rows(), columns=["source", "target", "weight"]).astype(int).drop_duplicates(["source", "target"])
    )
    for part in range(4):
        own, name = frame[frame.source % 4 == part], f"year={part}" if kind == "plain key" else "."
        if kind == "end as key":
            own, name = own.drop(columns="source"), f"source={part}"
        own = {
            "other columns": own.iloc[:, ::-1].assign(extra=1) if part == 3 else own,
            "flag": own.assign(compatible=own.weight > 9),
            "pool": own.assign(paired_recipient=own.get("source", 0)),
            "matches": own.assign(target=own.target + 400),
        }.get(kind, own)
        (path := tmp_path / "g" / name / f"{part}.{suffix}").parent.mkdir(parents=True, exist_ok=True)
        getattr(own, f"to_{suffix}")(path, index=False)
    whole, in_pieces = same(tmp_path / "g")
    assert isinstance(whole, tuple) and ("--pairs" in str(whole[-1])) == (kind == "matches")
    assert in_pieces or kind not in ("plain key", "matches")


def test_errors_name_the_file_and_the_line(write, tmp_path):
    table = rows()
    table[2222][2] = table[2400][2] = "many"
    assert "g.txt, line 2223: " in same(write("g.txt", text(table)))[0]
    (tmp_path / "parts").mkdir()
    for part in range(3):
        write(f"parts/{part}.txt", text(table[1000 * part :][:1000]))
    assert "2.txt, line 223: " in same(tmp_path / "parts")[0]
    assert "5,000" in same(write("snap.txt", "# Nodes: 400 Edges: 5000\n" + text(rows())))[0]
    ends = list(range(1000))
    parquet.write_table(
        pa.table({"source": ends, "target": [*ends[1:], None]}), tmp_path / "g.parquet", row_group_size=99
    )
    assert "row 1000" in same(tmp_path / "g.parquet")[0]


def test_real_exports(data):
    for path in sorted([*(data / "exports").iterdir(), *(data / "formats").iterdir(), *(data / "tables").iterdir()]):
        same(path)


@pytest.mark.parametrize("labels", ["dense", "text"])
def test_a_lazy_instance_solves_and_verifies_as_a_loaded_one(write, without_ray, labels):
    path, options = write("g.txt", text(rows(labels))), {"objective": "weight", "iterations": 50}
    lazy, loaded = (opener(path, root_fraction=0.1) for opener in (pp.open_graph, pp.read))
    result, expected = pp.solve(lazy, shards=3, **options), pp.solve(loaded, **options)
    assert (result.paths, result.weights, result.prices) == (expected.paths, expected.weights, expected.prices)
    assert pp.solve(lazy, method="greedy", orders=2).paths == pp.solve(loaded, method="greedy", orders=2).paths
    assert pp.verify(lazy, result.paths, objective="weight") == result.value
    assert pp.prove_bound(lazy, result.prices, objective="weight") == result.details["price_bound"]
    with pytest.raises(pp.InvalidSolution, match="there is no arc"):
        pp.verify(lazy, [[path[0], *path[:0:-1]] for path in result.paths])


def test_a_graph_that_cannot_fit_is_refused_before_it_is_read(write, monkeypatch):
    monkeypatch.setattr("pathpack_dist.cluster.engine.available_memory", lambda: 10_000)
    with pytest.raises(pp.InputError, match=r"on about [\d,]+ arcs .* needs about"):
        pp.solve(pp.open_graph(write("g.txt", text(rows()) + "broken\n"), root_fraction=0.1))
