"""Runs the `outbreak` equations with the scenario's own numbers, and with no planner."""

from bisect import bisect_right
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import Shares, in_plain_shares, share_tolerance
from epigames.engine.solve import TOLERANCE, Problem, Solution, solve
from epigames.engine.stochastic import Randomness
from epigames.models.outbreak import equations as eq
from epigames.models.outbreak.checks.doubts import warnings
from epigames.models.outbreak.finite import solve_finite
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.models.outbreak.layout import Layout, scratch_for
from epigames.models.outbreak.series import columns_of, summed_up, tally_columns, watched_keys
from epigames.models.outbreak.summary import OutbreakBaseline, OutbreakSummary
from epigames.models.outbreak.timeline import STATED, Timeline
from epigames.reasons import Reason
from epigames.schema.spec import Phase
from epigames.simulation.phases import LEVEL, Trajectory, days_in, extinction_notes, follow, joined, trajectory_of
from epigames.simulation.summary import Run

NO_POLICY = "no policy"
NEGLIGIBLE = 1e-40  # a share of people
SPEND_TOLERANCE = 1e-12  # of the highest price
LEAST_TOLERANCE = 1e-300  # where nothing is paid


class _Carried(NamedTuple):
    """What one phase hands to the next."""

    state: Array
    logs: bool  # whether its shares are the replicator's logs


def tolerances(layout: Layout, structure: eq.Structure, highest_price: Array) -> tuple[Array, Array]:
    """The solver's relative and absolute tolerances, by row of the state.

    Every compartment is held to the relative one, so that a deep trough keeps its digits. `highest_price` sets the
    scale of the spend. It may have an entry for each run.
    """
    absolute = np.full((*highest_price.shape, layout.size), NEGLIGIBLE)
    absolute[..., layout.share_rows] = share_tolerance(structure.rule, TOLERANCE)
    absolute[..., eq.SPENT] = SPEND_TOLERANCE * highest_price + LEAST_TOLERANCE
    return np.full(layout.size, TOLERANCE), absolute


def highest_price(structure: eq.Structure, rates: Array, rewards: Array) -> Array:
    """The most that is spent on anyone in a day. The rows of `rates` and `rewards` are their last axis."""
    first_spent_term = structure.first_term[eq.SPENT - 1]  # `first_term` has one entry more than the state
    payment_rows = structure.terms["rate"][first_spent_term:]
    highest_payment = rates[..., payment_rows].max(axis=-1, initial=0.0)
    return np.asarray(np.maximum(rewards.max(axis=-1), highest_payment))


def _solve(P: eq.Parameters, layout: Layout, y: Array, span: tuple[float, float], days: Array) -> Solution:
    """Integrate the mean field from `y`, over a span in which nothing changes."""
    structure = P.structure
    rtol, atol = tolerances(layout, structure, highest_price(structure, P.rates, P.rewards))
    # Roughly the time of one evaluation: of the choices, the contacts and the flows.
    cost = (
        layout.groups * (0.9 + layout.strategies**2 / 50) + structure.contacts.size / 100 + len(structure.terms) / 120
    )
    problem = Problem(eq.SYSTEM, P, y, rtol, atol, watched=structure.gauges + 1, tallies=len(layout.tallies), cost=cost)
    return solve(problem, *span, days)


def recoded(state: Array, layout: Layout, logs: bool, to_logs: bool) -> Array:
    """A copy of the state, whose shares are the replicator's logs if `to_logs`. `logs` says whether they are now."""
    state = state.copy()
    shares = layout.shares(state)
    if logs and not to_logs:
        shares[:] = np.exp(shares - shares.max(axis=1, keepdims=True))
        shares /= shares.sum(axis=1, keepdims=True)
    elif to_logs and not logs:
        shares[:] = Shares.with_logs(np.maximum(shares.ravel(), 0)).logs.reshape(shares.shape)
    return state


