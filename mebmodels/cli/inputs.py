"""INPUT and its options, which every command that takes a problem shares."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mebmodels.errors import InputError

if TYPE_CHECKING:
    from mebmodels.problems.base import Problem


def load_problem(
    path: Annotated[str | None, Argument(metavar="[INPUT]", help="A file, or - for standard input.")] = None,
    sample: Annotated[str | None, Option(metavar="NAME", help="A bundled sample: wine or cities.")] = None,
    generate: Annotated[
        str | None, Option(metavar="SPEC", help="As in gaussian:points=1000,dim=10,seed=0.")
    ] = None,
    columns: Annotated[str | None, Option(metavar="A,B", help="The coordinates' columns.")] = None,
    weights: Annotated[str | None, Option(metavar="COLUMN", help="The points' weights.")] = None,
    radii: Annotated[str | None, Option(metavar="COLUMN", help="The balls' radii.")] = None,
) -> "Problem | None":
    """The problem that the arguments name, if they name one."""
    import mebmodels as meb

    if sum(source is not None for source in (path, sample, generate)) > 1:
        raise InputError("give only one of a file, --sample and --generate")
    if path is not None:
        return meb.read(path, columns=columns, weights=weights, radii=radii)
    if columns or weights or radii:
        raise InputError("--columns, --weights and --radii choose among the columns of a file")
    if sample is not None:
        return meb.datasets.sample(sample)
    return None if generate is None else meb.datasets.generate(generate)


def takes_problem(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the arguments of `load_problem` in place of its argument `problem`.

    The input is optional if `problem` has a default.
    """
    shared, own = inspect.signature(load_problem).parameters, inspect.signature(command).parameters

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        problem = load_problem(**{name: arguments.pop(name) for name in shared})
        if problem is None and own["problem"].default is inspect.Parameter.empty:
            raise InputError(
                "no input: give a file, - for standard input, --sample wine or --generate gaussian"
            )
        command(problem=problem, **arguments)

    parameters = [p for name, mine in own.items() for p in (shared.values() if name == "problem" else [mine])]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
