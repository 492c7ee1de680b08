from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mebmodels.cli.answers import (
    COMMAND_HELP,
    AsJson,
    Eps,
    MaxIter,
    Plot,
    TimeLimit,
    require_optimal,
    solve_and_show,
)
from mebmodels.cli.inputs import takes_problem
from mebmodels.errors import InputError


@takes_problem
def solve(
    problem: Any,
    method: Annotated[
        str | None, Option("--method", "-m", help="As in away-step, socp:scs or FILE.py:NAME.")
    ] = None,
    eps: Eps = None,
    max_iter: MaxIter = None,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
    plot: Plot = None,
    geojson: Annotated[Path | None, Option(metavar="FILE", help="With --geo: write the cap.")] = None,
    command: Annotated[str | None, Option(help=COMMAND_HELP)] = None,
) -> None:
    """Find the smallest enclosing ball, and certify it."""
    if command and (method or "{input}" not in command):
        raise InputError(
            "--command needs {input} where the CSV file's path goes, and takes the place of --method"
        )
    method = command or method
    if geojson:
        from mebmodels.problems.geo import GeoPoints

        if not isinstance(problem, GeoPoints):
            raise InputError("--geojson writes a cap on the globe; add --geo")
    result = solve_and_show(problem, (method, eps, max_iter, time_limit), as_json, plot)
    if geojson:
        from mebmodels.cap_geojson import write_cap

        write_cap(result, geojson)
    require_optimal(result)
