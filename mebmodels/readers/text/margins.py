"""What stands around a table without being part of it: a count above, and text below."""

import re
from typing import TYPE_CHECKING

import numpy as np

from mebmodels.readers.notation import is_fractional, kind_of
from mebmodels.readers.source import note
from mebmodels.readers.table import Table
from mebmodels.readers.text.records import Record

if TYPE_CHECKING:
    from mebmodels.readers.text.layout import Layout

COUNT = re.compile("[0-9]{1,18}")
_FOOTER = re.compile(
    r"(?i)[(\[]?\d+ (rows?|records?|points?|lines?|zeilen?|lignes?|filas?)\b"
    r"|[*†‡©]|\(?\w\)\s|[¹²³]|(end|eof)$"
    r"|(sources?|notes?|quelle|fuente|copyright|generated|exported|created|time|n)\b\s*[:=]"
)
_ROWS = re.compile(r"(?i)[(\[]?(\d{1,18}) (?:rows?|records?)\b")
_WORD = re.compile(r"[^\W\d_]{2,}")


def footer_of(layout: "Layout", rows: list[Record]) -> int:
    """How many of the last rows are text below the table."""
    start = len(rows)
    while start > 1 and is_remark(layout, rows[start - 1], apart=True):
        start -= 1
    while start < len(rows) and not is_remark(
        layout, rows[start], rows[start].line > rows[start - 1].line + 1
    ):
        start += 1
    for record in rows[start:]:
        if (said := _ROWS.match(_text(record))) and int(said[1]) != start:
            cause = f"this line counts {said[1]} rows, but the table has {start}; if that is right, delete it"
            raise layout.source.error(record.line, cause)
    return len(rows) - start


def is_remark(layout: "Layout", record: Record, apart: bool) -> bool:
    """Whether it is prose, and not a row with a fault. `apart`: an empty line or prose is above it."""
    kinds, text = layout.kinds(record), _text(record)
    if layout.fits(record) and "text" not in kinds and "number" in kinds:
        return False
    if _FOOTER.match(text) and len(re.findall(r"\d[.,]\d", text)) < max(len(layout.numeric), 2):
        return True
    words, numbers = len(_WORD.findall(text)), sum(kind_of(cell) == "number" for cell in record.cells[:1000])
    if not numbers and not re.search(r"\d\.\d.*\d\.\d", text):
        phrase = any(" " in str(cell).strip() for cell in record.cells[:1000])
        misplaced = ("text" in kinds and phrase) or not layout.fits(record)
        return words > 0 and (apart or ":" in text or words >= (2 if misplaced else 5))
    return "text" in kinds and words > numbers > 0 and (apart or words >= 3)


def _text(record: Record) -> str:
    return " ".join(str(cell).strip() for cell in record.cells[:1000] if cell is not None).strip()[:2000]


def is_count(record: Record) -> bool:
    return len(record.cells) == 1 and COUNT.fullmatch(str(record.cells[0]).strip()) is not None


def obeying_counts(layout: "Layout", table: Table) -> Table:
    """A number alone above the rows counts them; Qhull puts the dimension before it."""
    source = layout.source
    for record, found in zip(reversed(layout.counts), (len(table), layout.width), strict=False):
        if int(record.cells[0]) not in (found, *([len(table), layout.width] * (len(layout.counts) - 1))):
            cause = f"1 values where {layout.width} are expected, and no count of the {len(table)} rows below"
            raise source.error(record.line, f"{cause}; if this line is a title, use --skip")
    if layout.counts or table.names or source.hints.header is not None or layout.width > 2 or len(table) < 3:
        return table
    first = [str(cells[0]).strip() for cells in table.columns]
    below = [cells[row] for cells in table.columns for row in range(1, min(len(table), 20))]
    if first != [str(len(table) - 1), "2"][: layout.width] or 2 * sum(map(is_fractional, below)) <= len(
        below
    ):
        return table
    note(f"{source.name}: {table.place(0)} is read as the count of the rows (--no-header makes it a point)")
    return table.take(np.arange(1, len(table)))
