"""What the commands `margin` and `distance` share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mebmodels.cli.answers import Settings, require_optimal, solve_and_show

Method = Annotated[str | None, Option("--method", "-m", help="As in excessive-gap or margin-qp:scs.")]


def solve_and_print(problem: Any, as_json: bool, plot: Path | None, settings: Settings) -> None:
    require_optimal(solve_and_show(problem, settings, as_json, plot))
