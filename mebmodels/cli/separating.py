"""What the commands `margin` and `distance` share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mebmodels.cli.answers import Settings, first_few, require_optimal, solve_and_show

Method = Annotated[str | None, Option("--method", "-m", help="As in excessive-gap or margin-qp:scs.")]


def solve_and_print(problem: Any, as_json: bool, plot: Path | None, settings: Settings) -> None:
    require_optimal(solve_and_show(problem, settings, _summary, as_json, plot))


def _summary(problem: Any, result: Any) -> dict[str, Any]:
    lines: dict[str, Any] = {}
    if problem.kind == "margin":
        lines["classes"] = f"{problem.names[0]!r} is −1, {problem.names[1]!r} is +1"
        lines |= {"margin": result.margin, "upper bound": result.upper_bound}
        none = "no hyperplane separates the classes"
        if not problem.intercept:
            none = "no hyperplane through the origin separates the classes; try --intercept"
    else:
        lines |= {"distance": result.distance, "lower bound": result.lower_bound}
        none = "the hull holds the origin" if problem.second is None else "the hulls overlap"
    lines["gap"] = f"{result.gap:.2g}"
    if not result.upper_bound:
        lines["note"] = none
    if result.lower_bound:
        lines |= {"normal": _listed(result.normal), "offset": result.offset}
    return lines | {"support": f"{_listed(result.support)} (rows, from 0)", "iterations": result.iterations}


def _listed(values: Any) -> str:
    return first_few([repr(value) for value in values.tolist()])
