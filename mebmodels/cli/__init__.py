"""The command line. A command is one file and one line here, and imports heavy modules only when it runs."""

import logging
import os
import sys

import typer

from mebmodels import __version__
from mebmodels.cli.compare import compare
from mebmodels.cli.distance import distance
from mebmodels.cli.experiments import reproduce, run
from mebmodels.cli.explain import explain
from mebmodels.cli.margin import margin
from mebmodels.cli.methods import methods
from mebmodels.cli.solve import solve
from mebmodels.cli.validate import validate
from mebmodels.errors import InputError, MebError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(solve)
app.command()(compare)
app.command()(reproduce)
app.command()(run)
app.command()(validate)
app.command()(explain)
app.command()(margin)
app.command()(distance)
app.command()(methods)


@app.callback(invoke_without_command=True)
def overview(
    context: typer.Context, version: bool = typer.Option(False, "--version", help="Print it.")
) -> None:
    """The minimum enclosing ball: CVXPY models and first-order solvers, every answer certified."""
    if version or context.invoked_subcommand is None:
        print(f"mebmodels {__version__}" if version else context.get_help())
        raise typer.Exit


class _Notes(logging.Handler):
    """Writes to whatever standard error is at the time, so that a progress bar can make room."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Exit status 0: done. 1: ran, but fell short. 2: bad input or usage."""
    log, notes = logging.getLogger("mebmodels"), _Notes()
    level = log.level
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy code page has no ε
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="mebmodels")
    except MebError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    finally:
        log.removeHandler(notes)
        log.setLevel(level)