def simulate(timeline: Timeline, rewards: Mapping[float, Array], chance: Randomness | None) -> Trajectory:
    """Run every phase. `rewards` holds what is paid from each of some days on, the first of which is day 0."""
    spec = timeline.spec
    layout = timeline.layout
    reward_days = sorted(rewards)
    gauges = [timeline.gauge(key) for key in watched_keys(spec)]

    def advance(phase: Phase[OutbreakSpec], carried: _Carried, days: Array) -> tuple[Trajectory, _Carried]:
        place = timeline.phase_on(phase.begin)
        rows = timeline.rows[place]
        rates = timeline.stated_rates(place)
        rule = in_plain_shares(phase.spec.behaviour.rule) if chance else phase.spec.behaviour.rule
        structure = rows.structure(rule, gauges, heeds_risk=rates[eq.LOSS] > 0)
        y = recoded(carried.state, layout, carried.logs, rule.logs)
        pieces = []
        new_reward_days = [day for day in reward_days if phase.begin < day < phase.end]
        for span in pairwise([phase.begin, *new_reward_days, phase.end]):
            begin, end = span
            paid = rewards[reward_days[bisect_right(reward_days, begin) - 1]]
            P = eq.Parameters(structure, rates, paid, scratch_for(structure))
            times = days_in(days, begin, end, end == phase.end)
            solution = solve_finite(P, rows, y, span, times, chance) if chance else _solve(P, layout, y, span, times)
            states = recoded(solution.samples.T, layout, rule.logs, to_logs=False)
            columns = columns_of(spec, times, states, paid, rows.action_spend(rates[:, None], states))
            pieces.append(trajectory_of(solution, columns, tally_columns(layout)))
            y = solution.final.copy()
            y[layout.tally_rows] = 0.0
        return joined(pieces), _Carried(y, rule.logs)

    start = timeline.starting_state(timeline.numbers(timeline.values[STATED]))
    return follow(timeline.phases, _Carried(start, logs=False), advance)


def _remove_action_rewards(timeline: Timeline) -> bool:
    """Set every action's reward to 0, in place. Says whether there was any."""
    rewarded = False
    for values in timeline.values:
        for key in values:
            without_group = key.rstrip(".0123456789")
            if key.startswith("actions.") and without_group.endswith(".reward"):
                rewarded = rewarded or values[key] > 0
                values[key] = 0.0
    return rewarded


def _ends_before_the_peak(series: Mapping[str, Array]) -> list[str]:
    """A warning, if prevalence or beds are highest on the last day. A level that has settled gets none."""

    def is_cut_short(name: str) -> bool:
        return name in series and bool(series[name][-1] > series[name][:-1].max() * (1 + LEVEL))

    infected = is_cut_short("infected")
    beds = is_cut_short("beds")
    return [Reason("peak_on_last_day", infected=infected, beds=beds)] if infected or beds else []


def run(spec: OutbreakSpec, brief: bool = False) -> Run[OutbreakSpec, OutbreakSummary]:
    """Run the scenario once. If it pays rewards, run it again without them as a baseline, unless `brief`."""
    timeline = Timeline(spec)
    chance = spec.chance()
    said = warnings(spec, timeline.phases)
    rewards = timeline.scheduled_rewards()
    trajectory = simulate(timeline, rewards, chance)
    outcome, series = summed_up(spec, trajectory)

    baselines = []
    baseline_columns = {}
    if outcome.total_spend and not brief:
        rewarded_actions = _remove_action_rewards(timeline)
        if rewarded_actions or np.any(list(rewards.values())):
            no_rewards = {0.0: 0 * rewards[0.0]}
            unpaid = summed_up(spec, simulate(timeline, no_rewards, chance))
            baselines = [OutbreakBaseline(name=NO_POLICY, outcome=unpaid.outcome)]
            compared = [name for name in series if name in ("infected", "beds") or name.startswith("done:")]
            baseline_columns = {f"{name}:{NO_POLICY}": unpaid.series[name] for name in compared}

    if spec.uncertain or spec.disease.drift or spec.counts:
        said.append(Reason("one_world"))
    said += [*_ends_before_the_peak(series), *trajectory.notes, *extinction_notes(trajectory)]
    summary = OutbreakSummary(
        model=spec.model, title=spec.title, warnings=tuple(said), outcome=outcome, baselines=tuple(baselines)
    )
    return Run(spec, summary, series, baseline_columns)
