"""How a sheet shows its cells, where that differs from what they hold: merged ranges, and hidden rows and columns."""

import re
from collections.abc import Iterator

from pathpack_dist.formats.source import Source

Rows = list[dict[int, str]]  # the cells that are not empty, by row and column from 0

_IS_HIDDEN = rb"""\shidden\s*=\s*["'](?:1|true)["']"""
_RANGE = r"([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})"


class SheetLayout:
    def __init__(self, markup: bytes) -> None:
        self._markup = markup

    def _tags(self, name: bytes, having: bytes = b"") -> Iterator[dict[str, str]]:
        """The attributes of each element of a name. Text in a cell can't pass for one, as its `<` is escaped."""
        for tag in re.finditer(rb"<(?:\w++:)?%b(?=\s)(?=[^<>]*%b)([^<>]*)>" % (name, having), self._markup):
            yield dict(re.findall(r"""(\w++)\s*=\s*["']([^"']*)""", tag[1].decode(errors="replace")))

    def fill_merged(self, rows: Rows) -> None:
        """A cell that is merged over several rows holds for each of them, but for those that are otherwise empty."""
        from openpyxl.utils import column_index_from_string

        filled_to: dict[int, int] = {}  # for each column, so that ranges that overlap cost no more than the sheet
        spans = (re.fullmatch(_RANGE, tag.get("ref", "")) for tag in self._tags(b"mergeCell"))
        for first, last, letters in sorted((int(span[2]) - 1, int(span[3]), span[1]) for span in spans if span):
            place = column_index_from_string(letters) - 1
            if not filled_to.get(place, 0) <= first < len(rows) or place not in rows[first]:
                continue
            filled_to[place] = last
            for row in filter(None, rows[first + 1 : last]):
                row.setdefault(place, rows[first][place])

    def hidden_content(self, rows: Rows, sheet: Source) -> Iterator[str]:
        """Warnings, since whoever looks at the sheet takes it for less than was read."""
        if b"hidden" not in self._markup:
            return
        numbers = [int(tag.get("r", 0)) for tag in self._tags(b"row", _IS_HIDDEN)]
        if hidden := [number for number in numbers if not number or (number <= len(rows) and rows[number - 1])]:
            cause = f"{len(hidden):,} hidden or filtered row(s) were read with the others"
            advice = "delete them, or copy the visible rows to a new sheet"
            yield sheet.message(f"{cause}; if they are not meant, {advice}", hidden[0] or None)
        used = {place + 1 for row in rows for place in row}
        for tag in self._tags(b"col", _IS_HIDDEN):
            if not used.isdisjoint(range(int(tag["min"]), min(int(tag["max"]), max(used, default=0)) + 1)):
                yield sheet.message("a hidden column was read with the others; show it, or delete it")
                return
