import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from mebmodels.cli.inputs import takes_problem
from mebmodels.cli.output import Advance, progress

if TYPE_CHECKING:
    from mebmodels.driver import Step
    from mebmodels.result import Result

Eps = Annotated[float | None, Option(metavar="E", help="The relative error of the radius.")]
TimeLimit = Annotated[float | None, Option(metavar="S", help="Seconds for a method.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw it: .png, .svg or .pdf.")]


@takes_problem
def solve(
    problem: Any,
    method: Annotated[str | None, Option("--method", "-m", help="As in away-step or socp:scs.")] = None,
    eps: Eps = None,
    max_iter: Annotated[int | None, Option(metavar="N", help="Stop after this many iterations.")] = None,
    time_limit: TimeLimit = None,
    as_json: Annotated[bool, Option("--json", help="Print every field of the result as JSON.")] = False,
    plot: Plot = None,
    geojson: Annotated[Path | None, Option(metavar="FILE", help="With --geo: write the cap.")] = None,
) -> None:
    """Find the smallest enclosing ball, and certify it."""
    import mebmodels as meb

    if plot:
        meb.plots.check_suffix(plot)
    if geojson and problem.kind != "geo":
        raise meb.InputError("--geojson writes a cap on the globe; add --geo")
    with progress() as advance:
        callback = _Watcher(advance, eps) if sys.stderr.isatty() else None
        result = meb.solve(problem, method, eps, max_iter, time_limit, callback=callback)
    if as_json:
        print(json.dumps({**result.to_dict(), "points": problem.size, "dim": problem.dim}))
    else:
        print(_summary(result, problem))
    if plot:
        meb.plots.save(meb.plots.ball(problem, result), plot)
    if geojson:
        from mebmodels.cap_geojson import write_cap

        write_cap(result, geojson)
    if result.status != "optimal":
        cause = result.info.get("message", result.status)
        print(f"the gap is {result.gap:.2g}, not within eps = {result.eps:g}: {cause}", file=sys.stderr)
        raise typer.Exit(1)


class _Watcher:
    """Moves the bar by the digits of the gap, a few times a second."""

    def __init__(self, advance: Advance, eps: float | None) -> None:
        self._advance, self._next = advance, 0.2
        self._digits = -math.log10(eps) if eps and 0 < eps < 1 else None

    def __call__(self, step: "Step") -> None:
        if step.seconds >= self._next and 0 < step.gap < 1:
            self._next = step.seconds + 0.2
            self._advance(
                f"iteration {step.iteration}, gap {step.gap:.1e}", -math.log10(step.gap), self._digits
            )


def _summary(result: "Result", problem: Any) -> str:
    lines = {
        "problem": repr(problem),
        "method": result.method,
        "status": result.status,
        "radius": repr(result.radius),
        "lower bound": repr(result.lower_bound),
        "gap": f"{result.gap:.2g}",
        "center": _first_few([repr(value) for value in result.center.tolist()]),
        "support": _first_few([str(row) for row in result.support.tolist()]) + " (rows, from 0)",
        **({"labels": _first_few(list(map(repr, result.labels)))} if result.labels else {}),
        "iterations": result.iterations,
        "seconds": f"{result.seconds:.3g}",
    }
    return "\n".join(f"{name:<12} {value}" for name, value in lines.items())


def _first_few(words: list[str], most: int = 16) -> str:
    return ", ".join(words[:most]) + (
        f", … ({len(words)} in all; --json has them)" if len(words) > most else ""
    )
