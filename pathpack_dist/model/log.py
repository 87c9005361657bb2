"""The logger `pathpack`, through which no credential passes."""

import logging
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pathpack_dist.model.credentials import redacted


def _redact(record: logging.LogRecord) -> bool:
    record.msg, record.args = redacted(record.getMessage()), None
    return True


log = logging.getLogger("pathpack")
log.addFilter(_redact)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        log.warning(f"warning: {warning}")


@contextmanager
def silenced() -> Iterator[list[str]]:
    """For work that is done a second time. Other threads are still heard. Gives the warnings held back, each once."""
    thread = threading.get_ident()
    unheard: list[str] = []

    def is_anothers(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.WARNING and record.getMessage() not in unheard:
            unheard.append(record.getMessage())
        return record.thread != thread

    log.addFilter(is_anothers)
    try:
        yield unheard
    finally:
        log.removeFilter(is_anothers)
