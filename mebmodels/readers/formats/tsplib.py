"""TSPLIB's instances."""

from itertools import takewhile

import numpy as np

from mebmodels.errors import InputError
from mebmodels.readers.source import Source, choose_part, note
from mebmodels.readers.table import Table
from mebmodels.readers.text.listings import Line, table_of
from mebmodels.readers.text.margins import COUNT

_NODES, _DISPLAY = "NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"


def read(source: Source) -> Table:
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
    name = (
        _NODES
        if source.part is None
        else choose_part(source, [n for n in (_NODES, _DISPLAY) if n in sections], [], "section")
    )
    if not (nodes := sections.get(name)):
        hint = f"; its {_DISPLAY} is for drawing, not for distances (--part {_DISPLAY} reads it even so)"
        hint = hint if _DISPLAY in sections else "; distances alone do not do"
        raise InputError(f"{source.name} has no coordinates ({_NODES}){hint}")
    if COUNT.fullmatch(fields.get("DIMENSION", "")):
        source.require_count(int(fields["DIMENSION"]), len(nodes), "nodes")
    metric = fields.get("EDGE_WEIGHT_TYPE") if name == _NODES else None
    axes = ["lat", "lon"] if metric in ("GEO", "GEOM") else list("xyz" if len(nodes[0][1]) > 3 else "xy")
    table = table_of(source, nodes, ["node", *axes], exact=True)
    if metric == "GEO":
        note(f"{source.name}: TSPLIB's GEO coordinates, degrees.minutes, are converted to degrees")
        for column in (1, 2):
            minutes, degrees = np.modf(table.numbers(column))
            table.columns[column] = degrees + minutes * 100 / 60
    return table
