"""Running HiGHS so that it can always be stopped.

On a large model HiGHS can go minutes without looking at its clock or its callbacks, so such a model is solved in a
child process, which streams its findings back and can be killed. This module is also that process's program.
"""

import math
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from pathpack_dist.exact.model import Model
from pathpack_dist.model.errors import PathpackError

_IN_PROCESS_COLUMNS = 2000
_POLL_SECONDS = 0.05
_REPEATABLE = {"parallel": "off", "threads": 1}  # or the solution found could depend on the number of cores
_PROVING = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
}


class Limits(NamedTuple):
    seconds: float = math.inf
    gap: float = 0.0  # relative
    absolute_gap: float = 1e-6
    effort: float = math.inf  # times that HiGHS checks its limits: unlike seconds, the same on every run
    proving: bool = False  # the start is likely to be optimal, so look for a proof and not for solutions
    threads: int = 1


class Finding(NamedTuple):
    bound: float  # infinite if there is none yet
    chosen: np.ndarray | None = None  # the variables above one half in a better solution
    finished: bool = False  # the gap in Limits is closed


def optimise(
    model: Model, start: np.ndarray | None, limits: Limits, found: Callable[[Finding], None], check: Callable[[], None]
) -> None:
    """Solve from a feasible `start`, if any, and pass on each finding. `found` and `check` may raise to stop it."""
    (_run if len(model.cost) <= _IN_PROCESS_COLUMNS else _run_apart)(model, start, limits, found, check)


def new_solver(settings: dict[str, Any]) -> Any:
    """One that prints nothing, and works on one thread unless the settings say otherwise."""
    import highspy

    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **settings}.items():
        highs.setOptionValue(name, value)
    return highs


def run_solver(highs: Any) -> None:
    """HiGHS keeps one scheduler for the calling thread, and refuses to run with another number of threads than it was
    started with. So neither is the caller's used, nor ours left behind."""
    highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highs.resetGlobalScheduler(True)


def pass_model(highs: Any, model: Model) -> None:
    """As one that minimises minus the cost."""
    import highspy

    columns, rows = len(model.cost), len(model.row_lower)
    shape = (columns, rows, len(model.entry), int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0)
    bounds = (np.zeros(columns), model.upper, model.row_lower, model.row_upper)
    highs.passModel(
        *shape, -model.cost, *bounds, model.row_start, model.column, model.entry, model.integer.astype(np.int32)
    )


def _run(
    model: Model, start: np.ndarray | None, limits: Limits, found: Callable[[Finding], None], check: Callable[[], None]
) -> None:
    import highspy

    settings = {"time_limit": max(limits.seconds, 0.0), "mip_rel_gap": limits.gap, "mip_abs_gap": limits.absolute_gap}
    settings["threads"] = limits.threads
    is_repeatable = limits.proving or limits.effort < math.inf
    highs = new_solver({**settings, **(_REPEATABLE if is_repeatable else {}), **(_PROVING if limits.proving else {})})
    pass_model(highs, model)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)

    raised: list[BaseException] = []  # an exception can't cross HiGHS's own frames
    effort, bound = 0, math.inf

    def on_solution(event: highspy.HighsCallbackEvent) -> None:
        try:
            found(Finding(math.inf, np.flatnonzero(np.asarray(event.data_out.mip_solution) > 0.5)))
        except BaseException as error:
            raised.append(error)

    def on_pause(event: highspy.HighsCallbackEvent) -> None:
        nonlocal effort, bound
        effort += 1
        try:
            if -event.data_out.mip_dual_bound < bound and not raised:
                bound = -event.data_out.mip_dual_bound
                found(Finding(bound))
            check()
        except BaseException as error:
            raised.append(error)
        if raised or effort > limits.effort:
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_pause)
    run_solver(highs)
    if raised:
        raise raised[0]
    status, solution, known = highs.getModelStatus(), highs.getSolution(), highspy.HighsModelStatus
    if status == known.kInfeasible:
        found(Finding(-math.inf, None, True))
        return
    if status not in (known.kOptimal, known.kTimeLimit, known.kInterrupt):
        raise PathpackError(f"HiGHS failed: {highs.modelStatusToString(status)}")
    feasible = highs.getInfo().primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    chosen = np.flatnonzero(np.asarray(solution.col_value) > 0.5) if feasible else None
    finished = status == known.kOptimal
    found(Finding(-highs.getInfo().mip_dual_bound if finished else bound, chosen, finished))


def _run_apart(
    model: Model, start: np.ndarray | None, limits: Limits, found: Callable[[Finding], None], check: Callable[[], None]
) -> None:
    home = str(Path(__file__).parents[2])
    program = f"import sys; sys.path.append({home!r}); from {__name__} import serve; serve()"
    command = [sys.executable, "-P", "-c", program]
    child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
    assert child.stdin and child.stdout
    news: queue.SimpleQueue[Finding | str | None] = queue.SimpleQueue()
    talker = threading.Thread(target=_converse, args=(child.stdin, child.stdout, (model, start, limits), news))
    talker.start()
    try:
        while True:
            with suppress(queue.Empty):
                item = news.get(timeout=_POLL_SECONDS)
                if item is None:
                    return
                if isinstance(item, str):
                    raise PathpackError(item)
                found(item)
                continue
            check()
    finally:
        child.kill()
        child.wait()
        talker.join()
        for pipe in (child.stdin, child.stdout):
            with suppress(OSError):
                pipe.close()


def _converse(to_child: IO[bytes], from_child: IO[bytes], task: object, news: "queue.SimpleQueue[object]") -> None:
    try:
        pickle.dump(task, to_child, pickle.HIGHEST_PROTOCOL)
        to_child.flush()
        while (item := pickle.load(from_child)) is not None:
            news.put(item)
        news.put(None)
    except (OSError, EOFError, pickle.UnpicklingError):
        news.put("HiGHS died, probably for lack of memory")


def serve() -> None:
    """The child process. It ends when its parent does, as that closes its standard input."""
    (model, start, limits), out = pickle.load(sys.stdin.buffer), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def outlive_nobody() -> None:
        os.read(0, 1)
        os._exit(1)

    def send(item: Finding | str | None) -> None:
        pickle.dump(item, out)
        out.flush()

    threading.Thread(target=outlive_nobody, daemon=True).start()
    try:
        _run(model, start, limits, send, lambda: None)
    except PathpackError as error:
        send(str(error))
    send(None)
