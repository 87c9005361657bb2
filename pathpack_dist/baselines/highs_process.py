"""Running HiGHS's own search so that it can always be stopped.

On a large model HiGHS can go minutes without looking at its clock or its callbacks, so such a model is solved in a
child process, which streams its findings back and can be killed. This module is also that process's program.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO

from pathpack_dist.exact.highs import Finding, HighsError, Limits, branch_and_cut
from pathpack_dist.exact.model import Model

_IN_PROCESS_COLUMNS = 2000
_POLL_SECONDS = 0.05


def optimise(model: Model, limits: Limits, found: Callable[[Finding], None], check: Callable[[], None]) -> None:
    """As `branch_and_cut`."""
    (branch_and_cut if len(model.cost) <= _IN_PROCESS_COLUMNS else _run_apart)(model, limits, found, check)


def _run_apart(model: Model, limits: Limits, found: Callable[[Finding], None], check: Callable[[], None]) -> None:
    home = str(Path(__file__).parents[2])
    program = f"import sys; sys.path.append({home!r}); from {__name__} import serve; serve()"
    command = [sys.executable, "-P", "-c", program]
    child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
    assert child.stdin and child.stdout
    news: queue.SimpleQueue[Finding | str | None] = queue.SimpleQueue()
    talker = threading.Thread(target=_converse, args=(child.stdin, child.stdout, (model, limits), news))
    talker.start()
    try:
        while True:
            with suppress(queue.Empty):
                item = news.get(timeout=_POLL_SECONDS)
                if item is None:
                    return
                if isinstance(item, str):
                    raise HighsError(item)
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
    (model, limits), out = pickle.load(sys.stdin.buffer), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def outlive_nobody() -> None:
        os.read(0, 1)
        os._exit(1)

    def send(item: Finding | str | None) -> None:
        pickle.dump(item, out)
        out.flush()

    threading.Thread(target=outlive_nobody, daemon=True).start()
    try:
        branch_and_cut(model, limits, send, lambda: None)
    except HighsError as error:
        send(str(error))
    send(None)
