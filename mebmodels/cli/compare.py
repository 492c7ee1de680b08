import sys
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mebmodels.cli.answers import COMMAND_HELP, Eps, Plot, TimeLimit
from mebmodels.cli.inputs import takes_problem
from mebmodels.cli.output import Format, print_records, progress

if TYPE_CHECKING:
    import pandas as pd

_FORMATS = {
    "radius": ".12g",
    "objective": ".12g",
    "lower_bound": ".12g",
    "gap": ".1e",
    "error": ".1e",
    "iterations": "d",
    "core_size": "d",
    "seconds": ".4f",
    "compile_seconds": ".4f",
    "passes": ",.1f",
    "last_run_iterations": "d",
    "solver_runs": "d",
}
_SHORT_NAMES = {"iterations": "iter", "core_size": "core", "compile_seconds": "compile"}
_SHORT_NAMES |= {"last_run_iterations": "last run", "solver_runs": "runs"}
_IF_KNOWN = ("passes", "last_run_iterations", "solver_runs")


@takes_problem
def compare(
    problem: Any,
    methods: Annotated[
        list[str] | None, Option("--method", "-m", help="A name or FILE.py:NAME. Repeat it. Default: most.")
    ] = None,
    eps: Eps = None,
    time_limit: TimeLimit = None,
    style: Annotated[
        Format, Option("--format", case_sensitive=False, help="How to print it.")
    ] = Format.table,
    plot: Plot = None,
    commands: Annotated[list[str] | None, Option("--command", help=COMMAND_HELP)] = None,
    max_iter: Annotated[int | None, Option(metavar="N", help="Stop each method after N iterations.")] = None,
) -> None:
    """Run several methods on one problem, and show their certificates side by side."""
    import mebmodels as meb
    from mebmodels.solving.spec import load_command, load_method

    chosen = [*map(load_method, methods or []), *map(load_command, commands or [])]
    if plot:
        meb.plots.check_suffix(plot)
    with progress() as advance:
        table = meb.compare(
            problem, chosen or None, eps, time_limit, advance, max_iter=max_iter, history=bool(plot)
        )
    results = table.attrs.pop("results", [])  # pandas would copy them with each column
    _print(table, style)
    if plot:
        from mebmodels.plots.progress import comparison

        meb.plots.save(comparison(table, results), plot)


def _print(table: "pd.DataFrame", style: Format) -> None:
    """A program gets every column. A person gets the objective beside its bound, if it is not the radius."""
    from mebmodels.solving.result_row import MARK_MEANS, has_objective, marked

    records = table.astype(object).where(table.notna(), None).to_dict("records")
    names = list(table.columns)
    if style not in ("csv", "json"):
        names = [name for name in names if name not in ("objective", "dual_from", *_IF_KNOWN)]
        names += [name for name in _IF_KNOWN if table[name].notna().any()]
        for row in records:
            row["method"] = marked(row["method"], row["dual_from"])
        if any(map(has_objective, records)):
            names.insert(names.index("lower_bound"), "objective")
    shown = {name: name for name in names}
    if style == "table":
        shown = {name: _SHORT_NAMES.get(name, name) for name in names if name != "message"}
    digits = {shown[name]: spec for name, spec in _FORMATS.items() if name in shown}
    print_records([{shown[name]: row[name] for name in shown} for row in records], style, digits)
    for row in records:
        if row["message"] and "message" not in shown:
            print(f"{row['method']}: {row['message']}", file=sys.stderr)
    if "dual_from" not in shown and table["dual_from"].notna().any():
        print(f"\n{MARK_MEANS}")
