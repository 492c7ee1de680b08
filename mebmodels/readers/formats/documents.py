"""JSON and JSON Lines."""

import json
import re
from typing import Any

from mebmodels.errors import InputError
from mebmodels.problems.base import Problem
from mebmodels.readers.columns import role
from mebmodels.readers.formats import geojson
from mebmodels.readers.formats.variables import POINT_NAMES, shapes_in
from mebmodels.readers.frames import from_columns
from mebmodels.readers.notation import kind_of
from mebmodels.readers.source import Source, choose_part, require_room
from mebmodels.readers.table import Table

_BETWEEN = re.compile(r"(?:[\s\x1e]++|(?://|#|```)[^\n]*+)*+")


def read(source: Source) -> Table | Problem:
    try:
        values = _values(source)
        document = values[0] if len(values) == 1 else values
        if source.suffix in (".jsonl", ".ndjson") and not _has_rows(document):
            document = values
        if geojson.describes(document):
            return geojson.vertices(source, document)
        return (shapes_in(source, document) if isinstance(document, dict) else None) or _table(
            source, document
        )
    except RecursionError as error:
        raise InputError(f"{source.name} is nested too deeply") from error


def _values(source: Source) -> list[Any]:
    """One for JSON, and one a line for JSON Lines."""

    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            twice = next(key for key, _ in pairs if found.pop(key, found) is found)
            raise ValueError(f"an object has the key {twice!r} twice")
        return found

    decoder, text = json.JSONDecoder(object_pairs_hook=distinct, strict=False), source.text
    values, position = [], 0
    while (gap := _BETWEEN.match(text, position)) and gap.end() < len(text):
        try:
            value, position = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            raise source.error(
                error.lineno, f"not valid JSON at column {error.colno}: {error.msg}"
            ) from error
        except ValueError as error:
            raise InputError(f"cannot read {source.name} as JSON: {error}") from error
        values.append(value)
    return values


def _has_rows(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list | dict)


def _table(source: Source, document: Any) -> Table:
    if isinstance(document, list):
        return _from_rows(source, document)
    if not isinstance(document, dict) or not document:
        raise InputError(f"{source.name} holds no table: a list of rows or an object of columns is needed")
    if isinstance(document.get("columns"), list) and _has_rows(document.get("data")):  # pandas' "split"
        table = _from_rows(source, document["data"])
        source.require_count(len(document["columns"]), len(table.columns), "columns")
        table.names = list(map(str, document["columns"]))
        return table
    lists = {key: value for key, value in document.items() if isinstance(value, list)}
    nested = [key for key, value in document.items() if _has_rows(value)]
    if not lists and all(
        isinstance(value, dict) and not any(map(_has_rows, value.values())) for value in document.values()
    ):
        return _from_keyed(source, document)
    if nested or source.hints.part in document or not lists:
        nested = nested or [key for key, value in document.items() if isinstance(value, dict)]
        likely = [key for key in nested if key.lower() in POINT_NAMES] or nested
        key = choose_part(source, list(document), likely, "key")
        table = _table(source, document[key])
        if not table.names:
            table.coordinates = list(range(len(table.columns)))
            for other, cells in lists.items():
                if other != key and other not in nested and len(cells) == len(table):
                    table.add(other, cells)
        return table
    if len({len(cells) for cells in lists.values()}) > 1:
        lengths = ", ".join(f"{key!r} has {len(cells)}" for key, cells in list(lists.items())[:12])
        raise InputError(f"the lists of {source.name} differ in length: {lengths}")
    return from_columns(source.name, list(lists.items()))


def _from_keyed(source: Source, document: dict[str, Any]) -> Table:
    """An object of objects. pandas writes {column: {row: value}}; people write {name: {column: value}}."""
    inner = list(dict.fromkeys(key for value in document.values() for key in value))
    outer_names, inner_names = (sum(role(key) is not None for key in keys) for keys in (document, inner))
    by_column = all(key.isdigit() for key in inner) or outer_names > inner_names
    if not (by_column or inner_names or all(key.isdigit() for key in document)):
        raise InputError(f"the keys of {source.name} may be rows or columns; save it as a list of rows")
    if not by_column:
        return _from_rows(source, [{"id": key, **value} for key, value in document.items()])
    require_room(8 * len(inner) * len(document), source.name)
    return from_columns(source.name, [(key, list(map(value.get, inner))) for key, value in document.items()])


def _from_rows(source: Source, rows: list[Any]) -> Table:
    if not rows:
        raise InputError(f"{source.name} is empty: it has no rows of data")
    for number, row in enumerate(rows):
        if isinstance(row, list) != isinstance(rows[0], list) or isinstance(row, dict) != isinstance(
            rows[0], dict
        ):
            raise InputError(f"{source.name}, row {number}: not of the same form as row 0")
        if isinstance(row, list) and len(row) != len(rows[0]):
            raise InputError(
                f"{source.name} is ragged: row {number} has {len(row)} values, row 0 {len(rows[0])}"
            )
    if isinstance(rows[0], dict):
        flat = [_flattened(row) for row in rows]
        keys = list(dict.fromkeys(key for row in flat for key in row))
        require_room(8 * len(keys) * len(rows), source.name)
        return from_columns(source.name, [(key, [row.get(key) for row in flat]) for key in keys])
    if not isinstance(rows[0], list):
        raise InputError(f"{source.name} is a flat list; write each point as a list, as in [[0, 0], [1, 2]]")
    named = all(isinstance(cell, str) and kind_of(cell) != "number" for cell in rows[0])
    table = Table(source.name, rows[0] if named else None, list(zip(*rows[named:], strict=True)))
    if not named and all(table.kind(column) == "number" for column in range(len(table.columns))):
        table.coordinates = list(range(len(table.columns)))
    return table


def _flattened(row: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in row.items():
        flat.update(
            _flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat
