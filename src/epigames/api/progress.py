"""Shows long work on standard error: as moving bars in a terminal, and elsewhere as a line now and then."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from epigames import activity
from epigames.activity import Activity, doing

if TYPE_CHECKING:
    from rich.live import Live
    from rich.table import Table

TICK = 0.125  # seconds between looks at the work
FIRST_LINE = 3.0  # seconds before the first line; later ones come ever less often, up to LONGEST_SILENCE
LONGEST_SILENCE = 30.0
BAR_WIDTH = 20

_displayed = threading.Lock()


@contextmanager
def progress_bar(label: str, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Track work of `total` steps, and yield the function to call with each number of steps that are done.

    Even if it is not `shown`, an outer `showing_progress` shows it once it has taken some time.
    """
    patience = 0 if shown else activity.PATIENCE
    with showing_progress(shown), doing(label, total, patience) as work:
        yield work.advance
    if shown:
        print(f"{_described(work)} ({work.seconds:.0f} s)", file=sys.stderr)


@contextmanager
def showing_progress(wanted: bool = True) -> Iterator[None]:
    """Show every activity that takes long, unless an outer call does so already."""
    if not wanted or not _displayed.acquire(blocking=False):
        yield
        return
    display = _Display()
    activity.when_idle.append(display.clear)
    try:
        with suppress(RuntimeError):  # with no memory for a thread, the work goes on unseen
            display.start()
        yield
    finally:
        display.ended.set()
        display.clear()
        activity.when_idle.remove(display.clear)
        _displayed.release()


def _described(work: Activity) -> str:
    return f"{work.label}: {work.done:,.0f} of {work.total:,.0f}" if work.total else work.label


def _bars(slow: list[Activity]) -> "Table":
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 2))
    for work in slow:
        clock = f"{work.seconds:.0f} s"
        if work.total and work.done:
            seconds_left = work.seconds * max(work.total / work.done - 1, 0)
            clock += f", about {seconds_left:.0f} s left"
        table.add_row(Text(_described(work)), ProgressBar(work.total, work.done, width=BAR_WIDTH), clock)
    return table


def _slow_activities() -> list[Activity]:
    """The work that has gone on long enough to be shown. Of several with one label, only the outermost."""
    by_label: dict[str, Activity] = {}
    for work in activity.under_way.copy():
        if work.seconds >= work.patience:
            by_label.setdefault(work.label, work)
    return list(by_label.values())


class _Display(threading.Thread):
    """The thread that looks at the work under way, and shows it."""

    def __init__(self) -> None:
        super().__init__(name="epigames progress", daemon=True)
        self.ended = threading.Event()
        self.drawing = threading.Lock()
        self.live: Live | None = None
        self.next_line = FIRST_LINE
        self.can_redraw = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())

    def run(self) -> None:
        with suppress(OSError, ValueError, MemoryError):  # a closed stream ends the display, and not the work
            while not self.ended.wait(TICK):
                with self.drawing:
                    slow = _slow_activities()
                    if not slow or self.ended.is_set():
                        continue
                    if self.can_redraw:
                        self._draw(slow)
                    else:
                        self._write(slow)

    def _draw(self, slow: list[Activity]) -> None:
        from rich.console import Console
        from rich.live import Live

        if not self.live:
            self.live = Live(console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False)
            self.live.start()
        self.live.update(_bars(slow), refresh=True)

    def _write(self, slow: list[Activity]) -> None:
        """Write a line, if it is time for one."""
        seconds = slow[0].seconds
        if seconds >= self.next_line:
            self.next_line = seconds + min(max(seconds / 2, FIRST_LINE), LONGEST_SILENCE)
            print(f"{'. '.join(map(_described, slow))} ({seconds:.0f} s)", file=sys.stderr, flush=True)

    def clear(self) -> None:
        with self.drawing:
            if self.live:
                self.live.stop()
            self.live = None
            self.next_line = FIRST_LINE
