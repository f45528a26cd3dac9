"""What a forecast and a report ask of an ensemble. `estimation/filtering/ensemble.py` says what each method gives."""

from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.control.predictive import limits
from epigames.models.outbreak.ensemble.members import Members


class ForForecast(Members):
    """Members that can say what a forecast and a report show."""

    def values(self) -> dict[str, Array]:
        return self.draws.values()

    def scores(self) -> dict[str, Array]:
        return dict(zip(self.draws.distributions, self.draws.scores, strict=True))

    def prevalence(self) -> Array:
        return self.level(limits.PEAK)

    def carriers(self) -> Array:
        return self._share_in(self.spec.declaration.carrying)

    def reproduction_number(self, growth: Array) -> Array:
        """An infection's infectious days, over the same discounted at that rate: Euler and Lotka's equation."""
        rows, rates, _ = self._today()
        course = rows.course(rates)
        people = self.layout.people(self.state)

        def infectious_days(discount: Any) -> Array:
            days = course.days_ahead(rows.infectious_weights(rates), discount)
            return np.asarray(np.einsum("g,gwm->wm", self.spec.people, course.caught(days, people)))

        return infectious_days(discount=0.0) / np.maximum(infectious_days(growth), 1e-300)
