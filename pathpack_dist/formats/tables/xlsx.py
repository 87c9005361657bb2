"""Excel workbooks. A sheet becomes delimited text with a line a row, and is then a table like any other."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any, NamedTuple

from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables import headings
from pathpack_dist.formats.tables.sheet_layout import SheetLayout
from pathpack_dist.formats.tables.table import MAX_CELLS, quoted
from pathpack_dist.model.errors import InputError, cause
from pathpack_dist.model.memory import size

MAX_UNPACKED_BYTES = 512 * 2**20  # a full sheet of a million arcs is about 150 MiB
ANY_RATIO_BYTES, MAX_RATIO = 16 * 2**20, 100
MAX_ROWS, MAX_SHEETS = 2**20, 256
_TITLE_ROWS = 10
ROOTS, PAIRS, NODES = ("roots", "root"), ("pairs", "donors"), ("nodes",)
REQUIRE, EXCLUDE, FORBID = ("require",), ("exclude", "exclusion"), ("forbid", "failed")
ENDS = ("ends",)
_OF_LISTS = (*ROOTS, *PAIRS, *REQUIRE, *EXCLUDE, *FORBID)


class Sheet(NamedTuple):
    title: str
    text: Source
    delimiter: str | None  # None for one column, which may be CSV that was never split
    warnings: list[str]


class _Book(NamedTuple):
    sheets: list[Any]
    markup: Callable[[Any], bytes]  # a sheet's XML, since openpyxl's streaming reader gives only the cells


def of_arcs(source: Source, wanted: str | int | None) -> Sheet:
    with _workbook(source) as book:
        chosen = _choose(source, book.sheets, wanted, "edges?|arcs?|links?|edge ?list|matches|scores|matrix")
        sheet = _as_text(source, chosen, book.markup(chosen))
        if wanted is None and chosen.sheet_state != "visible":
            sheet.warnings.append(source.message(f"the hidden sheet {chosen.title!r} was read; choose with --sheet"))
        return sheet


def of_list(source: Source, titles: tuple[str, ...]) -> Sheet:
    """The only sheet, or the one whose title starts with one of these. Any other choice might drop a rule."""
    with _workbook(source) as book:
        sheets = book.sheets
        named = [sheet for sheet in sheets if sheet.title.strip().lower().startswith(titles)]
        named = [sheet for sheet in named if sheet.title.strip().lower().rstrip("s") == "root"] or named
        if len(filled := named or [sheet for sheet in sheets if _top(sheet)]) != 1:
            raise source.error(f"the workbook must have one sheet, or one sheet that is named {titles[0]}")
        return _as_text(source, filled[0], book.markup(filled[0]))


@contextmanager
def _workbook(source: Source) -> Iterator[_Book]:
    from openpyxl.reader.excel import ExcelReader

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(source.data)).infolist())
        if unpacked > (limit := min(MAX_UNPACKED_BYTES, max(ANY_RATIO_BYTES, MAX_RATIO * len(source.data)))):
            raise source.error(f"it unpacks to {size(unpacked)}, past the limit of {size(limit)}; save it as CSV")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no arcs
            reader = ExcelReader(io.BytesIO(source.data), read_only=True, data_only=True, keep_links=False)
            reader.read()
            members = {sheet.name: relation.target for sheet, relation in reader.parser.find_sheets()}
            with closing(reader.wb) as book:
                if len(book.worksheets) > MAX_SHEETS:
                    raise source.error(f"it has more than the limit of {MAX_SHEETS} sheets")
                for sheet in book.worksheets:
                    sheet.reset_dimensions()  # some programs state them wrongly, and rows would be lost
                yield _Book(book.worksheets, lambda sheet: reader.archive.read(members[sheet.title]))
    except InputError:
        raise
    except Exception as error:  # damage can surface as nearly any error of openpyxl, zipfile or the XML parser
        raise source.error(f"the workbook is truncated or damaged ({cause(error)[:200]})") from None


def _top(sheet: Any) -> list[list[str]]:
    """The first rows that are not empty."""
    rows = ([str(cell) for cell in row if cell is not None] for row in islice(sheet.values, 100 * _TITLE_ROWS))
    return list(islice(filter(None, rows), _TITLE_ROWS))


def _choose(source: Source, sheets: list[Any], wanted: str | int | None, usual_titles: str) -> Any:
    titles = ", ".join(repr(sheet.title) for sheet in sheets)
    if wanted is not None:
        by_number = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == str(wanted)]
        if not (found := [sheet for sheet in sheets if sheet.title.lower() == str(wanted).lower()] or by_number):
            raise source.error(f"there is no sheet {wanted!r}; the sheets are {titles}")
        return found[0]
    if len(sheets) == 1:
        return sheets[0]
    tops = {sheet: top for sheet in sheets if (top := _top(sheet))}
    tops = {sheet: top for sheet, top in tops.items() if not sheet.title.strip().lower().startswith(_OF_LISTS)} or tops
    if not tops:
        raise source.error("the workbook is empty")
    headed = [sheet for sheet, top in tops.items() if any(map(headings.names_the_ends, top))]
    titled = [sheet for sheet in tops if re.fullmatch(usual_titles, sheet.title.strip(), re.IGNORECASE)]
    for candidates in (list(tops), headed or titled, [sheet for sheet in titled if sheet in headed]):
        if len(candidates) == 1:
            return candidates[0]
    raise source.error(f"the workbook has several sheets ({titles}); choose one with --sheet")


def _as_text(source: Source, sheet: Any, markup: bytes) -> Sheet:
    """Tab-separated, without the empty columns at the left."""
    rows: list[dict[int, str]] = []
    count = 0
    for row in sheet.values:
        count += len(row)
        if count > MAX_CELLS or len(rows) == MAX_ROWS:
            raise source.error(f"the sheet is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
        rows.append({place: text for place, cell in enumerate(row) if cell is not None and (text := _text(cell))})
    layout = SheetLayout(markup)
    layout.fill_merged(rows)
    left, right = (end((end(row) for row in rows if row), default=0) for end in (min, max))
    escape = str if left == right else quoted
    lines = ("\t".join(escape(row.get(place, "")) for place in range(left, max(row, default=0) + 1)) for row in rows)
    data = "".join(f"{line}\n" for line in lines).encode(errors="replace")
    whole = Source(source.location, "", data, ((1, f"{source.name}, sheet {sheet.title!r}"),), "row")
    return Sheet(sheet.title, whole, None if left == right else "tab", list(layout.hidden_content(rows, whole)))


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    return re.sub(r"[\r\n\x00]+", " ", str(cell)).strip()
