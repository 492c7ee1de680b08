"""A table of results in each of the formats that `--format` offers."""

import json
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import Any

from mebmodels.cli.output import print_table
from mebmodels.plumbing import markup

Format = StrEnum("Format", "table csv json markdown latex")


def print_records(
    records: Sequence[Mapping[str, Any]],
    style: Format,
    digits: Mapping[str, str],
    short: Mapping[str, str] | None = None,
) -> None:
    """CSV and JSON have every digit. Elsewhere the columns of numbers have the formats in `digits`.

    `short` has briefer headings for the terminal.
    """
    from mebmodels.result import plain

    header = list(records[0])
    if style == "json":
        print(json.dumps(plain(records)))
        return
    if style == "csv":
        print(markup.csv_table(header, [list(row.values()) for row in records]), end="")
        return
    cells = [["" if v is None else format(v, digits.get(k, "")) for k, v in row.items()] for row in records]
    if style == "table":
        names = {name: name for name in header} | dict(short or {})
        print_table(
            [names[name] for name in header], cells, [names[name] for name in header if name in digits]
        )
    else:
        print((markup.markdown_table if style == "markdown" else markup.latex_table)(header, cells), end="")
