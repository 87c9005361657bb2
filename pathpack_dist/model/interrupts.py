"""Ctrl-C and SIGTERM as requests to stop with the best answer so far."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


class Terminated(KeyboardInterrupt):
    """SIGTERM, at a time when there is no answer to save."""


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def handling(number: int, handler: Any) -> Iterator[None]:
    """Set a signal's handler for a while. Only the main thread can."""
    with ExitStack() as stack:
        if _is_main_thread() and (earlier := signal.getsignal(number)) is not None and handler is not None:
            signal.signal(number, handler)
            stack.callback(signal.signal, number, earlier)
        yield


def _terminate(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # `timeout` sends a second, which must not cut the clean-up short
    raise Terminated


@contextmanager
def sigterm_as_ctrl_c() -> Iterator[None]:
    """For the command line. A library leaves SIGTERM to the program that called it."""
    with handling(signal.SIGTERM, _terminate if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL else None):
        yield


class Interrupts:
    """Notes the signals that would have raised KeyboardInterrupt. Only a second Ctrl-C still does."""

    def __init__(self) -> None:
        self.received: int | None = None

    def _note(self, number: int, _: object) -> None:
        self.received = self.received or number
        if number == signal.SIGINT:
            signal.signal(number, signal.default_int_handler)

    @contextmanager
    def deferred(self) -> Iterator[None]:
        with ExitStack() as stack:
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) in (signal.default_int_handler, _terminate):
                    stack.enter_context(handling(number, self._note))
            yield
