"""The shared primitives, against numpy on one thread."""

import threading
import time
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from partitioning import ArcList, NodeIndex, arrays, runs, threads
from partitioning.components import leaders
from partitioning.rows import file_by_tail


@pytest.fixture(params=[1, 2, 5])
def team(request, monkeypatch):
    monkeypatch.setattr(threads, "GRAIN", 16)
    monkeypatch.setattr(threads, "CHUNK", 256)
    with threads.Team(request.param).at_work():
        yield


@pytest.mark.parametrize("size", [0, 1, 31, 3000])
def test_sums_sorts_and_gathers_agree_with_numpy(team, size):
    source = np.random.default_rng(size)
    counts = source.integers(0, 4, size)
    start = runs.starts(counts)
    assert start.tolist() == [0, *np.cumsum(counts)]
    assert np.array_equal(runs.spread(counts, start), np.repeat(counts, counts))
    assert np.array_equal(runs.spans(start[:-1], counts), np.arange(start[-1]))
    for keys in 1, 200, 70_000:
        key = source.integers(0, keys, size)
        start, order = runs.sorted_into_runs(key, keys)
        assert np.array_equal(order, np.argsort(key, stable=True))
        assert np.array_equal(np.diff(start), np.bincount(key, minlength=keys))
    places = source.permutation(size)
    out = np.empty_like(counts)
    arrays.put(out, places, arrays.take(counts, places))
    assert np.array_equal(out, counts)
    assert np.array_equal(arrays.joined(np.array_split(counts, 7)), counts)
    table = np.column_stack([counts, places, counts])
    wide = np.empty(table.shape, np.int16)
    arrays.put(wide, places, np.asfortranarray(table[places]))
    assert np.array_equal(wide, table)
    assert np.array_equal(arrays.summed(counts, places, 4), np.bincount(counts, places, 4))
    assert np.array_equal(arrays.marked(counts > 1), np.flatnonzero(counts > 1))


@pytest.mark.parametrize("linked", [0.1, 0.3, 1.0])
def test_components_agree_with_networkx(team, linked):
    source, nodes = np.random.default_rng(0), 20_000
    links = np.where(source.random((2, nodes)) < linked, source.integers(nodes, size=(2, nodes)), -1).astype(np.int32)
    graph = nx.empty_graph(nodes)
    graph.add_edges_from((node, far) for own in links.tolist() for node, far in enumerate(own) if far >= 0)
    lowest = np.empty(nodes, int)
    for component in nx.connected_components(graph):
        lowest[list(component)] = min(component)
    assert np.array_equal(leaders(*links), lowest)


@pytest.mark.parametrize("is_sorted", [False, True])
def test_filing_keeps_the_best_of_each_repeat(team, is_sorted):
    tail, head, worth = np.random.default_rng(0).integers(0, 90, (3, 5000), np.int32)
    tail = np.sort(tail) if is_sorted else tail
    best = {}
    for arc in zip(tail.tolist(), head.tolist(), worth.tolist(), strict=True):
        best[arc[:2]] = max(best.get(arc[:2], 0), arc[2])
    lists = [ArcList(tail, head, worth).take(part) for part in (slice(1234), slice(1234, None))]
    rows = file_by_tail(lists, NodeIndex.all(90))
    filed = zip(np.repeat(np.arange(90), np.diff(rows.start)), rows.far, rows.worth, strict=True)
    assert list(filed) == [(*ends, value) for ends, value in sorted(best.items())]


def test_ranges_cover_every_item_once(team):
    start = runs.starts(np.array([0, 5000, 1, 0, 0, 7] * 20))
    ranges = threads.ranges(120, start, first=3)
    assert ranges[0][0] == 3 and ranges[-1][1] == 120 and len(ranges) > 1
    assert all(before[1] == after[0] for before, after in pairwise(ranges))


def test_jobs_run_side_by_side_and_a_job_shares_out_nothing():
    meeting = threading.Barrier(3, timeout=60)

    def job(_):
        meeting.wait()
        return threads.count()

    with threads.Team(3).at_work():
        assert threads.each(job, range(3)) == [1, 1, 1] and threads.count() == 3


def test_no_more_threads_run_than_there_are_cores():
    def job(_):
        time.sleep(0.001)
        return threading.get_ident()

    with threads.Team(16, cores=2).at_work():
        assert len(set(threads.each(job, range(64)))) <= 2 and threads.count() == 16


def test_after_an_error_no_job_is_begun_or_left_running():
    begun, ended = [], []

    def job(number):
        begun.append(number)
        if number == 1:
            raise ValueError("bad")
        time.sleep(0.01)
        ended.append(number)

    with threads.Team(2).at_work(), pytest.raises(ValueError, match="bad"):
        threads.each(job, range(10_000))
    assert len(ended) == len(begun) - 1 < 9_999
