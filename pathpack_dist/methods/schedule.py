"""What `auto` does in each round. With no time limit it depends on the problem's size alone, never on the clock."""

from pathpack_dist.exact.finish import ANY_SIZE, LARGE, SMALL
from pathpack_dist.kernels.sweep import BLOCK, lane_count
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Stage

_GROWTH = 5  # each round is this many times as long as the one before, so all but the last are cheap
_SHORTEST = 10
_SWEEP_WORK = 5e7  # arcs times blocks of lanes in the last round, within _LAST_SWEEPS
_LAST_SWEEPS = (600, 1500)
_PRICE_WORK = 2e7
_LAST_PRICE_STEPS = (100, 400)
_SWEEPS_PER_PRICE_STEP = 1.5  # until one has been timed
_PRICING_SHARE, _SWEEPING_SHARE = 0.22, 0.8  # of the time left; building and searching paths need the rest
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
    # Prices need fewer steps than messages. Once they have had their longest stage they are as good as they get.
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
    return stages if options.time_limit is None else _fitted(run, stages, most)


def _fitted(run: Run, stages: list[Stage], most_price_steps: int) -> list[Stage]:
    """Fit a round to the time left, going by the pace of earlier steps."""
    left, state = max(run.remaining, 0.0), run.state
    sweep = state.step_seconds["messages"]
    price_step = state.step_seconds.get("prices", _SWEEPS_PER_PRICE_STEP * sweep)
    if run.options.iterations is not None or _SWEEPING_SHARE * left / sweep >= (_GROWTH + 2) * stages[0].steps:
        return [stage._replace(seconds=(0.6 if stage.kind == "messages" else 0.3) * left) for stage in stages]

    # No much longer round could follow this one, so its sweeps stretch to fill the time. They go last for that.
    price_steps = min(most_price_steps, int(_PRICING_SHARE * left / price_step))
    if price_steps <= 2 * state.price_steps:
        price_steps = 0
    sweeps = int(_SWEEPING_SHARE * (left - price_steps * price_step) / sweep)
    if sweeps < max(_SHORTEST, state.sweeps // 2):  # too few to better the last round
        return [stages[-1]._replace(seconds=0.5 * left), Stage("search", 1)]
    last = [Stage("prices", price_steps, 1.3 * _PRICING_SHARE * left), Stage("messages", sweeps, left)]
    return [stage for stage in last if stage.steps]
