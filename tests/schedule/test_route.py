"""Which way an input goes, and that neither the way nor the gap that is asked for changes what it should not."""

import pytest

import pathpack_dist as pp
from tests.support import PROJECT, Crash, random_instance, treat_as_large


@pytest.mark.parametrize("level", ["nodes", "arcs", "weight"])
def test_a_small_input_is_closed_at_once_by_either_name(level):
    pool = pp.read(PROJECT / "examples/pool.json")
    named, ranked = (pp.solve(pool, 4, max_cycle=3, **{name: level}) for name in ("objective", "rank"))
    assert (named.value, named.status) == (ranked.value, "optimal")
    assert not named.iterations and "shards" not in named.details
    assert named.value <= pp.prove_bound(pool, named.prices, 4, max_cycle=3, objective=level) == named.price_bound


@pytest.mark.parametrize("seed", range(3))
def test_a_small_inputs_plan_is_the_same_on_shards_and_with_a_checkpoint(without_ray, tmp_path, seed):
    instance = random_instance(80, degree=5, seed=seed)
    alone = pp.solve(instance, max_cycle=3)
    for options in {"shards": 3}, {"checkpoint": tmp_path}, {"checkpoint": tmp_path}:
        other = pp.solve(instance, max_cycle=3, **options)
        assert (other.paths, other.cycles, other.upper_bound) == (alone.paths, alone.cycles, alone.upper_bound)


@pytest.mark.parametrize("gap", [0, 1e-5])
@pytest.mark.slow
def test_asking_for_a_narrow_gap_takes_every_step_of_the_default_first(gap):
    instance, default, narrow = random_instance(20_000, degree=4, weighted=True), [], []
    result = pp.solve(instance, objective="weight", progress=lambda now: default.append((now.value, now.upper_bound)))

    def listener(now):
        narrow.append((now.value, now.upper_bound))
        if len(narrow) == len(default):
            raise Crash

    with pytest.raises(Crash):
        pp.solve(instance, objective="weight", gap=gap, progress=listener)
    assert result.gap > gap and narrow[-1] == pytest.approx((result.value, result.upper_bound), rel=1e-12)


def test_a_small_input_goes_on_from_a_checkpoint_that_has_a_plan(monkeypatch, tmp_path):
    instance = random_instance(150, degree=4, weighted=True)
    options = {"objective": "weight", "checkpoint": tmp_path}
    with monkeypatch.context() as patch:
        treat_as_large(patch)
        first = pp.solve(instance, **options)
    again = pp.solve(instance, **options)
    assert (again.paths, again.iterations) == (first.paths, first.iterations) and first.iterations
