"""Many `outbreak` runs at once, with no planner."""

import math
from collections.abc import Mapping
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.keys import BEHAVIOUR_COLUMNS
from epigames.control.predictive import limits
from epigames.engine.batch import BatchState, Problems, Solutions, advance_batch, solve_batches
from epigames.engine.jit import compiled
from epigames.engine.lane_arrays import in_lanes
from epigames.errors import InputError
from epigames.models.outbreak.checks.agreement import ROUND_OFF
from epigames.models.outbreak.checks.ranges import LONGEST_DAYS
from epigames.models.outbreak.equations import Parameters, Scratch, Structure, derivative, watch
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.models.outbreak.layout import SPENT, scratch_for
from epigames.models.outbreak.numbers import Numbers, as_rate
from epigames.models.outbreak.reading.defaults import start_from_counts
from epigames.models.outbreak.series import watched_keys
from epigames.models.outbreak.simulate import highest_price, recoded, tolerances
from epigames.models.outbreak.timeline import STATED, Timeline
from epigames.models.outbreak.transmission import infectious_weights, reproduction_at_unit_rate
from epigames.schema.dotted import value_at, with_values
from epigames.simulation.batch import Batch, Batcher, Wanted, peak_day

MOST_CELLS = 20_000  # of one run's state and rates. Those of a whole chunk of runs are held at once
_NUMBERS = (
    *BEHAVIOUR_COLUMNS,
    *(f"behaviour.{key}" for key in ("cost_factor", "loss", "news_days")),
    *(f"strategies.*.{key}" for key in ("transmission", "r0", "reduction", "cost", "reward")),
    *("disease.*", "hospital.*", "parameters.*", "compartments.*", "actions.*", "settings.*.open"),
)
COLUMNS = (
    *_NUMBERS,
    *(f"changes.*.set.{pattern}" for pattern in _NUMBERS),
    *("start.infected*", "start.recovered*", "data.reported_fraction"),
)


class Runs(NamedTuple):
    """A valid scenario, and the keys whose values differ between the runs."""

    spec: OutbreakSpec
    columns: Mapping[str, Array]


class Tables(NamedTuple):
    """The equations' parameters for a batch. The arrays are by run, stretch and row.

    A stretch is a span of days in which nothing changes.
    """

    rates: Array
    rewards: Array
    scratch: Scratch


@compiled
def _advance(structure: Structure, tables: Tables, state: BatchState, batch: int, stretch: int, stop: float) -> None:
    """Take one batch of runs through one stretch, to day `stop`."""
    own = in_lanes(tables, batch)
    P = Parameters(structure, own.rates[stretch], own.rewards[stretch], own.scratch)
    advance_batch(derivative, watch, P, in_lanes(state, batch), stop)


def _takes(spec: OutbreakSpec, design: Any) -> bool:
    """Whether runs of this scenario can go side by side."""
    if design or spec.finite or spec.is_tested:
        return False
    timeline = Timeline(spec)
    behaviours = [phase.spec.behaviour for phase in timeline.phases]
    stretches = len(timeline.phases) + len(spec.data.paid if spec.data else ())
    cells = timeline.layout.size + stretches * (timeline.rows[0].size + len(spec.labels))
    # The shares must be held in the same way in every phase.
    codings = {(each.rule.logs, each.protocol == "replicator", each.exploration) for each in behaviours}
    return len(codings) == 1 and all(each.fits_lanes for each in behaviours) and cells <= MOST_CELLS


def _marker(key: str) -> str:
    """What stands in for a varied key's value while the changes are applied."""
    return f"<{key}>"


def _target(key: str) -> str:
    """The number that a varied key sets, whether from the start or in a change."""
    *_, within_change = key.rpartition(".set.")
    return as_rate(within_change)


