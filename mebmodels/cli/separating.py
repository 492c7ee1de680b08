"""What the commands `margin` and `distance` share."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from mebmodels.cli.solve import _first_few

Method = Annotated[str | None, Option("--method", "-m", help="As in excessive-gap or margin-qp:scs.")]
Eps = Annotated[float | None, Option(metavar="E", help="The relative gap between the bounds.")]
MaxIter = Annotated[int | None, Option(metavar="N", help="Stop after this many iterations.")]
AsJson = Annotated[bool, Option("--json", help="Print every field of the result as JSON.")]


def solve_and_print(problem: Any, as_json: bool, plot: Path | None, *settings: Any) -> None:
    """Solve with the positional settings of `solve`. Exit with status 1 if the gap is not within eps."""
    import mebmodels as meb

    if plot:
        meb.plots.check_suffix(plot)
    result: Any = meb.solve(problem, *settings)
    classes = {"classes": problem.names} if problem.kind == "margin" else {}
    if as_json:
        print(json.dumps({**result.to_dict(), **classes, "points": problem.size, "dim": problem.dim}))
    else:
        print("\n".join(f"{name:<12} {value}" for name, value in _summary(problem, result).items()))
    if plot:
        meb.plots.save(meb.plots.ball(problem, result), plot)
    if result.status != "optimal":
        cause = result.info.get("message", result.status)
        print(f"the gap is {result.gap:.2g}, not within eps = {result.eps:g}: {cause}", file=sys.stderr)
        raise typer.Exit(1)


def _summary(problem: Any, result: Any) -> dict[str, Any]:
    lines = {"problem": repr(problem), "method": result.method, "status": result.status}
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
    return _first_few([repr(value) for value in values.tolist()])
