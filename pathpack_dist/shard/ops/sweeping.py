"""Message sweeps, on the core if there is one."""

from pathpack_dist.kernels.candidates import Candidates
from pathpack_dist.shard.shard import Shard, superstep


@superstep("reconstruct")
def perturb(shard: Shard, seed: int, size: float) -> None:
    """Give every arc noise of up to `size`, hashed from the seed and the arc."""
    shard.beliefs.perturb(seed, size)


@superstep("reconstruct")
def restart(shard: Shard) -> None:
    """Set the messages to the paper's start."""
    shard.share(*shard.beliefs.restart())


@superstep("sweeps")
def sweep(shard: Shard, damping: float, reinforcement: float) -> None:
    shard.share(*shard.beliefs.sweep(damping, reinforcement))


@superstep("reconstruct")
def check_fixed_point(shard: Shard) -> bool:
    """Whether the last sweep changed nothing."""
    return shard.beliefs.unchanged()


@superstep("reconstruct")
def list_candidates(shard: Shard, reinforcement: float, shortlist: bool) -> Candidates:
    return shard.beliefs.candidates(reinforcement, shortlist)


@superstep("reconstruct")
def forget(shard: Shard) -> None:
    """Free the messages of a stage that is over."""
    shard.drop_beliefs()
