"""The numbers that sum up an `outbreak` run."""

from epigames.control.predictive import limits
from epigames.control.predictive.promise import Promise, TunedPolicy
from epigames.simulation.summary import Outcome, Record, Summary


class OutbreakOutcome(Outcome):
    peak_infected: float  # among everyone
    peak_day: float
    final_infected: float
    peak_beds: float | None  # None without a hospital
    peak_beds_day: float | None
    total_admissions: float | None
    total_spend: float  # per person
    total_deaths: float | None = None  # None where nobody dies
    peak_people: dict[str, float] | None = None  # in each declared compartment with beds, and in each with a limit

    def peak_of(self, key: str) -> float:
        """The peak of what the limit with this key is about."""
        if compartment := limits.compartment_of(key):
            return (self.peak_people or {})[compartment]
        return self.peak_infected if key == limits.PEAK else self.peak_beds or 0.0


class OutbreakBaseline(Record):
    name: str
    outcome: OutbreakOutcome


class TypicalWorld(Record):
    """The test's world with the median peak, as the report draws it."""

    outcome: OutbreakOutcome
    series: dict[str, tuple[float, ...]]  # each share and reward, by day


class OutbreakSummary(Summary):
    """Under a policy, `outcome` is that of a typical world of the test."""

    outcome: OutbreakOutcome
    baselines: tuple[OutbreakBaseline, ...] = ()  # type: ignore[assignment]
    policy: TunedPolicy | None = None
    typical: TypicalWorld | None = None
    promise: Promise | None = None
