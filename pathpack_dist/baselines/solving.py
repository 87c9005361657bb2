"""Handing a baseline's integer program to HiGHS."""

import numpy as np

from pathpack_dist.baselines.highs_process import optimise
from pathpack_dist.exact.gap import Gap
from pathpack_dist.exact.highs import Finding, Limits
from pathpack_dist.exact.program import Program
from pathpack_dist.model.run import Run

_LAST_WORD = 0.3  # seconds before the deadline at which HiGHS should stop by itself, and give its final bound


def solve_program(run: Run, program: Program) -> np.ndarray | None:
    """Offers the run each solution and bound. Gives the arcs of the program's optimum, if HiGHS got that far."""
    if not (program.model.cost > 0).any():
        run.prove(0.0)
        return np.empty(0, np.int32)
    limits = Limits(run.clock.remaining - _LAST_WORD, run.options.gap or 0.0, run.options.threads_a_shard)
    gap, optimum = Gap.of_keeper(run, program.columns, run.terms.grain), None

    def found(finding: Finding) -> None:
        nonlocal optimum
        if finding.chosen is not None:
            gap.offer(chosen := finding.chosen[finding.chosen < program.columns.number])
            arcs = program.columns.arcs[chosen]
            optimum = arcs[arcs >= 0] if finding.is_last else None
        gap.prove(finding.bound)

    run.announce("HiGHS")
    with run.clock.timing("exact"):
        optimise(program.in_units(run.terms.grain).model, limits, found, run.check)
    return optimum


def stop_reason(run: Run, optimum: np.ndarray | None) -> str:
    """Why the program ended, when nothing stopped it."""
    run.check()
    return "time_limit" if optimum is None and run.options.time_limit else "gap"
