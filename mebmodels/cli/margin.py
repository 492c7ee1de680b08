from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Any

from typer import Option

from mebmodels.cli.answers import AsJson, Eps, MaxIter, Plot, TimeLimit
from mebmodels.cli.inputs import takes_problem
from mebmodels.cli.separating import Method, solve_and_print
from mebmodels.errors import InputError


@takes_problem
def margin(
    problem: Any,
    intercept: Annotated[bool, Option("--intercept", help="Let the hyperplane leave the origin.")] = False,
    method: Method = None,
    eps: Eps = None,
    max_iter: MaxIter = None,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
    plot: Plot = None,
) -> None:
    """Find the hyperplane of widest margin between the two classes in the column --labels."""
    from mebmodels.readers.derived import plain_points
    from mebmodels.separation import Margin

    points = plain_points(problem, "margin")
    if problem.labels is None:
        raise InputError("margin needs the class of each point; name their column with --labels")
    classified = Margin(points, _classes(problem.labels), intercept)
    solve_and_print(classified, as_json, plot, (method, eps, max_iter, time_limit))


def _classes(labels: Sequence[str]) -> list[Any]:
    """Numbers where all are, since as text "+1" comes before "-1"."""
    with suppress(ValueError):
        return [int(number) if number.is_integer() else number for number in map(float, labels)]
    return [label or None for label in labels]
