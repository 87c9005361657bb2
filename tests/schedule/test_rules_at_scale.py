"""Rules and restarts on graphs whose exchanges are not listed, and on shards."""

import pytest

import pathpack_dist as pp
from tests.support import Crash, crash_after, graph_files, random_instance, skip_stages


@pytest.fixture(autouse=True)
def nothing_is_listed(monkeypatch):
    monkeypatch.setattr("pathpack_dist.schedule.refinement._MOST_ARCS", 0)


def covered(result):
    return {node for nodes in result.paths + result.cycles for node in nodes}


@pytest.mark.parametrize("options", [{}, {"max_cycle": 3, "objective": "weight"}, {"success_probability": 0.8}])
def test_required_nodes_are_served_alike_on_any_shards(without_ray, monkeypatch, options):
    skip_stages(monkeypatch, "_finish")
    instance, options = random_instance(3000, weighted=True), options | {"iterations": 150}
    free, other = pp.solve(instance, **options), pp.solve(instance, method="greedy", orders=1)
    required = sorted(covered(other) - covered(free))[:25]
    one, many = (pp.solve(instance, require=required, shards=shards, **options) for shards in (1, 3))
    assert (
        len(required) == 25 and set(required) <= covered(one) and (one.paths, one.cycles) == (many.paths, many.cycles)
    )
    assert one.value <= one.upper_bound <= free.upper_bound and one.gap < 0.02
    assert options.get("objective") is None or one.upper_bound < free.upper_bound


def test_a_conflict_in_a_large_graph_is_proven_and_named():
    star = [("hub", leaf) for leaf in ("x", "y")] + [("root", "hub")]
    others = [(f"r{at}", f"n{(at + step) % 500}") for at in range(500) for step in range(2)]
    instance = pp.Instance.from_arcs(star + others, ["root", *(f"r{at}" for at in range(500))])
    with pytest.raises(
        pp.InputError, match=r"at most 2 of the 3 can be, which is proven.* '[xy]', in favour of '[xy]'$"
    ):
        pp.solve(instance, require=["x", "y", "n7"])


@pytest.mark.parametrize("method", ["auto", "bp", "greedy", "picef"])
def test_rules_hold_on_a_file_that_the_shards_read(tmp_path, small_pieces, without_ray, method):
    graph, _, roots = graph_files(tmp_path, 600, degree=2)
    free = pp.solve(pp.open_graph(graph, roots), 3)
    rules = {"exclude": [path[-1] for path in free.paths[:20]], "forbid": [path[:2] for path in free.paths[20:40]]}
    result = pp.solve(pp.open_graph(graph, roots), 3, method=method, shards=3, **rules)
    assert covered(result).isdisjoint(rules["exclude"]) and not any(
        path[:2] in rules["forbid"] for path in result.paths
    )
    if method == "auto":
        assert (
            result.value
            == result.upper_bound
            == pp.solve(pp.read(graph, roots), 3, method="picef", **rules).value
            < free.value
        )
        pp.verify(
            pp.open_graph(graph, roots),
            result.paths,
            3,
            prices=result.prices,
            upper_bound=result.details["price_bound"],
            **rules,
        )
    for name, message in (("exclude", "is excluded"), ("forbid", "is forbidden")):
        with pytest.raises(pp.InvalidSolution, match=message):
            pp.verify(pp.open_graph(graph, roots), free.paths, 3, **{name: rules[name]})


@pytest.mark.parametrize("options", [{}, {"max_cycle": 3}])
def test_a_restart_changes_little_and_is_the_same_on_any_shards(without_ray, options):
    instance, options = random_instance(5000), options | {"iterations": 170}
    earlier = pp.solve(instance, **options)
    options |= {"exclude": [path[1] for path in earlier.paths[::100]], "seed": 5}
    one, many = (pp.solve(instance, start=earlier, shards=shards, **options) for shards in (1, 3))
    fresh = pp.solve(instance, **options)
    assert (one.paths, one.cycles) == (many.paths, many.cycles) and one.value > 0.998 * fresh.value
    kept = [sum(path in earlier.paths for path in own.paths) / len(earlier.paths) for own in (one, fresh)]
    assert kept[0] > 0.7 > 0.5 > kept[1]


def test_a_checkpoint_belongs_to_its_rules_and_resumes_with_them(tmp_path):
    instance = random_instance(2000)
    earlier = pp.solve(instance, method="greedy", orders=1)
    rules = {"start": earlier, "exclude": earlier.paths[0], "require": sorted(covered(earlier))[::40], "iterations": 60}
    rules["require"] = sorted(set(rules["require"]) - set(rules["exclude"]))
    with pytest.raises(Crash):
        pp.solve(instance, checkpoint=tmp_path, checkpoint_every=0, progress=crash_after(25), **rules)
    with pytest.raises(pp.InputError, match="other roots or rules"):
        pp.solve(instance, checkpoint=tmp_path, iterations=60)
    assert pp.solve(instance, checkpoint=tmp_path, **rules).paths == pp.solve(instance, **rules).paths


def test_a_snap_graph_is_repaired_with_no_messages(data):
    instance = pp.read(data / "snap/soc-Epinions1.txt.gz", data / "roots/soc-Epinions1.roots")
    earlier = pp.solve(instance)
    excluded = [path[1] for path in earlier.paths[::200]]
    fresh, again = pp.solve(instance, exclude=excluded), pp.solve(instance, exclude=excluded, start=earlier)
    assert (again.iterations, again.stop_reason) == (0, "repaired") and again.value >= 0.9995 * fresh.value
    assert len(again.details["changes"]["kept"]) >= 0.95 * len(earlier.paths)
