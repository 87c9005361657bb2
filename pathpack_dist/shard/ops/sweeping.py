"""Message sweeps, on the core if there is one."""

from pathpack_dist.kernels.candidates import Candidates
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


@superstep("reconstruct")
def check_fixed_point(shard: Shard) -> bool:
    """Whether the last sweep changed nothing."""
    return shard.beliefs.unchanged()


@superstep("reconstruct")
def list_candidates(shard: Shard, reinforcement: float, shortlist: bool) -> list[Candidates]:
    return shard.beliefs.candidates(reinforcement, shortlist)


@superstep("reconstruct")
def list_cycles(shard: Shard, reinforcement: float) -> Believed:
    return shard.offers.believed(reinforcement)


@superstep("reconstruct")
def forget(shard: Shard) -> None:
    """Free the messages of a stage that is over."""
    shard.drop_beliefs()
