"""Cells that name days: as numbers, or as dates in any one layout that they leave no doubt about."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import whole_number

_FURTHEST = 10**9  # of a day's number from 0
_TIME = re.compile(r"[T ]\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AP]M|Z|UTC|[-+]\d\d:?(\d\d)?)?$", re.IGNORECASE)
_MARKS = re.compile(r"[-/., ]+")
_NUMBERS = "numbers"
_LAYOUTS = (_NUMBERS, "%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%b-%Y", "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y")
_ADVICE = "write whole day numbers, or dates as 2025-03-31"


def read(cells: list[str], error: Callable[[str, int, str], InputError]) -> tuple[list[int], bool]:
    """Each one's day, and whether those are dates' ordinals. `error` takes a cause, a cell's place and advice."""
    readings: dict[str, dict[str, int]] = {layout: {} for layout in _LAYOUTS}  # that fit every cell so far
    for cell in dict.fromkeys(cells):
        days = {layout: day for layout in readings if (day := _day(cell, layout)) is not None}
        if not days:
            is_a_day = any(_day(cell, layout) is not None for layout in _LAYOUTS)
            cause = "is not written as the days before it are" if is_a_day else "is neither a day's number nor a date"
            raise error(f"{cell[:60]!r} {cause}", cells.index(cell), _ADVICE)
        readings = {layout: readings[layout] for layout in days}
        for layout, day in days.items():
            readings[layout][cell] = day
    first, *others = readings.values()
    for at, cell in enumerate(cells):
        if any(other[cell] != first[cell] for other in others):
            raise error(f"the date {cell!r} is ambiguous, as its day or its month may come first", at, _ADVICE)
    return [first[cell] for cell in cells], _NUMBERS not in readings


def _day(cell: str, layout: str) -> int | None:
    """A time of day is passed over."""
    if layout == _NUMBERS:
        number = whole_number(cell)
        return number if number is not None and abs(number) < _FURTHEST else None
    with suppress(ValueError):
        return datetime.strptime(_MARKS.sub("-", _TIME.sub("", cell)), layout).toordinal()
    return None
