"""Open a folder of results."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from mebmodels.errors import InputError
from mebmodels.runner.report.folder import stored_environment, stored_reports


class Stored(NamedTuple):
    report: dict[str, Any]
    environment: dict[str, Any] | None
    table: pd.DataFrame | None
    runs: pd.DataFrame | None
    figure: pd.DataFrame | None


def open_results(out: str | Path) -> dict[str, Stored]:
    """Every experiment in an output folder, by name."""
    found = {}
    for report in stored_reports(Path(out)):
        folder = Path(out) / report["name"]
        tables = (folder / f"{name}.csv" for name in ("table", "runs", "figure"))
        found[report["name"]] = Stored(
            report, stored_environment(folder), *(pd.read_csv(t) if t.exists() else None for t in tables)
        )
    if not found:
        raise InputError(f"{out} holds no results of mebmodels")
    return found
