"""The logger `pathpack`, through which no credential passes."""

import logging
from collections.abc import Iterable

from pathpack_dist.model.credentials import redacted


def _redact(record: logging.LogRecord) -> bool:
    record.msg, record.args = redacted(record.getMessage()), None
    return True


log = logging.getLogger("pathpack")
log.addFilter(_redact)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        log.warning(f"warning: {warning}")
