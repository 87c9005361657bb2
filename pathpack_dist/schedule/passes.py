"""One pass of a method over an input, on the shards."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from pathpack_dist.baselines import greedy, kep, pcd, picef
from pathpack_dist.cluster.loading import Loader
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.model.errors import PathpackError
from pathpack_dist.model.findings import Claim, Findings, Outcome, Plan, Proof
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.run import Run
from pathpack_dist.model.terms import TOLERANCE
from pathpack_dist.recovery.supervisor import UNTRIED, Method, supervised
from pathpack_dist.schedule import auto, bp
from pathpack_dist.schedule.warmup import rehearse, warm_up
from pathpack_dist.shard.ops import shuffle

# Verifying and writing the answer take about this long. Reducing the graph shows how quick the machine is.
_SECONDS_PER_NODE = 1e-6
_RESERVE_PER_REDUCTION = 0.7


def _on_the_driver(baseline: Callable[[Run, Problem], str]) -> Method:
    return lambda run, shards: baseline(run, shards.gathered(shuffle.queue_whole()))


_METHODS: dict[str, Method] = {
    "auto": auto.solve,
    "bp": bp.solve,
    "greedy": _on_the_driver(greedy.solve),
    "picef": picef.solve,
    "pcd": _on_the_driver(pcd.solve),
    "kep": _on_the_driver(kep.solve),
}


@contextmanager
def on_shards(
    run: Run, loader: Loader, on_loaded: Callable[[], object], is_small: Callable[[], bool] = lambda: False
) -> Iterator[Findings]:
    """Gives what the run's method finds, which may miss required nodes. The shards last until the block ends, so that
    the plan can be checked against their rows.

    `on_loaded` is called once the input has been read, and from then on there is always an answer to give. If the
    input then `is_small`, the method is not run, unless a checkpoint holds some of its work.
    """
    options = run.options
    has_cycles = options.max_cycle > 0
    with run.clock.compiling():
        warm_up(options.method, options.shards != 1 and bool(options.shards or options.address), has_cycles)

    def begin() -> None:
        by_size = _SECONDS_PER_NODE * run.summary.size.nodes
        run.clock.reserve += min(by_size, _RESERVE_PER_REDUCTION * run.clock.seconds["reduce"])
        on_loaded()

    def method(run: Run, shards: Shards) -> str:
        is_resumed = run.state.best.value > 0
        return UNTRIED if not is_resumed and is_small() else _METHODS[options.method](run, shards)

    try:
        with supervised(method, run, loader, partial(rehearse, options.method, has_cycles), begin) as reason:
            yield _findings(run, reason)
    finally:
        loader.forget_shards()


def _findings(run: Run, reason: str) -> Findings:
    state = run.state
    if run.value > run.bound * (1 + TOLERANCE):
        raise PathpackError(f"internal error: claimed {run.value} of {run.bound}")
    run.details["usable_arcs"] = run.summary.size.arcs
    plan = Plan(state.best.child, run.summary.copies, [Claim(run.value, TOLERANCE * abs(run.value))])
    found = Findings(plan, [Outcome(run.bound, run.is_optimal)], reason, sweeps=state.sweeps)
    if run.options.method != "auto":
        return found
    run.details.update(rounds=[earlier._asdict() for earlier in state.rounds], price_steps=state.price_steps)
    proof = _best_proof(run)
    return found._replace(proof=proof, bound_from="exact finish" if run.bound < proof.bound else "prices")


def _best_proof(run: Run) -> Proof:
    """That of counting, of the best prices over walks, or of the best with odd sets."""
    state, scale = run.state, run.terms.scale
    bound, by_entries = run.summary.counting_bound()
    if state.certificate and state.certificate.bound < min(bound, state.price_bound):
        prices, sets, bound = state.certificate
        proof = Proof(prices, sets._replace(price=np.multiply(sets.price, scale, dtype=float)), bound, scale)
    elif state.prices is not None and state.price_bound < bound:
        proof = Proof(state.prices, None, state.price_bound, scale)
    else:
        proof = Proof(run.summary.best_entries * by_entries, None, bound)
    return proof._replace(scaled=proof.scaled[: run.summary.copies.nodes], bound=run.terms.round_down(proof.bound))
