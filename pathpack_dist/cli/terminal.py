"""Standard error: a progress bar on a terminal, plain lines anywhere else, and pathpack's log messages."""

import logging
import shutil
import sys
import time
from types import TracebackType

from pathpack_dist.model.answer import Progress
from pathpack_dist.report.wording import figure

_BAR, _QUICKLY_GENERATED = 20, 10**6
_REDRAW_SECONDS, _LINE_SECONDS = 0.1, 2.0


class Terminal(logging.Handler):
    def __init__(self, quiet: bool) -> None:
        super().__init__(logging.WARNING if quiet else logging.INFO)
        self._quiet, self._live = quiet, sys.stderr.isatty()
        self._logger = logging.getLogger("pathpack")
        self._next, self._drawn = 0.0, False

    def __enter__(self) -> "Terminal":
        self._level = self._logger.level
        self._logger.addHandler(self)
        self._logger.setLevel(logging.INFO)
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.clear()
        self._logger.removeHandler(self)
        self._logger.setLevel(self._level)

    def emit(self, record: logging.LogRecord) -> None:
        self.clear()
        print(f"pathpack: {record.getMessage()}", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._drawn = False

    def solving(self, progress: Progress) -> None:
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


def _percent(fraction: float) -> str:
    return f"{fraction:.0%}  " if fraction else ""
