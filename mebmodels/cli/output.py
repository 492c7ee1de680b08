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
    from rich.cells import cell_len  # Rich's own tables take minutes for 100,000 rows

    columns = []
    for name, *cells in zip(map(visible, header), *(map(one_line, row) for row in rows), strict=True):
        width = max(map(cell_len, [name, *cells]))
        padded = ((cell, " " * (width - cell_len(cell))) for cell in [name, *cells])
        columns.append([space + cell if name in numeric else cell + space for cell, space in padded])
    head, *body = map("  ".join, zip(*columns, strict=True))
    rule = "─" if (sys.stdout.encoding or "utf").lower().startswith("utf") else "-"
    print("\n".join([head, rule * cell_len(head), *body]))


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
