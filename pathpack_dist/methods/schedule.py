"""What `auto` does in each round. With no time limit it depends on the problem's size alone, never on the clock."""

from pathpack_dist.exact.finish import ANY_SIZE, LARGE, SMALL
from pathpack_dist.messages.sweep import BLOCK, lane_count
from pathpack_dist.problem import Problem
from pathpack_dist.run import Run
from pathpack_dist.state import Stage

_GROWTH = 5  # each round is this many times as long as the one before, so all but the last are cheap
_SHORTEST = 10
_SWEEP_WORK = 5e7  # arcs times blocks of lanes in the last round, within _LAST_SWEEPS
_LAST_SWEEPS = (600, 1500)
_PRICE_WORK = 2e7
_LAST_PRICE_STEPS = (100, 400)
_LONG_PATHS = 24  # past this K the least numbers of steps shrink, down to a sixth, as each step costs so much


def _steps(problem: Problem, work: float, limits: tuple[int, int]) -> int:
    cost = max(1, problem.arcs * lane_count(problem.max_nodes) // BLOCK)
    least = limits[0] * max(1 / 6, min(1, _LONG_PATHS / problem.max_nodes))
    return int(max(least, min(limits[1], work / cost)))


def _ladder(run: Run) -> list[int]:
    """Sweeps in each round."""
    total = run.options.iterations
    last = _steps(run.problem, _SWEEP_WORK, _LAST_SWEEPS) if total is None else total * (_GROWTH - 1) // _GROWTH
    earlier = [last // _GROWTH**power for power in range(30, 0, -1) if last // _GROWTH**power >= _SHORTEST]
    return [*earlier, last if total is None else total - sum(earlier)]


def plan_round(run: Run) -> list[Stage]:
    """The stages of round `run.state.round`, or none when the schedule is over."""
    state, options, ladder = run.state, run.options, _ladder(run)
    if state.round == 0:
        return [Stage("opening", 1)]
    rung = state.round - 1
    beyond = max(0, rung - len(ladder) + 1)
    if beyond and (options.time_limit is None or options.iterations is not None):
        return [Stage("exact", ANY_SIZE)] if beyond == 1 and options.gap == 0 else []

    sweeps = ladder[-1] * 3**beyond if beyond else ladder[rung]
    most = _steps(run.problem, _PRICE_WORK, _LAST_PRICE_STEPS) * 2**beyond
    # The prices reach their full length a round before the messages do, and are then as good as they get.
    price_steps = min(most, max(sweeps, 2 * _SHORTEST))
    if rung and ladder[min(rung, len(ladder)) - 1] >= most and not beyond:
        price_steps = 0
    last = rung >= len(ladder) - 1
    stages = [
        Stage("messages", sweeps),
        Stage("prices", price_steps),
        Stage("exact", LARGE * 4**beyond if last else SMALL),
    ]
    stages = [stage for stage in stages if stage.steps]
    return stages if options.time_limit is None else _fitted(run, stages)


def _fitted(run: Run, stages: list[Stage]) -> list[Stage]:
    """Give each stage its time. If no longer round could follow, this one's sweeps stretch to use the time up."""
    left, pace = max(run.remaining, 0.0), run.state.step_seconds
    messages, *rest = stages
    prices = sum(min(stage.steps * pace.get("prices", 0) * 1.3, 0.3 * left) for stage in rest if stage.kind == "prices")
    if "messages" not in pace:
        shares = {"messages": 0.4 * left, "prices": 0.35 * left}
    else:
        shares = {"messages": 0.85 * (left - prices), "prices": prices}
        affordable = shares["messages"] / pace["messages"]
        if affordable < 3 * messages.steps and run.options.iterations is None:
            messages = messages._replace(steps=max(1, int(affordable)))
        elif affordable >= 3 * messages.steps:
            shares["prices"] = 0.3 * left
    shares["exact"] = 0.3 * left
    return [stage._replace(seconds=shares[stage.kind]) for stage in (messages, *rest)]
