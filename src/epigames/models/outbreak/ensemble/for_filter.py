"""What the filter asks of an ensemble. `control/predictive/ensemble.py` says what each method gives."""

import numpy as np

from epigames.arrays import Array
from epigames.models.outbreak.ensemble.members import LEAST_SHARE, Members
from epigames.models.outbreak.flows.declaration import FIRST
from epigames.models.outbreak.timeline import STATED
from epigames.schema.surveillance import CENSUS

REPORTED = "data.reported_fraction"
DRIFT_ERROR = 0.3  # the part of an error in the size of the wave that is put down to transmission
SHORT_STAY = 28.0  # days. A compartment that people leave sooner rises and falls with the wave
LEAST_CENSUS = 0.01  # people. With none at all, the beds would have no log
MOST_OUTSIDE_FIRST = 0.999


class ForFilter(Members):
    """Members that the filter can correct.

    The unknowns are the logs of the compartments, the news and the counts, then the shares, scores and drift.
    The first compartment is not among them: it holds whoever is in no other.
    """

    def restart_count(self, kind: str) -> None:
        if kind != CENSUS:
            self.state[self.layout.tallies[kind]] = 0.0

    def set_beds(self, people: Array) -> None:
        """Scale the beds to so many people, who are taken from the first compartment or returned to it."""
        declaration = self.spec.declaration
        shares = self.layout.people(self.state)
        factor = np.maximum(people, LEAST_CENSUS)[:, None] / np.maximum(self.beds(), LEAST_SHARE)
        for place in declaration.beds:
            added = np.minimum(shares[place] * (factor - 1), shares[FIRST])
            shares[place] += added
            if place in declaration.exclusive:
                shares[FIRST] -= added

    def expected_count(self, kind: str) -> Array:
        if kind == CENSUS:
            return self.beds()
        people = self.state[self.layout.tallies[kind]] * (self.spec.head_count or 0)
        if kind != "cases":
            return np.asarray(people)
        return np.asarray(people * self._numbers(STATED, self.draws.values()).get(REPORTED))

    def _parts(self) -> tuple[Array, Array, Array]:
        """Three views of the state: the compartments with the news, the counts, and the strategies' shares."""
        layout = self.layout
        sizes = slice(layout.row(FIRST + 1), layout.news_rows.stop)
        return self.state[sizes], self.state[layout.count_rows], self.state[layout.share_rows]

    def unknowns(self) -> Array:
        sizes, counts, shares = self._parts()
        values = np.concatenate([sizes, counts, shares, self.draws.scores, self.draws.drift[None]])
        logs = values[: len(sizes) + len(counts)]
        np.log(np.maximum(np.abs(logs), LEAST_SHARE), out=logs)  # a long step can leave a tiny share below 0
        return values

    def set_unknowns(self, values: Array) -> None:
        sizes, counts, shares = self._parts()
        for part in (sizes, counts):
            np.exp(np.minimum(values[: len(part)], 0.0), out=part)
            values = values[len(part) :]
        np.maximum(values[: len(shares)], 0.0, out=shares)
        self.draws.scores = values[len(shares) : -1]
        self.draws.set_drift(values[-1])
        by_group = self.layout.shares(self.state)
        by_group /= by_group.sum(axis=1, keepdims=True)
        people = self.layout.people(self.state)
        others = people[FIRST + 1 : len(self.spec.declaration.exclusive)]  # one that overlaps comes last
        outside = others.sum(axis=0)
        others /= np.maximum(outside / MOST_OUTSIDE_FIRST, 1.0)
        people[FIRST] = 1 - np.minimum(outside, MOST_OUTSIDE_FIRST)
        self._forget_rates()

    def model_error(self) -> Array:
        """1 for the wave's own compartments, the news and the counts, and 0 for the immune, the dead and the rates."""
        layout = self.layout
        declaration = self.spec.declaration
        course = self.timeline.rows[0].course(self.timeline.stated_rates(0))
        passing = [place for place in declaration.after_infection if np.min(course.exit_rate(place)) > 1 / SHORT_STAY]
        of_the_wave = np.isin(np.arange(layout.compartments), [*declaration.carrying, *declaration.beds, *passing])
        sizes, counts, shares = self._parts()
        errors = np.ones(len(sizes) + len(counts))
        errors[: layout.people_rows.stop - layout.groups] = np.repeat(of_the_wave[FIRST + 1 :], layout.groups)
        return np.concatenate([errors, np.zeros(len(shares) + len(self.draws.scores)), [DRIFT_ERROR]])