def _numbers(timeline: Timeline, columns: Mapping[str, Array], count: int) -> list[Numbers] | None:
    """Each phase's numbers, and last the stated ones. None if a column is not one of the equations' numbers.

    A varied key holds until a change sets it. To see where, each gets a marker, and the changes are applied to those.
    """
    spec = timeline.spec
    keys = spec.carried() | {"changes": spec.to_dict().get("changes", [])}
    try:
        keys = with_values(keys, {as_rate(key): _marker(key) for key in columns})
    except InputError:
        return None
    change_days = map(spec.day_of, spec.changes)
    changes = sorted(zip(change_days, keys.pop("changes"), strict=True), key=itemgetter(0))
    placed = set()

    def with_columns(own: Mapping[str, float], marked: Mapping[str, Any]) -> Numbers:
        """The scenario's `own` numbers, with a column wherever its marker stands."""
        values: dict[str, Any] = dict(own)
        for key, column in columns.items():
            target = _target(key)
            if target in own and value_at(marked, target) == _marker(key):
                is_duration = not key.endswith(target)
                values[target] = 1 / column if is_duration else column
                placed.add(key)
        return timeline.numbers(values, (count,))

    stated = with_columns(timeline.values[STATED], keys)
    by_phase = []
    previous_begin = -math.inf
    for begin, own in zip(timeline.begins, timeline.values, strict=False):
        for day, change in changes:
            if previous_begin < day <= begin:
                for key, value in change["set"].items():
                    keys = with_values(keys, {as_rate(key): value})
        by_phase.append(with_columns(own, keys))
        previous_begin = begin
    return [*by_phase, stated] if placed == columns.keys() else None


def _valid(timeline: Timeline, numbers: list[Numbers]) -> Any:
    """Whether each run would pass the checks that only its own mix of values can fail."""
    spec = timeline.spec
    stated = numbers[STATED]
    declaration = spec.declaration

    def in_all_groups(holds: Any) -> Any:
        return np.all(holds, axis=0) if stated.has_groups(holds) else holds

    starts = [stated.by_group(each.start) if each.start else 0.0 for each in declaration.compartments]
    reproduction = reproduction_at_unit_rate(spec, stated, mixing=spec)
    valid = in_all_groups(sum(starts) <= 1 + ROUND_OFF) & (reproduction > 0) & (reproduction < LONGEST_DAYS)
    if spec.flows:
        for key in {each.start for each in declaration.compartments if each.start}:
            start = stated.get(key)
            if isinstance(start, np.ndarray):  # without it, a compartment may be out of reach
                valid = valid & (start > 0)
    for phase, own in zip(timeline.phases, numbers, strict=False):
        for flow in phase.spec.declaration.flows:
            rate = flow.rate.value(own.by_group)
            valid = valid & in_all_groups((rate >= -ROUND_OFF) & np.isfinite(rate))
        for weight in infectious_weights(phase.spec.declaration, own).values():
            valid = valid & (weight > 0)
    return valid


def _run(runs: Runs, _: None, wanted: Wanted) -> Batch:
    """Run them side by side. A run that is not valid starts from NaN, which leaves it to go alone."""
    spec = runs.spec
    count = wanted.keep.size
    timeline = Timeline(spec)
    with np.errstate(all="ignore"):  # a run whose numbers are not finite is left to go alone, and is refused there
        numbers = _numbers(timeline, runs.columns, count)
        if numbers is None:
            return Batch(np.zeros(count, dtype=bool), {}, np.zeros((wanted.keep.sum(), wanted.days.size)))
        stated = numbers[STATED]
        if "start.infected" in spec.derived:
            stated = stated._replace(values={**stated.values, "start.infected": start_from_counts(spec, stated)})
        start = timeline.starting_state(stated)
        if not spec.start.shares:
            timeline.layout.shares(start)[:] = _on_the_cheapest(spec, stated)
        problems = _problems(timeline, numbers, np.where(_valid(timeline, numbers), start, np.nan))
        found = solve_batches(problems, spec.days, wanted.days, wanted.keep)
        infected = spec.people @ timeline.layout.people(start)[list(spec.declaration.infectious)].sum(axis=0)
        return Batch(found.finished, _outcomes(timeline, found, infected), np.maximum(found.curves, 0.0))


