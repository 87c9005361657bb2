"""Local search in turns, whose proposals are made side by side."""

import numpy as np
import pytest

import pathpack_dist as pp
from partitioning.threads import Team
from pathpack_dist.cluster.loading import loaded
from pathpack_dist.instance import in_memory
from pathpack_dist.model.options import Options
from pathpack_dist.shard.local_search import LocalSearch
from pathpack_dist.shard.ops import shuffle
from tests.support import random_instance

WORK = 200  # for each node


def searched(problem, terms, threads, in_turns):
    """The packing after each of a few slices of work."""
    with Team(threads).at_work():
        search = LocalSearch(problem, terms, problem.empty_packing().next_arc, 5, in_turns)
        packings = [search.packing()]
        for _ in range(4):
            search.run(WORK * problem.nodes // 4)
            packings.append(search.packing())
    return packings


@pytest.mark.parametrize(("objective", "max_nodes"), [("nodes", 5), ("weight", 3), ("weight", 9)])
def test_turns_keep_a_packing_never_lose_and_do_about_as_well(monkeypatch, objective, max_nodes):
    monkeypatch.setattr("pathpack_dist.shard.local_search._PROPOSED_ENTRIES", 50)
    run, shards = loaded(in_memory(random_instance(3000, 5, weighted=True)), Options(max_nodes, objective=objective))
    problem = shards.gathered(shuffle.queue_whole())
    alone, shared = (searched(problem, run.terms, threads, in_turns=True) for threads in (1, 3))
    assert np.array_equal(alone[-1].next_arc, shared[-1].next_arc)
    values = [packing.value for packing in shared]
    assert values == sorted(values)
    arcs = shared[-1].next_arc[shared[-1].next_arc >= 0]
    on_paths, places = problem.steps(shared[-1].next_arc)
    assert sorted(on_paths) == sorted(arcs) and places.max() < max_nodes - 1
    assert len(set(problem.graph.head[arcs])) == len(arcs)
    in_a_row = searched(problem, run.terms, 1, in_turns=False)[-1].value
    assert values[-1] - values[0] > 0.9 * (in_a_row - values[0])


@pytest.mark.parametrize("max_cycle", [0, 3])
def test_a_solve_in_turns_is_the_same_on_any_shards_and_threads(without_ray, monkeypatch, max_cycle):
    instance = random_instance(4000, degree=6, weighted=True)
    options = {"objective": "weight", "iterations": 50, "max_cycle": max_cycle}
    in_a_row = pp.solve(instance, **options)
    monkeypatch.setattr("pathpack_dist.primal.local_search.TURN_NODES", 0)
    one, many = (pp.solve(instance, shards=count, threads=count, **options) for count in (1, 3))
    assert (one.paths, one.cycles) == (many.paths, many.cycles) and one.paths != in_a_row.paths
    assert one.value > 0.997 * in_a_row.value
