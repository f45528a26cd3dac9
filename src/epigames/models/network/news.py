"""Broadcasts: when they come, and what they say."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.models.network.game import Game
from epigames.models.network.keys import News

MOST_GROWTH = 600  # in logs. Much more would overflow


class _Look(NamedTuple):
    """The epidemic as it was when a broadcast was written."""

    time: float
    shares: Array
    link: float


def rank_one(game: Game, x: Array, link: float, days: float) -> Array:
    """The paper's (34): each class's prevalence so many days on, from the leading mode of the linearised epidemic."""
    c = game.classes
    r0 = game.psi(x, 0.0)
    if r0 == 0:
        return np.zeros(x.size)
    growth = math.exp(min(c.gamma * (r0 - 1) * days, MOST_GROWTH))
    return np.minimum(c.theta / (c.gamma * r0) * link * growth, 1.0)


class Newsroom:
    """The broadcasts of a run. Each is written `delay` days before it goes out, or on day 0 if that is later."""

    def __init__(self, news: News, days: int, classes: int) -> None:
        times = [0.0, *_later_broadcasts(news, days)]
        self.to_write = deque(max(t - news.delay, 0.0) for t in times)
        self.to_air = deque(times)
        self.written: deque[Array] = deque()
        self.told = np.zeros(classes)  # η: each class's prevalence, as last broadcast
        self.last_look: _Look | None = None

    @property
    def next_event(self) -> float:
        """The time at which the next broadcast is written or goes out."""
        return min((queue[0] for queue in (self.to_write, self.to_air) if queue), default=math.inf)

    def catch_up(self, t: float, news: News, game: Game, x: Array, infected: Array) -> None:
        """Write and air all that is due by time `t`. `x` and `infected` are each class's share and prevalence."""
        while self.to_write and self.to_write[0] <= t:
            self.to_write.popleft()
            self.written.append(self._write(t, news, game, x, infected))
        while self.to_air and self.to_air[0] <= t:
            self.to_air.popleft()
            self.told = self.written.popleft()

    def _write(self, t: float, news: News, game: Game, x: Array, infected: Array) -> Array:
        """What a broadcast that is written now says of each class's prevalence."""
        links = game.classes.links * x
        now = _Look(t, x, float(links @ infected))
        before = self.last_look or now
        self.last_look = now
        if news.source == "steady":
            infected = game.steady_levels(game.steady_link(x))
        elif news.source == "rank-one":
            infected = rank_one(game, before.shares, before.link, t - before.time)
        if news.reported_fraction is None:
            return infected
        return game.steady_levels(game.reported * float(links @ infected))


def _later_broadcasts(news: News, days: int) -> Iterator[float]:
    """The times of the broadcasts after day 0."""
    rng = np.random.default_rng(news.seed)
    t = 0.0
    count = 0
    while True:
        count += 1
        t = t + rng.exponential(news.every) if news.timing == "random" else count * news.every
        if t >= days:
            return
        yield t
