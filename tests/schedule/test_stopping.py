import os
import signal
import sys

import numpy as np
import psutil
import pytest

import pathpack_dist as pp
from pathpack_dist.cluster import engine
from pathpack_dist.model import memory
from pathpack_dist.model.options import METHODS
from tests.support import PROJECT, random_instance, run, time_up_after


@pytest.fixture(scope="module")
def hard():
    return random_instance(3000, degree=3, mutual=0)  # which nothing proves optimal


@pytest.mark.parametrize("method", ["auto", "bp"])
def test_the_warm_up_leaves_nothing_to_compile(method):
    """Or a time limit would pay for it."""
    program = f"""
import gc, numba, pathpack_dist as pp
from pathpack_dist.cluster import ray_session
from pathpack_dist.schedule.warmup import warm_up
from pathpack_dist.primal import regions
from tests.support import random_instance, time_up_after
def loaded():
    kernels = (each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher)
    return {{(kernel.__name__, types) for kernel in kernels for types in kernel.signatures}}
warm_up("{method}", True)
before, regions.MOST_ARCS, ray_session.TRACED = loaded(), 2000, ((0, 0), (0, 0))
pp.solve(random_instance(2000, degree=6, weighted=True), method="{method}", objective="weight", iterations=45, shards=2)
assert before and loaded() == before, loaded() - before
"""
    run([sys.executable, "-c", program], cwd=PROJECT)


def test_a_gap_stops_the_run_early(hard):
    result = pp.solve(hard, gap=0.05)
    assert result.stop_reason == "gap" and result.gap <= 0.05 and result.iterations < 400


@pytest.mark.parametrize(("method", "iterations"), [("auto", 1), ("auto", 7), ("auto", 83), ("bp", 1), ("bp", 7)])
def test_iterations_counts_sweeps(hard, method, iterations):
    assert pp.solve(hard, method=method, iterations=iterations).iterations == iterations


def test_bp_stops_at_a_fixed_point():
    result = pp.solve(pp.Instance.from_arcs([(0, 1), (1, 2)], [0]), method="bp")
    assert (result.stop_reason, result.value) == ("fixed_point", 3) and result.iterations < 10


def test_an_easy_input_needs_no_sweep():
    result = pp.solve(pp.Instance.from_arcs([(-root, root) for root in range(1, 500)], roots_from_sources=True))
    assert (result.status, result.iterations) == ("optimal", 0)


@pytest.mark.parametrize("method", METHODS)
def test_roots_that_reach_nothing_give_an_empty_answer(method):
    result = pp.solve(pp.Instance.from_arcs([(1, 0), (1, 2)], [0]), method=method)
    assert (result.paths, result.value) == ([], 0) and result.gap in (0, None)


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_ends_every_method_with_a_valid_answer(hard, monkeypatch, method):
    """No method could end by itself here: the orders are endless, and no machine proves this graph in the time."""
    options = {"orders": 10**9, "time_limit": 0.7} if method in ("bp", "greedy") else {"time_limit": 0.7}
    result = pp.solve(hard, method=method, **time_up_after(monkeypatch, 20) if method == "auto" else options)
    assert result.stop_reason == "time_limit"
    assert pp.verify(hard, result.paths) == result.value
    assert method in ("bp", "greedy") or result.upper_bound >= result.value
    assert not [child for child in psutil.Process().children() if "serve()" in " ".join(child.cmdline())]


def test_greedy_can_be_stopped_inside_one_roots_search():
    """That search would never end."""
    result = pp.solve(instance := random_instance(2000, degree=4), 1000, method="greedy", time_limit=0.5)
    assert result.stop_reason == "time_limit" and pp.verify(instance, result.paths, 1000) == result.value > 0


def test_ctrl_c_returns_the_best_so_far_with_its_bound(hard):
    sent = []

    def interrupt(progress):
        if progress.iterations > 50 and not sent:
            sent.append(progress.value)
            os.kill(os.getpid(), signal.SIGINT)

    result = pp.solve(hard, progress=interrupt)
    assert result.stop_reason == "interrupted" and sent[0] <= result.value < result.upper_bound
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_huge_cap_works_on_a_small_graph():
    chain = np.column_stack([np.arange(300), np.arange(1, 301)])
    result = pp.solve(pp.Instance.from_arcs(chain, [0]), 10**12)
    assert (result.value, result.status, result.max_nodes) == (301, "optimal", 10**12)


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        ("bp", r"K = 1,000 on .* needs about \d+ MiB"),
        *((name, r"[\d,]+ variables.* needs about") for name in ("pcd", "kep", "picef")),
    ],
)
def test_what_cannot_fit_is_refused_with_its_size(hard, monkeypatch, method, cause):
    for module in (memory, engine):
        monkeypatch.setattr(module, "available_memory", lambda: 20 * 2**20)
    with pytest.raises(pp.InputError, match=cause):
        pp.solve(hard, 1000 if method == "bp" else 5, method=method)


@pytest.mark.parametrize(
    "options",
    [
        {"max_nodes": 1},
        {"max_nodes": 2.5},
        {"method": "best"},
        {"success_probability": 0},
        {"success_probability": 0.5, "method": "kep"},
        {"time_limit": float("nan")},
        {"gap": 5},
        {"shards": 0},
        {"checkpoint": "x", "method": "greedy"},
    ],
)
def test_bad_options_are_refused(hard, options):
    with pytest.raises(pp.InputError):
        pp.solve(hard, **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"time_limit": 1e-3}, "the time limit"),
        ({"time_limit": 1e-3, "rank": "arcs,nodes"}, "the time limit"),
        ({"iterations": 1}, "--iterations"),
    ],
)
def test_a_run_that_is_cut_short_of_its_gap_says_so(caplog, options, cause):
    assert pp.solve(random_instance(3000), 4, gap=1e-5, **options).status == "feasible"
    assert "short of the gap of 0.001%" in caplog.text and cause in caplog.text


def test_a_run_that_reaches_its_gap_is_silent(caplog):
    assert pp.solve(random_instance(3000), gap=0.1).stop_reason == "gap" and not caplog.text
