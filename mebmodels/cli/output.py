"""Results go to standard output; progress and notes to standard error."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from mebmodels.plumbing.markup import Cells, one_line, visible
from mebmodels.plumbing.streams import unscreened

Advance = Callable[[str, float, float | None], None]


def print_table(header: Sequence[str], rows: Cells, numeric: Sequence[str] = ()) -> None:
    """No digit is cut off: where the terminal is too narrow, the lines run past its edge."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for name in header:
        table.add_column(Text(visible(name)), justify="right" if name in numeric else "left", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(one_line(cell)) for cell in row))
    Console(width=10_000, color_system=None).print(table)


@contextmanager
def progress(remaining: bool = False) -> Iterator[Advance]:
    """A bar, moved by advance(what, done, total). It shows only on a terminal, and vanishes at the end."""
    columns = [TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()]
    columns += [TextColumn("left:"), TimeRemainingColumn()] if remaining else []
    with Progress(
        *columns,
        console=Console(file=unscreened(sys.stderr)),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
        speed_estimate_period=3600,
        disable=not sys.stderr.isatty(),
    ) as bar:
        task = bar.add_task("", total=None)
        yield lambda what, done, total: bar.update(
            task, description=one_line(what), completed=done, total=total
        )
