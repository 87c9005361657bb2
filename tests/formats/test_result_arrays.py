"""A solve's result holds its paths as arrays, and must behave as if they were lists."""

import dataclasses
import json
import pickle

import numpy as np
import pytest

import pathpack_dist as pp
from pathpack_dist.formats import output_tables, results
from pathpack_dist.model.labels import Labels
from pathpack_dist.model.ragged import Ragged
from tests.support import random_instance

LONG_FIELDS = ("paths", "cycles", "weights", "cycle_weights")


def solved():
    return pp.solve(random_instance(300, weighted=True), 3, max_cycle=2, objective="weight")


def test_the_long_fields_are_plain_lists_when_read():
    result = solved()
    for name in LONG_FIELDS:
        lists = getattr(result, name)
        assert lists and type(lists) is list and getattr(result, name) is lists
        assert {type(own) for own in lists} == {list}
        assert {type(item) for own in lists for item in own} <= {int, float}


def test_copies_are_equal():
    result = solved()
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result == dataclasses.replace(copy) and copy.prices == result.prices
    assert json.loads(json.dumps(dataclasses.asdict(solved())))["paths"] == result.paths
    assert dataclasses.replace(result, paths=result.paths[1:]) != result


@pytest.mark.parametrize("suffix", ["json", "csv", "parquet"])
def test_a_result_is_written_a_few_lists_at_a_time(tmp_path, monkeypatch, suffix):
    result, most, made = solved(), 7, [0]
    tolist = Ragged.tolist
    with monkeypatch.context() as patch:
        patch.setattr(Ragged, "tolist", lambda lists: made.append(len(lists)) or tolist(lists))
        patch.setattr(results, "_LISTS_AT_ONCE", most)
        patch.setattr(output_tables, "_ROWS_AT_ONCE", most)
        result.save(tmp_path / f"pieces.{suffix}")
    assert max(made) <= most < len(result.paths)

    as_lists = dataclasses.replace(result)
    as_lists.save(tmp_path / f"whole.{suffix}")
    record = results.read_record(tmp_path / f"pieces.{suffix}")
    assert record == results.read_record(tmp_path / f"whole.{suffix}")
    assert (record["weights"], record["cycle_weights"]) == (result.weights, result.cycle_weights)


@pytest.mark.parametrize("lowest", [0, -(2**31), 2**31 - 150, 2**63])
def test_labels_come_back_whole_however_they_were_held(tmp_path, small_pieces, lowest):
    ends = np.random.default_rng(0).integers(1, 300, (2000, 2)).tolist()
    arcs = [(lowest + tail, lowest + head) for tail, head in ends] + [(lowest, lowest + 1)]
    (tmp_path / "g.txt").write_text("".join(f"{tail} {head}\n" for tail, head in arcs))
    roots = [lowest + root for root in range(0, 300, 7)]
    result = pp.solve(pp.open_graph(tmp_path / "g.txt", roots), iterations=5)
    assert result.paths and result.paths == pp.solve(pp.Instance.from_arcs(arcs, roots), iterations=5).paths
    assert str(result.to_arrow()["node"].type) == ("uint64" if lowest == 2**63 else "int64")


@pytest.mark.parametrize("copies", [1, 10_000])
def test_a_label_out_of_range_is_not_taken_for_another(copies):
    labels = Labels.compact(np.array([0, 5, 9]))
    wanted = np.tile([5, 2**32 + 5, -(2**32) + 9, 6, 9, 10, -1, 0], copies)
    assert labels.find(wanted).tolist() == [1, -1, -1, -1, 2, -1, -1, 0] * copies
