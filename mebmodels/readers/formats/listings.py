"""Text formats that list one point a line: Miniball's, TSPLIB's and XYZ."""

import re
from collections.abc import Iterable
from itertools import islice, takewhile

import numpy as np

from mebmodels.errors import InputError
from mebmodels.readers.columns import role
from mebmodels.readers.formats import delimited
from mebmodels.readers.notation import kind_of
from mebmodels.readers.source import Source, note
from mebmodels.readers.table import Table

Line = tuple[int, list[str]]
COUNT = re.compile("[0-9]{1,18}")


def table_of(source: Source, lines: Iterable[Line], names: str, exact: bool = False) -> Table:
    """The first words of each line, under these names. x, y and z are the coordinates."""
    titles, rows = names.split(), list(lines)
    for number, words in rows:
        if len(words) < len(titles) or (exact and len(words) > len(titles)):
            raise source.error(number, f"{len(words)} values where {len(titles)} are expected ({names})")
    columns = [[words[column] for _, words in rows] for column in range(len(titles))]
    axes = [column for column, title in enumerate(titles) if title in ("x", "y", "z")]
    return Table(source.name, titles, columns, lambda row: f"line {rows[row][0]}", axes)


def looks_like_miniball(source: Source) -> bool:
    """Two counts over rows of the second's length. In the plane, they could be a point themselves."""
    rows = [row.cells for row in islice(delimited.records(source.head, " "), 50) if not row.comment]
    if len(rows) < 2 or len(rows[0]) != 2 or not all(map(COUNT.fullmatch, rows[0])) or source.hints.skip:
        return False
    points, dim = map(int, rows[0])
    if dim != len(rows[1]) or source.hints.header is not None:
        return False
    if dim != 2 or source.suffix == ".data" or points == sum(1 for _ in source.lines("//")) - 1:
        return True
    return points > len(rows) > 3 and all("." in cell for row in rows[1:] for cell in row)


def miniball(source: Source) -> Table:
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


def tsplib(source: Source) -> Table:
    fields: dict[str, str] = {}
    sections: dict[str, list[Line]] = {}
    section: list[Line] = []
    for number, words in takewhile(lambda line: line[1][0].upper() != "EOF", source.lines()):
        key, colon, value = " ".join(words).upper().partition(":")
        if key.strip().endswith("_SECTION"):
            section = sections.setdefault(key.strip(), [])
        elif colon and key[:1].isalpha():
            fields[key.strip()] = value.strip()
        else:
            section.append((number, words))
    nodes = sections.get("NODE_COORD_SECTION") or sections.get("DISPLAY_DATA_SECTION")
    if not nodes:
        raise InputError(f"{source.name} has no coordinates (NODE_COORD_SECTION); distances alone do not do")
    if COUNT.fullmatch(fields.get("DIMENSION", "")):
        source.require_count(int(fields["DIMENSION"]), len(nodes), "nodes")
    table = table_of(source, nodes, "node x y z" if len(nodes[0][1]) > 3 else "node x y", exact=True)
    if fields.get("EDGE_WEIGHT_TYPE") == "GEO" and len(table.columns) == 3:
        note(f"{source.name}: TSPLIB's GEO coordinates, degrees.minutes, are converted to degrees")
        for column in (1, 2):
            minutes, degrees = np.modf(table.numbers(column, len(table)))
            table.columns[column] = degrees + minutes * 100 / 60
        table.names = ["node", "lat", "lon"]
    return table


def xyz(source: Source) -> Table:
    """A molecule has a count, a line of remarks and its atoms. A point cloud may add colours or normals."""
    (first, count), *rows = list(source.lines()) or [(1, [])]
    counted = len(count) == 1 and COUNT.fullmatch(count[0]) is not None
    atoms = [row for row in rows if row[0] > first + 1]
    if counted and not (
        len(rows) == int(count[0])
        and all(kind_of(word) == "number" for _, words in rows[:1] for word in words)
        and len(atoms) < len(rows)
    ):
        if len(atoms) > int(count[0]) and atoms[int(count[0])][1] == count:
            raise source.error(
                atoms[int(count[0])][0], "a second frame begins; save the one to enclose alone"
            )
        source.require_count(int(count[0]), len(atoms), "atoms")
        return table_of(source, atoms, "x y z" if atoms and len(atoms[0][1]) == 3 else "element x y z")
    table = delimited.read(source, skip=first if counted else None)
    if not {"x", "y"} <= set(map(role, table.names or [])):
        numeric = [column for column in range(len(table.columns)) if table.kind(column) == "number"]
        table.coordinates = numeric[:3]
    return table
