from typing import Annotated, Any

from typer import Argument, Context

from mebmodels.cli.answers import AsJson, Eps, MaxIter, Plot, TimeLimit
from mebmodels.cli.inputs import READING, load_problem, takes_problem
from mebmodels.cli.separating import Method, solve_and_print


@takes_problem
def distance(
    context: Context,
    problem: Any,
    other: Annotated[str | None, Argument(metavar="[OTHER]", help="A second file, read as INPUT is.")] = None,
    method: Method = None,
    eps: Eps = None,
    max_iter: MaxIter = None,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
    plot: Plot = None,
) -> None:
    """Find the distance from the convex hull of INPUT to that of OTHER, or to the origin."""
    from mebmodels.readers.derived import aligned, plain_points
    from mebmodels.separation import Hulls

    sets = [plain_points(problem, "distance")]
    if other is not None:
        reading = {name: context.params[name] for name in READING}
        second: Any = load_problem(**{**reading, "path": other})
        points = plain_points(second, "distance")
        by_name = reading["columns"] is None  # else the user has paired them
        sets = aligned(sets[0], problem.columns, points, second.columns) if by_name else [*sets, points]
    solve_and_print(Hulls(*sets), as_json, plot, (method, eps, max_iter, time_limit))
