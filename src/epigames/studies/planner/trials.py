"""A policy in a sample of worlds, as work that can be shared out."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

from epigames.arrays import Integers
from epigames.control.predictive.planner import Aim
from epigames.estimation.filtering.counts import first_review
from epigames.estimation.filtering.reviewer import Reviewer
from epigames.estimation.worlds.playing import Days, Played, Policy, joined, play
from epigames.estimation.worlds.sample import Worlds
from epigames.studies.workers import alongside, on_cluster

CHUNK = 250  # worlds that are simulated side by side
GROUPED_CHUNK = 63  # the same, in a scenario with several groups
Bar = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]  # from a label and a total


def season(worlds: Worlds) -> Days:
    """The days from the scenario's first review to its end."""
    return Days(first_review(worlds.spec), worlds.spec.days)


def simply(worlds: Worlds, policy: Policy) -> Played:
    """All the worlds, here and now, under a policy that costs next to nothing to run."""
    return play(worlds, np.arange(worlds.size), policy, season(worlds))


@dataclass(frozen=True)
class Trial:
    """The planner in these worlds. It is told nothing of them but their counts."""

    worlds: Worlds
    reviewer: Reviewer
    days: Days | None = None  # where they are not the scenario's

    @classmethod
    def of(cls, worlds: Worlds, aim: Aim) -> "Trial":
        return cls(worlds, Reviewer.of(worlds.spec, aim, worlds.counts, first_review(worlds.spec)))

    @property
    def chunks(self) -> list[Integers]:
        """The worlds in each piece of work."""
        size = GROUPED_CHUNK if self.worlds.spec.has_groups else CHUNK
        return np.array_split(np.arange(self.worlds.size), math.ceil(self.worlds.size / size))

    def chunk(self, index: int) -> dict[str, Any]:
        """Play one piece, and give the fields of its `Played`."""
        chosen = self.chunks[index]
        days = self.days or season(self.worlds)
        return play(self.worlds, chosen, self.reviewer.for_worlds(chosen.size), days)._asdict()


class Runner:
    """Carries trials out on this machine's cores or on a cluster. The results are the same either way."""

    def __init__(
        self, workers: int | None = 1, client: Any = None, bar: Bar = lambda *_: nullcontext(lambda _: None)
    ) -> None:
        self.workers = workers
        self.client = client
        self._bar = bar
        self._done = 0
        self._advance: Callable[[int], None] = lambda _: None

    @contextmanager
    def progress(self, label: str, total: int) -> Iterator[None]:
        """Show the progress of the trials inside, which may need fewer worlds than `total`."""
        with self._bar(label, total) as advance:
            self._advance = advance
            self._done = 0
            yield
            advance(total - self._done)

    def __call__(self, trial: Trial) -> Played:
        _ = trial.worlds.pool  # drawn once, before the chunks are shared out
        indices = range(len(trial.chunks))
        jobs = on_cluster(trial, indices, self.client) if self.client else alongside(trial, indices, self.workers)
        chunks = {}
        for index, chunk in jobs:
            chunks[index] = Played(**chunk)
            self._advance(len(chunk["spent"]))
            self._done += len(chunk["spent"])
        return joined([chunks[index] for index in indices])
