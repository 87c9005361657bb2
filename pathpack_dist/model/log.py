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
def silenced() -> Iterator[None]:
    """For work that is done a second time. Other threads are still heard."""
    thread = threading.get_ident()

    def is_anothers(record: logging.LogRecord) -> bool:
        return record.thread != thread

    log.addFilter(is_anothers)
    try:
        yield
    finally:
        log.removeFilter(is_anothers)
