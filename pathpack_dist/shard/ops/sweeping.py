"""Message sweeps, on the core if there is one."""

import numpy as np

from pathpack_dist.kernels.candidates import Candidates
from pathpack_dist.shard.beliefs import ArcMessages
from pathpack_dist.shard.shard import Shard, superstep
from pathpack_dist.shard.working_set import Believed


@superstep("reconstruct")
def perturb(shard: Shard, seed: int, size: float) -> None:
    """Give every arc and cycle noise of up to `size`, hashed from the seed and its nodes."""
    familiar = shard.familiar
    shard.beliefs.perturb(seed, size, familiar and shard.on(shard.active, familiar.child))
    if shard.terms.max_cycle:
        shard.offers.perturb(seed, size, familiar and familiar.cycles)
        shard.share(*shard.offers.tell_bids())  # a restore leaves their ghosts empty


@superstep("reconstruct")
def restart(shard: Shard) -> None:
    """Set the messages to the paper's start."""
    shared = shard.beliefs.restart()
    if shard.terms.max_cycle:
        shard.offers.restart(shard.on(shard.active, shard.prices.state[:, 0]))
        shared += shard.offers.tell_bids()
    shard.share(*shared)


@superstep("sweeps")
def sweep(shard: Shard, damping: float, reinforcement: float) -> None:
    if not shard.terms.max_cycle:
        shard.share(*shard.beliefs.sweep(damping, reinforcement))
        return
    shared, alone = shard.beliefs.sweep_against(shard.offers.sweep(reinforcement), damping, reinforcement)
    shard.share(*shared, *shard.offers.compare(alone))


def _choices(shard: Shard, reinforcement: float) -> np.ndarray:
    """Marks the arcs that it believes in, and then the cycles."""
    arcs = shard.beliefs.choices()
    return np.append(arcs, shard.offers.beliefs(reinforcement) >= 0) if shard.terms.max_cycle else arcs


@superstep("sweeps")
def note_choices(shard: Shard, reinforcement: float) -> None:
    shard.choices = _choices(shard, reinforcement)


@superstep("sweeps")
def count_flips(shard: Shard, reinforcement: float) -> int:
    """The arcs and cycles that it has taken up or let go since it noted its choices."""
    flips = np.count_nonzero(_choices(shard, reinforcement) != shard.choices)
    del shard.choices
    return int(flips)


@superstep("reconstruct")
def check_fixed_point(shard: Shard) -> bool:
    """Whether the last sweep changed nothing."""
    return shard.beliefs.unchanged()


@superstep("reconstruct")
def list_candidates(shard: Shard, reinforcement: float, shortlist: bool) -> list[Candidates]:
    return shard.beliefs.candidates(reinforcement, shortlist)


@superstep("reconstruct")
def list_messages(shard: Shard) -> list[ArcMessages]:
    return list(shard.beliefs.export())


@superstep("reconstruct")
def list_cycles(shard: Shard, reinforcement: float) -> Believed:
    return shard.offers.believed(reinforcement)


@superstep("reconstruct")
def forget(shard: Shard) -> None:
    """Free the messages of a stage that is over."""
    shard.drop_beliefs()
