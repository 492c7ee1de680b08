"""Results go to standard output; progress and notes to standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from mebmodels.plumbing.markup import Cells, one_line, visible
from mebmodels.plumbing.streams import unscreened

Advance = Callable[[str, float, float | None], None]


def print_table(header: Sequence[str], rows: Cells, numeric: Sequence[str] = ()) -> None:
    """No digit is cut off: where the terminal is too narrow, the lines run past its edge."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for name in header:
        table.add_column(Text(visible(name)), justify="right" if name in numeric else "left", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(one_line(cell)) for cell in row))
    Console(width=10_000, color_system=None).print(table)


@contextmanager
def progress(remaining: bool = False, after: float = 0.0) -> Iterator[Advance]:
    """A bar, moved by advance(what, done, total), which vanishes at the end.

    It shows only on a terminal, and only once the work has lasted `after` seconds.
    """
    if not sys.stderr.isatty():
        yield lambda what, done, total: None
        return
    bar = _Bar(remaining)
    timer = threading.Timer(after, bar.show)
    try:
        timer.start() if after else bar.show()
        yield bar.advance
    finally:
        timer.cancel()
        if timer.is_alive():
            timer.join()
        bar.shown.close()


class _Bar:
    def __init__(self, remaining: bool) -> None:
        self.shown, self._remaining, self._started = ExitStack(), remaining, time.monotonic()
        self._state: dict[str, Any] = {}
        self._update: Callable[[], None] = lambda: None

    def advance(self, what: str, done: float, total: float | None) -> None:
        self._state = {"description": one_line(what), "completed": done, "total": total}
        self._update()

    def show(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

        columns = [TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()]
        columns += [TextColumn("left:"), TimeRemainingColumn()] if self._remaining else []
        bar = Progress(
            *columns,
            console=Console(file=unscreened(sys.stderr)),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
            speed_estimate_period=3600,
        )
        task = bar.add_task("", total=None)
        bar.tasks[0].start_time = self._started
        self._update = lambda: bar.update(task, **self._state)
        self._update()
        self.shown.enter_context(bar)
