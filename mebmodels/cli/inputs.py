"""INPUT and its options, which every command that takes a problem shares."""

import copy
import functools
import inspect
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Annotated, Any, get_args

from typer import Argument, CallbackParam, Option

from mebmodels import variants
from mebmodels.errors import InputError, NotTaken

if TYPE_CHECKING:
    from mebmodels.problems.base import Problem


class OptionNotTaken(NotTaken):
    """A command's `option` does not apply to this kind of problem."""

    def __init__(self, option: str, reason: str) -> None:
        super().__init__(reason)
        self.option = option


def load_problem(
    path: Annotated[str | None, Argument(metavar="[INPUT]", help="A file, or - for standard input.")] = None,
    sample: Annotated[str | None, Option(metavar="NAME", help="A bundled sample, such as wine.")] = None,
    generate: Annotated[
        str | None, Option(metavar="SPEC", help="As in gaussian:points=1000,dim=10,seed=0.")
    ] = None,
    columns: Annotated[
        str | None, Option(metavar="A,B", help="The coordinates: names, or positions from 0.")
    ] = None,
    weights: Annotated[str | None, Option(metavar="COLUMN", help="The points' weights.")] = None,
    radii: Annotated[str | None, Option(metavar="COLUMN", help="The balls' radii.")] = None,
    labels: Annotated[str | None, Option(metavar="COLUMN", help="Names for the points.")] = None,
    geo: Annotated[bool, Option("--geo", help="Latitude and longitude, on the globe, in km.")] = False,
    drop_missing: Annotated[bool, Option("--drop-missing", help="Leave out incomplete rows.")] = False,
    input_format: Annotated[str | None, Option(metavar="NAME", help="As in table, json or libsvm.")] = None,
    separator: Annotated[str | None, Option(metavar="MARK", help="Between cells: , ; tab, space, …")] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="The decimal mark: . or ,")] = None,
    header: Annotated[
        bool | None, Option("--header/--no-header", help="Whether the first row has names.")
    ] = None,
    skip: Annotated[int | None, Option(metavar="N", help="Lines to skip above a table.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="As in cp1251.")] = None,
    part: Annotated[
        str | None,
        Option("--part", "--sheet", metavar="NAME", help="The sheet, variable, key, layer or frame."),
    ] = None,
    totals: Annotated[
        str | None, Option(metavar="drop|keep", help="Settles rows that are named like a total.")
    ] = None,
    **grouping: str | bool | None,
) -> "Problem | None":
    """The problem that the arguments name, if they name one. `grouping` has `by` or `each`."""
    import mebmodels as meb

    if sum(source is not None for source in (path, sample, generate)) > 1:
        raise InputError("give only one of a file, --sample and --generate")
    reading: dict[str, Any] = {
        "columns": columns, "weights": weights, "radii": radii, "labels": labels,
        "drop_missing": drop_missing or None, "format": input_format, "separator": separator,
        "decimal": decimal, "header": header, "skip": skip, "encoding": encoding, "part": part,
        "totals": totals, **grouping,
    }  # fmt: skip
    reading = {name: value for name, value in reading.items() if value is not None}
    if path is not None:
        problem = meb.read(path, geo=geo, **reading)
    elif reading:
        option = next(iter(reading)).replace("_", "-").replace("format", "input-format")
        source = "--sample" if sample is not None else "--generate" if generate is not None else ""
        raise InputError(
            f"--{option} applies to a file, and none is given{source and f': {source} has none'}"
        )
    elif sample is not None or generate is not None:
        problem = (
            meb.datasets.generate(generate) if generate is not None else meb.datasets.sample(sample or "")
        )
        problem = _on_the_globe(problem) if geo else problem
        if sample == "cities" and not geo:
            from mebmodels.readers.columns import GEO_HINT, note

            note(GEO_HINT)
    else:
        return None
    return problem


READING = {name: p for name, p in inspect.signature(load_problem).parameters.items() if name != "grouping"}


def _on_the_globe(problem: Any) -> "Problem":
    from mebmodels.problems.geo import GeoPoints

    if problem.kind != "points" or problem.dim != 2:
        raise InputError(f"--geo needs latitudes and longitudes, as in --sample cities, not {problem!r}")
    places = GeoPoints(*problem.points.T)
    places.labels = problem.labels
    return places


def change_options() -> list[inspect.Parameter]:
    """An option for each setting of a changed problem."""
    parameters = []
    for name, kind, metavar, about in variants.SETTINGS.values():
        option = Option(f"--{name.replace('_', '-')}", metavar=metavar or None, help=about)
        annotation: Any = Annotated[kind | None, option]
        parameters.append(
            inspect.Parameter(
                name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=None, annotation=annotation
            )
        )
    return parameters


def takes_problem(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the arguments of `load_problem` and `change_options` in place of its argument `problem`.

    The input is optional if `problem` has a default. The command's own `by` and `each` also go to the reader.
    """
    own = inspect.signature(command).parameters

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        grouping = {name: arguments[name] for name in ("by", "each") if arguments.get(name)}
        made_by = next((name for name in ("weights", "radii", "geo") if arguments[name]), None)
        problem = load_problem(**{name: arguments.pop(name) for name in READING}, **grouping)
        if problem is None and own["problem"].default is inspect.Parameter.empty:
            raise InputError(
                "no input: give a file, - for standard input, --sample wine or --generate gaussian"
            )
        settings = {name: arguments.pop(name) for name in variants.SETTINGS}
        makers = [*filter(None, [made_by]), *variants.given(settings)]
        if problem is not None:
            problem = variants.apply(problem, settings, made_by)
        elif makers:
            from mebmodels.readers.source import note

            note(f"--{makers[0].replace('_', '-')} is ignored: it applies to an input, and none is given")
        try:
            command(problem=problem, **arguments)
        except NotTaken as error:  # here alone it is known which options made a problem of that kind
            asking = next((name for name in ("method", "command") if arguments.get(name)), None)
            option = error.option if isinstance(error, OptionNotTaken) else asking
            if option and makers:
                raise variants.clash(option, " and --".join(makers), error) from None
            raise

    instead = [*READING.values(), *change_options()]
    parameters = [p for name, mine in own.items() for p in (instead if name == "problem" else [mine])]
    _sign(wrapper, parameters)
    return wrapper


def refuse_options(command: Callable[..., None], names: Collection[str], reason: str) -> None:
    """Leave these options of a command that `takes_problem` out of its help, and refuse them."""

    def refuse(option: CallbackParam, value: Any) -> Any:
        if value is not None and value is not False:
            raise InputError(f"{command.__name__} does not take {option.opts[0]}: {reason}")
        return value

    def hidden(parameter: inspect.Parameter) -> inspect.Parameter:
        kind, option = get_args(parameter.annotation)
        option = copy.copy(option)  # other commands share it
        option.hidden, option.callback = True, refuse
        return parameter.replace(annotation=Annotated[kind, option])

    own = inspect.signature(command).parameters
    _sign(command, [hidden(parameter) if name in names else parameter for name, parameter in own.items()])


def _sign(command: Callable[..., None], parameters: list[inspect.Parameter]) -> None:
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
