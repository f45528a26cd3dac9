"""What the program is busy with. Any layer can say so here, and `api/progress.py` shows it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

PATIENCE = 2.0  # seconds of work that need no word


@dataclass(eq=False)
class Activity:
    """A piece of work under way."""

    label: str
    total: float | None  # of whatever `done` counts, if that is known
    patience: float  # seconds before it is shown
    done: float = 0
    began: float = field(default_factory=time.monotonic)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.began

    def advance(self, amount: float) -> None:
        self.done += amount


under_way: list[Activity] = []  # the oldest first
when_idle: list[Callable[[], None]] = []  # called as the last one ends, so that a display is gone before any output


@contextmanager
def doing(label: str, total: float | None = None, patience: float = PATIENCE) -> Iterator[Activity]:
    """Say that the work inside is under way. It may report its progress to the `Activity` that this gives."""
    activity = Activity(label, total, patience)
    under_way.append(activity)
    try:
        yield activity
    finally:
        under_way.remove(activity)
        if not under_way:
            for call in when_idle.copy():
                call()
