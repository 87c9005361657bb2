"""The position-indexed program over every (arc, place) pair that a root can reach, and every cycle."""

import numpy as np

from pathpack_dist.baselines.solving import solve_program, stop_reason
from pathpack_dist.cluster.cycles import every_cycle
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.exact.model import room_for_entries
from pathpack_dist.exact.program import position_indexed
from pathpack_dist.exact.walks import Walks
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.run import Run
from pathpack_dist.shard.ops import shuffle


def solve(run: Run, shards: Shards) -> str:
    run.check()
    problem = shards.gathered(shuffle.queue_whole(), cycles=_cycles(shards) if run.terms.max_cycle else None)
    with run.clock.timing("model"):
        program = position_indexed(problem, Walks(problem).pairs(-np.inf))
    return stop_reason(run, solve_program(run, program))


def _cycles(shards: Shards) -> CycleList:
    most = room_for_entries() // shards.summary.terms.max_cycle
    if (cycles := every_cycle(shards, np.zeros(len(shards.summary.is_root), np.float32), 0.0, most)) is None:
        why = f"this graph has more than the {most:,} that fit in memory"
        raise InputError(f"picef lists every cycle, and {why}; use the auto method, or lower --max-cycle")
    return cycles
