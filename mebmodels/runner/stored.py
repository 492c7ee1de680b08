"""Open a folder of results."""

import logging
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from mebmodels.errors import InputError
from mebmodels.plumbing.markup import from_csv_text
from mebmodels.runner.report.folder import stored_environment, stored_reports

_TEXT_COLUMNS = (
    "instance",
    "method",
    "note",
    "cause",
    "reading",
    "verdict_reading",
    "varied",
    "message",
    "processor",
)

log = logging.getLogger("mebmodels")


class Stored(NamedTuple):
    report: dict[str, Any]
    environment: dict[str, Any] | None
    table: pd.DataFrame | None
    runs: pd.DataFrame | None
    figure: pd.DataFrame | None


def open_results(out: str | Path) -> dict[str, Stored]:
    """Open every experiment in a folder of results. One that is damaged is named and left out.

    Parameters
    ----------
    out : path
        A folder that `run` or `reproduce` wrote.

    Returns
    -------
    dict
        By the experiment's name: its `report` and `environment` as dicts, and its `table`, `runs` and
        `figure` as DataFrames, or None where it has none.

    Examples
    --------
    >>> _ = meb.runner.reproduce("pronzato-figure-2", out="reproduced")
    >>> meb.runner.open_results("reproduced")["pronzato-figure-2"].figure.columns[0]
    'eps'
    """
    found = {}
    for report in stored_reports(Path(out)):
        folder = Path(out) / report["name"]
        tables = (folder / f"{name}.csv" for name in ("table", "runs", "figure"))
        found[report["name"]] = Stored(report, stored_environment(folder), *map(read_table, tables))
    if not found:
        raise InputError(f"{out} holds no results of mebmodels")
    return found


def read_table(path: Path) -> pd.DataFrame | None:
    """A table of ours, with each label as it was given. None if it is absent, or damaged."""
    try:
        names = pd.read_csv(path, nrows=0).columns
        texts = [name for name in names if name in _TEXT_COLUMNS]
        missing = {name: [""] if name in texts else ["", "nan"] for name in names}
        table = pd.read_csv(path, dtype=dict.fromkeys(texts, str), keep_default_na=False, na_values=missing)
    except FileNotFoundError:
        return None
    except (OSError, ValueError) as error:
        log.warning(f"{path} is damaged, and is left out: {error}")
        return None
    return table.assign(**{name: table[name].map(from_csv_text, na_action="ignore") for name in texts})
