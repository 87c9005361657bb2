"""A graph with locality: what a shard holds and is sent, and local search over its clusters."""

import networkx as nx
import numpy as np
import pytest

import pathpack_dist as pp
from pathpack_dist.cluster import loading, splitting
from pathpack_dist.cluster.engine import InProcess
from pathpack_dist.shard.parcels import size
from tests.support import skip_stages

NODES = 8100


@pytest.fixture(scope="module")
def arcs():
    """A grid with shuffled labels, some arcs missing, and weights."""
    source, grid = np.random.default_rng(0), nx.convert_node_labels_to_integers(nx.DiGraph(nx.grid_2d_graph(90, 90)))
    ends = source.permutation(NODES)[np.array(grid.edges)]
    return np.column_stack([ends, source.integers(1, 9, len(ends))])[source.random(len(ends)) < 0.8]


def small_regions(monkeypatch):
    for module in "cluster.splitting", "primal.regions":
        monkeypatch.setattr(f"pathpack_dist.{module}.REGION_NODES", 1500)


def arrays_in(value, seen):
    if isinstance(value, np.ndarray):
        yield value
    elif id(value) not in seen:
        seen.add(id(value))
        is_ours = type(value).__module__.startswith(("pathpack_dist", "partitioning"))
        items = value if isinstance(value, tuple | list) else value.values() if isinstance(value, dict) else ()
        for item in [*items, *(getattr(value, "__dict__", {}).values() if is_ours else ())]:
            yield from arrays_in(item, seen)


@pytest.mark.parametrize("max_cycle", [0, 4])
def test_local_search_is_shared_out_and_the_same_on_any_shards(arcs, without_ray, monkeypatch, max_cycle):
    skip_stages(monkeypatch, "_finish")
    instance = pp.Instance.from_arcs(arcs, root_fraction=0.1)
    options = {"objective": "weight", "iterations": 45, "max_cycle": max_cycle}
    whole = pp.solve(instance, **options)
    small_regions(monkeypatch)
    one, *many = (
        pp.solve(instance, shards=shards, partitioner=partitioner, **options)
        for shards, partitioner in ((1, "auto"), (3, "blobs"), (5, "auto"))
    )
    assert all((one.paths, one.cycles, one.prices) == (own.paths, own.cycles, own.prices) for own in many)
    assert one.paths != whole.paths and one.value > 0.995 * whole.value


def test_a_hurried_run_looks_for_no_clusters(arcs, monkeypatch):
    small_regions(monkeypatch)
    cluster, searches = splitting._cluster, []
    monkeypatch.setattr(splitting, "_cluster", lambda *given: searches.append(1) or cluster(*given))
    monkeypatch.setattr(loading, "_HURRIED", 1e12)
    instance = pp.Instance.from_arcs(arcs, root_fraction=0.1)
    assert pp.solve(instance, gap=0.1, time_limit=600).value > 0 and not searches
    assert pp.solve(instance, gap=0.1).value > 0 and searches


def test_a_shard_gets_and_keeps_no_value_for_every_node(arcs, without_ray, small_pieces, monkeypatch, tmp_path):
    """But for the owners, and which nodes are roots."""
    skip_stages(monkeypatch, "_finish")
    small_regions(monkeypatch)
    np.savetxt(tmp_path / "g.txt", arcs, "%d")
    graph, step, strays, sent = pp.open_graph(tmp_path / "g.txt", root_fraction=0.1), InProcess._step, set(), []
    earlier = pp.solve(graph, max_cycle=3, iterations=5)

    def watched(engine, ops):
        step(engine, ops)
        shard, name = engine.members[0], ops[0].maker.__name__
        sent.append(size(ops[0].args) * (name not in ("take_place", "count_cut", "move")))
        if name not in ("look_ahead", "spread", "reprice", "sweep") and hasattr(shard, "place"):
            own = arrays_in(shard, set())
            whole = [x for x in own if {NODES - 1, NODES, NODES + 1} & set(x.shape) and x is not shard.place.owner]
            strays.update(name for x in whole if x is not shard.is_root)

    monkeypatch.setattr(InProcess, "_step", watched)
    result = pp.solve(graph, max_cycle=3, iterations=45, shards=8, start=earlier, exclude=earlier.cycles[0])
    assert not strays and 0 < max(sent) < 2 * NODES
    assert max(shard["ghosts"] for shard in result.details["shards"]) < NODES / 10
