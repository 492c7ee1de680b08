import json
import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mebmodels.cli.answers import COMMAND_HELP, Eps, Plot, TimeLimit
from mebmodels.cli.inputs import takes_problem
from mebmodels.cli.output import print_table, progress
from mebmodels.plumbing import markup

if TYPE_CHECKING:
    import pandas as pd

Format = StrEnum("Format", "table csv json markdown latex")

_FORMATS = {
    "radius": ".12g",
    "lower_bound": ".12g",
    "gap": ".1e",
    "error": ".1e",
    "iterations": "d",
    "core_size": "d",
    "seconds": ".4f",
    "compile_seconds": ".4f",
}
_SHORT_NAMES = {"iterations": "iter", "core_size": "core", "compile_seconds": "compile"}


@takes_problem
def compare(
    problem: Any,
    methods: Annotated[
        list[str] | None, Option("--method", "-m", help="A name or FILE.py:NAME. Repeat it. Default: all.")
    ] = None,
    eps: Eps = None,
    time_limit: TimeLimit = None,
    style: Annotated[
        Format, Option("--format", case_sensitive=False, help="How to print it.")
    ] = Format.table,
    plot: Plot = None,
    commands: Annotated[list[str] | None, Option("--command", help=COMMAND_HELP)] = None,
) -> None:
    """Run several methods on one problem, and show their certificates side by side."""
    import mebmodels as meb
    from mebmodels.external.references import load_command, load_method

    chosen = [*map(load_method, methods or []), *map(load_command, commands or [])]
    if plot:
        meb.plots.check_suffix(plot)
    with progress() as advance:
        table = meb.compare(problem, chosen or None, eps, time_limit, on_start=advance)
    _print(table, style)
    if plot:
        meb.plots.save(meb.plots.accuracy_against_time(table), plot)


def _print(table: "pd.DataFrame", style: Format) -> None:
    from mebmodels.result import plain

    header = list(table.columns)
    records = table.astype(object).where(table.notna(), None).to_dict("records")
    cells = [["" if v is None else format(v, _FORMATS.get(k, "")) for k, v in row.items()] for row in records]
    if style == "json":
        print(json.dumps(plain(records)))
    elif style == "csv":
        print(markup.csv_table(header, [list(row.values()) for row in records]), end="")
    elif style == "markdown":
        print(markup.markdown_table(header, cells), end="")
    elif style == "latex":
        print(markup.latex_table(header, cells), end="")
    else:
        short = [_SHORT_NAMES.get(name, name) for name in header[:-1]]
        print_table(short, [row[:-1] for row in cells], numeric=short[2:])
        for row in records:
            if row["message"]:
                print(f"{row['method']}: {row['message']}", file=sys.stderr)
