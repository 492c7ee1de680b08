"""Arrays as NumPy, Python, MATLAB or Mathematica print them, and files of bare WKT or WKB."""

import re
from typing import Any

from mebmodels.readers.forms import HEX_WKB, WKT
from mebmodels.readers.source import Source
from mebmodels.readers.table import Table
from mebmodels.readers.text.brackets import nested_lists

_PREFACE = re.compile(
    r"\s*(?:(?:#|//|```).*\s+)*+(?:Out\[\d+\]:\s*|[^\d(\[{\n]+\n\s*(?=(?:\w+\()?\[\s*\[)"
    r"|[A-Za-z_][^=\n]{0,80}=\s*(?=[\w.]*[(\[{]\s*[(\[{]|\[(?![^\n]*\]\s*\w+\s*=)))?"
)
_START = re.compile(r"(?:[A-Za-z_][\w.]*\(|[(\[{<]|\s)++(?<=[(\[{<\s])(?:[-+.]?\d|nan|inf)")
_OTHER = re.compile(r"""["':|]|[)\]}>][ \t,;]*+[-+.]?\d|\([-\d,\s]*;""")  # as a table or JSON has
_ONE_LIST = re.compile(r"[\w.]*[(\[{<][^()\[\]{}<>\n]*[)\]}>][ \t,;]*")


def is_printed(source: Source) -> bool:
    """Whether it is brackets of numbers. Lines that are rows of a table as they stand are left to that."""
    text = re.sub(r"device=\S+", "", _body(source, source.head)[:20_000])
    if not _START.match(text) or _OTHER.search(text) or re.match(WKT, text) or text.lstrip()[0].isdigit():
        return False
    if not (first := _ONE_LIST.match(text.lstrip())) or "\n" not in text.strip():
        return True
    if text.lstrip()[first.end() :][:1] != "\n":
        return False
    return re.search(r"(?m)^\s*[^\s\w(\[{<#/`]|^\s*[\w.]++(?![(\[{])|\df", text) is None


def _body(source: Source, text: str) -> str:
    text = text.split("\n", source.hints.skip)[-1]
    preface = _PREFACE.match(text)
    text = text[preface.end() if preface else 0 :]
    end = max(map(text.rfind, ")]}>")) + 1
    is_prose = end and re.fullmatch(r"[ \t,;]*\n\D*", text[end:])
    return text[:end] + " " * (len(text) - end) if is_prose else text


def read(source: Source) -> Table:
    from mebmodels.readers.formats.documents import from_list

    text = _body(source, source.text)
    first = source.text.count("\n", 0, len(source.text) - len(text)) + 1
    try:
        lists: Any = nested_lists(re.sub(r"(?m)(#|//|```).*$", "", text))
    except ValueError as error:
        token = re.match(r"'(.*)' is not", str(error))
        at = max(text.find(token[1] if token else "..."), 0)
        raise source.error(first + text.count("\n", 0, at), str(error)) from error
    while len(lists) == 1 and lists[0] and isinstance(lists[0][0], list):
        lists = lists[0]
    if len(lists) == 1 and len(lists[0]) > 3:
        raise source.error(first, "a flat list; write each point as a list, as in [[0, 0], [1, 2]]")
    lists = [row[0] if len(row) == 1 and isinstance(row[0], list) else row for row in lists]  # Vector((1, 2))
    table = from_list(source, lists)
    table.decimal = "."
    return table


def wkt(source: Source) -> Table:
    """Geometries one after another, each on any number of lines."""
    text = re.sub(r"(?m)^\s*?(#|//|--|```).*$", "", source.text)
    if not re.match(rf"""\s*"?({WKT}|{HEX_WKB})""", text):
        from mebmodels.readers.formats import delimited

        return delimited.read(source)
    cells, lines, start, depth, line = [], [], 0, 0, 1
    for mark in re.finditer(r"[()\n]|\Z", text):
        depth += {"(": 1, ")": -1}.get(mark[0], 0)
        if (depth == 0 and mark[0] != "(") or not mark[0]:
            cell = text[start : mark.end()].strip(' \t\n,;"')
            if mark[0] == "\n" and re.fullmatch(r"(?i)(SRID=\d+;)?[a-z ]+(?<!empty)", cell):
                continue  # its bracket is on the next line
            if cell:
                cells.append(cell)
                lines.append(line)
            start, line = mark.end(), line + text.count("\n", start, mark.end())
    return Table(source.name, ["geometry"], [cells], lambda row: f"line {lines[row]}", geometry=0)


def wkb(source: Source) -> Table:
    if source.data[0] > 1:  # in hexadecimal
        return wkt(source)
    return Table(source.name, ["geometry"], [[source.data]], geometry=0)
