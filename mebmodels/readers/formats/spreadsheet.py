"""Excel workbooks."""

import io
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

from mebmodels.errors import InputError, import_extra
from mebmodels.readers.layout import COMMENT, HEAD_ROWS, Layout, Record, is_blank
from mebmodels.readers.notation import kind_of
from mebmodels.readers.source import Source, choose_part, require_room
from mebmodels.readers.table import Table

_MOST_ROWS = 2**20  # Excel's own limit


def xlsx(source: Source) -> Table:
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source.name} is an old or encrypted workbook; save it as plain .xlsx or as CSV")
    openpyxl = import_extra("openpyxl", "formats", "reading a workbook")
    with source.decoding("a workbook"), warnings.catch_warnings(action="ignore"):
        source.archive()
        book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        filled = {
            name: _rows_with_numbers(source, s) for name, s in sheets.items() if s.sheet_state == "visible"
        }
        likely = [name for name, rows in filled.items() if rows >= min(max(filled.values()), 2)]
        rows = list(_records(source, sheets[choose_part(source, list(sheets), likely, "sheet")]))
    width = max((len(row.cells) for row in rows), default=0)
    require_room(8 * width * len(rows), source.name)
    rows = [row._replace(cells=[*row.cells, *[None] * (width - len(row.cells))]) for row in rows]
    return Layout(source, rows[:HEAD_ROWS]).table(rows)


def _records(source: Source, sheet: Any) -> Iterator[Record]:
    sheet.reset_dimensions()  # some programs write a wrong size
    for number, row in enumerate(islice(sheet.iter_rows(values_only=True), _MOST_ROWS), 1):
        cells = list(row)
        while cells and is_blank(cells[-1]):
            cells.pop()
        if cells and number > source.hints.skip:
            yield Record(number, cells, isinstance(cells[0], str) and COMMENT.match(cells[0]) is not None)


def _rows_with_numbers(source: Source, sheet: Any) -> int:
    head = islice(_records(source, sheet), HEAD_ROWS)
    return sum(any(kind_of(cell) == "number" for cell in row.cells) for row in head)
