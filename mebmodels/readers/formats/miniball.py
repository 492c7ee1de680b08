"""Miniball's inputs: rows below a line with their number and their length."""

from itertools import islice

from mebmodels.readers.source import Source, note
from mebmodels.readers.table import Table
from mebmodels.readers.text.margins import COUNT
from mebmodels.readers.text.records import records


def is_counted(source: Source) -> bool:
    """Two counts over rows of the second's length. In the plane, they could be a point themselves."""
    rows = [row.cells for row in islice(records(source.head, " "), 50) if not row.comment]
    if (
        len(rows) < 2
        or len(rows[0]) != 2
        or not all(map(COUNT.fullmatch, rows[0]))
        or source.hints.skip
        or ";" in source.head[:100].partition("\n")[0]
    ):
        return False
    points, dim = map(int, rows[0])
    if dim != len(rows[1]) or source.hints.header is not None:
        return False
    if dim != 2 or source.suffix == ".data" or points == sum(1 for _ in source.lines("//")) - 1:
        return True
    return points > len(rows) > 3 and all("." in cell for row in rows[1:] for cell in row)


def read(source: Source) -> Table:
    (number, counts), *rows = list(source.lines("//")) or [(1, [])]
    if len(counts) != 2 or not all(map(COUNT.fullmatch, counts)):
        raise source.error(number, "the numbers of points and of dimensions are expected")
    points, dim = map(int, counts)
    rows = [row for row in rows if not row[1][0].startswith("#")]
    escape = " (if its first line is a point, add --no-header)" * (dim == 2)
    source.require_count(points, len(rows), f"points{escape}")
    for line, words in rows:
        if len(words) != dim:
            raise source.error(line, f"{len(words)} values where the header promises {dim}")
    note(f"{source.name}: the header gives {points} points in {dim} dimensions{escape}")
    columns = list(zip(*(words for _, words in rows), strict=True))
    return Table(source.name, None, columns, lambda row: f"line {rows[row][0]}", list(range(len(columns))))
