"""The `pathpack` command."""

import gc
import os
import sys
import time
from collections.abc import Sequence
from typing import NoReturn

from pathpack_dist.model.errors import InputError, InvalidSolution, PathpackError
from pathpack_dist.model.interrupts import Terminated, sigterm_as_ctrl_c


def main(argv: Sequence[str] | None = None, *, attach: bool = False, is_alone: bool = False) -> int:
    """Run a command and give its exit status. With `attach`, a Ray cluster running on this machine is used.

    `is_alone` says that nothing else will run in this process.
    """
    began = time.perf_counter()
    try:
        from pathpack_dist.cli.arguments import parser

        args = parser().parse_args(words := sys.argv[1:] if argv is None else argv)
        args.began, args.attach, args.is_alone, args.words = began, attach, is_alone, words[1:]

        from pathpack_dist.cli.commands import COMMANDS
        from pathpack_dist.cli.terminal import Terminal

        with sigterm_as_ctrl_c(), Terminal(getattr(args, "quiet", False)) as terminal:
            return COMMANDS[args.command](args, terminal)
    except InvalidSolution as error:
        return _fail(f"invalid solution: {error}", 1)
    except PathpackError as error:
        return _fail(f"error: {error}", 2 if isinstance(error, InputError) else 1)
    except MemoryError:
        return _fail("error: out of memory; try a smaller K, or a cluster", 1)
    except Terminated:
        return _fail("terminated", 143)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except BrokenPipeError:  # the reader of our output has gone; keep Python from complaining of it on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _fail(message: str, status: int) -> int:
    print(f"pathpack: {' '.join(message.splitlines())}", file=sys.stderr)
    return status


def run() -> NoReturn:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # labels may not fit the terminal's encoding
    gc.set_threshold(200_000)  # imports and lists of paths make many objects, and no garbage
    status = main(is_alone=True)
    gc.freeze()
    sys.exit(status)
