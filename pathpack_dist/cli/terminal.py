"""Standard error: a progress bar on a terminal, plain lines anywhere else, and pathpack's log messages; or JSON."""

import json
import logging
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from pathpack_dist.model.answer import Progress

_BAR, _QUICKLY_GENERATED = 20, 10**6
_REDRAW_SECONDS, _LINE_SECONDS = 0.1, 2.0
_LEADS = {"invalid solution": "invalid solution: ", "interrupted": ""}  # of a failure's message, by its kind


class Failure(NamedTuple):
    kind: str  # input, invalid solution, failed or interrupted
    message: str


class Terminal(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.summary: dict[str, Any] = {}  # for JSON, which is printed at the end
        self._quiet = False
        self._live = sys.stderr.isatty()
        self._next = 0.0
        self._drawn = False

    @contextmanager
    def listening(self, quiet: bool) -> Iterator[None]:
        self._quiet = quiet
        self.setLevel(logging.WARNING if quiet else logging.INFO)
        logger = logging.getLogger("pathpack")
        level = logger.level
        logger.addHandler(self)
        logger.setLevel(logging.INFO)
        try:
            yield
        finally:
            self.clear()
            logger.removeHandler(self)
            logger.setLevel(level)

    def end(self, status: int, failure: Failure | None = None) -> int:
        """Gives the status back."""
        if failure:
            message = " ".join(failure.message.splitlines())
            print(f"pathpack: {_LEADS.get(failure.kind, 'error: ')}{message}", file=sys.stderr)
        return status

    def emit(self, record: logging.LogRecord) -> None:
        self.clear()
        print(f"pathpack: {record.getMessage()}", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._drawn = False

    def solving(self, progress: "Progress") -> None:
        from pathpack_dist.report.wording import figure

        if not progress.value:
            if self._live or progress.seconds > _LINE_SECONDS:
                self._show(progress.phase, progress.fraction, f"{_percent(progress.fraction)}{progress.seconds:.1f} s")
            return
        bound = "" if progress.upper_bound is None else f"  bound {figure(progress.upper_bound)}"
        figures = f"sweep {progress.iterations}  best {figure(progress.value)}{bound}  {progress.seconds:.1f} s"
        self._show(progress.phase, progress.fraction, figures)

    def generating(self, arcs: int, fraction: float) -> None:
        if self._live or arcs > _QUICKLY_GENERATED:
            self._show("generating", fraction, f"{_percent(fraction)}{arcs:,} arcs")

    def downloading(self, done: int, total: int | None) -> None:
        self._show(
            "downloading",
            done / total if total else 0,
            f"{done / 1e6:.1f}{f' of {total / 1e6:.1f}' if total else ''} MB",
        )

    def _show(self, phase: str, fraction: float, figures: str) -> None:
        if self._quiet or time.monotonic() < self._next:
            return
        self._next = time.monotonic() + (_REDRAW_SECONDS if self._live else _LINE_SECONDS)
        if not self._live:
            print(f"{phase}: {figures}", file=sys.stderr, flush=True)
            return
        bar = ("#" * round(_BAR * min(fraction, 1))).ljust(_BAR, ".")
        width = shutil.get_terminal_size().columns - 1
        line = f"{phase:<12} [{bar}] {figures}"
        print(
            f"\r{(line if len(line) <= width else f'{phase} {figures}')[:width]}\x1b[K",
            end="",
            file=sys.stderr,
            flush=True,
        )
        self._drawn = True


class JsonLines(Terminal):
    """Each line of standard error is an object, and standard output gets one at the end, whatever has happened."""

    def __init__(self) -> None:
        super().__init__()
        self._warnings: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage().removeprefix("warning: ")
        if record.levelno >= logging.WARNING:
            self._warnings.append(message)
        self._line(record.levelname.lower(), message=message)

    def solving(self, progress: "Progress") -> None:
        if not self._quiet and time.monotonic() >= self._next:
            self._next = time.monotonic() + _LINE_SECONDS
            self._line("progress", **asdict(progress))

    def end(self, status: int, failure: Failure | None = None) -> int:
        if failure:
            self._line("error", message=failure.message)
        ending = {"exit_status": status, "error": failure and failure._asdict(), "warnings": self._warnings}
        print(json.dumps(self.summary | ending, default=float), flush=True)
        return status

    def _line(self, event: str, **fields: Any) -> None:
        print(json.dumps({"event": event, **fields}, default=float), file=sys.stderr, flush=True)


def _percent(fraction: float) -> str:
    return f"{fraction:.0%}  " if fraction else ""