def _on_the_cheapest(spec: OutbreakSpec, numbers: Numbers) -> Array:
    """Starting shares that put everyone on each run's cheapest strategy, by strategy and run."""
    costs = [np.broadcast_to(numbers.get(f"strategies.{each.name}.cost"), numbers.shape) for each in spec.strategies]
    return np.asarray(np.eye(len(costs))[:, np.argmin(costs, axis=0)])


def _problems(timeline: Timeline, numbers: list[Numbers], start: Array) -> Problems:
    """The runs as the batch solver takes them. `start` is by row and run."""
    spec = timeline.spec
    layout = timeline.layout
    count = start.shape[1]
    gauges = [timeline.gauge(key) for key in watched_keys(spec)]
    heeds_risk = any(np.any(each.get("behaviour.loss")) for each in numbers)
    structures = [rows.structure(rows.spec.behaviour.rule, gauges, heeds_risk) for rows in timeline.rows]
    scheduled = timeline.scheduled_rewards(numbers)
    begins = sorted({*timeline.begins, *(day for day in scheduled if day < spec.days)})
    phases = [timeline.phase_on(day) for day in begins]
    rates = np.zeros((count, len(begins), max(rows.size for rows in timeline.rows)))
    rewards = np.empty((count, len(begins), len(spec.labels)))
    prices = np.zeros(count)
    for stretch, (begin, phase) in enumerate(zip(begins, phases, strict=True)):
        rates[:, stretch, : timeline.rows[phase].size] = timeline.rates(phase, numbers[phase], numbers[STATED]).T
        rewards[:, stretch] = scheduled[max(day for day in scheduled if day <= begin)]
        prices = np.maximum(prices, highest_price(structures[phase], rates[:, stretch], rewards[:, stretch]))

    stops = [*begins[1:], float(spec.days)]

    def advance(tables: Tables, state: BatchState, batch: int) -> None:
        for stretch, (phase, stop) in enumerate(zip(phases, stops, strict=True)):
            _advance(structures[phase], tables, state, batch, stretch, stop)

    return Problems(
        advance,
        Tables(rates, rewards, scratch_for(structures[0])),
        recoded(start, layout, logs=False, to_logs=structures[0].rule.logs).T,
        *tolerances(layout, structures[0], prices),
        watched=[True] * (len(gauges) + 1),
        effort=rates[:, 0, timeline.rows[0].transmissions].max(axis=1),
        level=watched_keys(spec).index(limits.PEAK),
    )


def _outcomes(timeline: Timeline, found: Solutions, infected_at_first: Array) -> dict[str, Any]:
    """The outcome's columns of `runs.csv`, with the values that `series.summed_up` gives for one run."""
    spec = timeline.spec
    everyone = timeline.spec.head_count or 0
    keys = watched_keys(spec)
    peaks = dict(zip(keys, found.peaks.T, strict=False))
    peak_days = dict(zip(keys, found.peak_times.T, strict=False))
    totals = {name: np.maximum(found.final[:, row], 0.0) for name, row in timeline.layout.tallies.items()}
    outcomes = {
        "peak_infected": peaks[limits.PEAK],
        "peak_day": peak_day(peaks[limits.PEAK], peak_days[limits.PEAK], infected_at_first),
        "final_infected": np.maximum(found.level, 0.0),
        "infections_per_person": totals["cases"],
        "total_spend": totals[SPENT],
        "mean_spend": totals[SPENT] / spec.days,
        "peak_spend": found.peaks[:, -1],
    }
    if spec.has_beds:
        outcomes["peak_beds"] = everyone * peaks[limits.BEDS]
        outcomes["peak_beds_day"] = peak_days[limits.BEDS]
    outcomes |= {f"total_{kind}": everyone * totals[kind] for kind in ("admissions", "deaths") if kind in totals}
    outcomes |= {f"peak_people.{name}": everyone * peaks[key] for key in keys if (name := limits.compartment_of(key))}
    return {f"outcome.{name}": values for name, values in outcomes.items()}


BATCHER = Batcher(COLUMNS, _takes, _run, joined=Runs)
