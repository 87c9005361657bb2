"""The `pathpack` command."""

import gc
import os
import sys
import time
from collections.abc import Sequence
from typing import NoReturn

from pathpack_dist.cli.terminal import Failure, JsonLines, Terminal
from pathpack_dist.model.errors import InputError, InvalidSolution, PathpackError
from pathpack_dist.model.interrupts import Terminated, sigterm_as_ctrl_c


def main(argv: Sequence[str] | None = None, *, attach: bool = False, is_alone: bool = False) -> int:
    """Run a command and give its exit status. With `attach`, a Ray cluster running on this machine is used.

    `is_alone` says that nothing else will run in this process.
    """
    began = time.perf_counter()
    words = list(sys.argv[1:] if argv is None else argv)
    terminal = JsonLines() if "--json" in words else Terminal()
    try:
        from pathpack_dist.cli.arguments import parser

        args = parser().parse_args(words)
        args.began, args.attach, args.is_alone, args.words = began, attach, is_alone, words[1:]

        from pathpack_dist.cli.commands import COMMANDS

        with sigterm_as_ctrl_c(), terminal.listening(getattr(args, "quiet", False)):
            status = COMMANDS[args.command](args, terminal)
        return terminal.end(status)
    except InvalidSolution as error:
        return terminal.end(1, Failure("invalid solution", str(error)))
    except InputError as error:
        return terminal.end(2, Failure("input", str(error)))
    except PathpackError as error:
        return terminal.end(1, Failure("failed", str(error)))
    except MemoryError:
        return terminal.end(1, Failure("failed", "out of memory; try a smaller K, or a cluster"))
    except Terminated:
        return terminal.end(143, Failure("interrupted", "terminated"))
    except KeyboardInterrupt:
        return terminal.end(130, Failure("interrupted", "interrupted"))
    except BrokenPipeError:  # the reader of our output has gone; keep Python from complaining of it on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def run() -> NoReturn:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # labels may not fit the terminal's encoding
    gc.set_threshold(200_000)  # imports and lists of paths make many objects, and no garbage
    status = main(is_alone=True)
    gc.freeze()
    sys.exit(status)
