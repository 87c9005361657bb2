"""The two stages whose bounds rest on odd sets. Each leaves its certificate in the run's state."""

import numpy as np

from pathpack_dist.cluster.cycles import gather_swaps
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.dual.tightening import tighten
from pathpack_dist.exact.matching import maximum_matching
from pathpack_dist.model.odd_sets import Certificate, OddSets
from pathpack_dist.model.run import Run
from pathpack_dist.model.stages import Tightening
from pathpack_dist.primal.repair import salvage


def match_swaps(run: Run, shards: Shards, most: int) -> None:
    """Unless they are more than `most`."""
    summary, worth = run.summary, run.summary.largest_worth

    def offer(mate: np.ndarray) -> None:
        run.offer(summary.solution(mate, np.where(mate >= 0, worth, 0.0)))
        run.clock.check()

    with run.clock.timing("exact"), shards.unstoppable():
        if (swaps := gather_swaps(shards, most)) is None:
            return
        if run.earlier:
            run.offer(salvage(summary, shards, run.earlier.child))
        proof = maximum_matching(swaps, run.state.best.child, offer)
    _keep(run, proof._replace(bound=proof.bound * worth))


def tighten_bound(run: Run, shards: Shards, stage: Tightening) -> None:
    """From the best prices known."""
    state = run.state
    assert state.prices is not None

    def offer(proof: Certificate, done: float) -> None:
        _keep(run, proof)
        run.announce("bounding", done)
        run.check()

    shards.save_if_due()  # no checkpoint can be taken within the stage
    tighten(shards, stage, state.certificate or Certificate(state.prices, OddSets.none(), state.bound), offer)


def _keep(run: Run, proof: Certificate) -> None:
    if run.terms.round_down(proof.bound) < run.terms.round_down(run.state.dual_bound):
        run.state.certificate = proof
        run.prove(proof.bound)
