"""One course of an outbreak in plain words and charts: a run with no planner, or one of the planner's worlds."""

from typing import TypeAlias

import numpy as np

from epigames.arrays import Array
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.models.outbreak.summary import OutbreakOutcome, OutbreakSummary
from epigames.report.document import ORANGE, TONES, Block, Chart, Fact, Heat, Line, Part, Table, share_chart, when
from epigames.report.views.models.lyapunov import most_used
from epigames.report.views.quantities.limits import people
from epigames.report.views.quantities.money import marked, money, per_person
from epigames.simulation.summary import Run
from epigames.wording import listing, number, percent

OutbreakRun: TypeAlias = Run[OutbreakSpec, OutbreakSummary]
FIRST_WARD_TONE = 2  # after those of all the beds, and of their baseline


def plain_facts(run: OutbreakRun) -> list[Fact]:
    """The headline figures of a run with no planner."""
    spec = run.spec
    outcome = run.summary.outcome
    period = f"over {spec.days:,} days"
    facts = []
    if outcome.peak_beds is not None:
        note = f"on {when(spec, outcome.peak_beds_day or 0)}"
        facts.append(Fact("Peak beds", f"{outcome.peak_beds:,.0f}", note, "outcome.peak_beds"))
    if outcome.total_deaths is not None:
        facts.append(Fact("Deaths", people(outcome.total_deaths), period, "outcome.total_deaths"))
    peak_note = f"infected on {when(spec, outcome.peak_day)}"
    spend_note = f"per person, {period}"
    if outcome.total_spend:
        spend_note = marked(spec, spend_note)
    return [
        *facts,
        Fact("Peak in this run", percent(outcome.peak_infected), peak_note, "outcome.peak_infected"),
        Fact("Infections", number(outcome.infections_per_person or 0), "per person", "outcome.infections_per_person"),
        Fact("Total spend", money(spec, outcome.total_spend), spend_note, "outcome.total_spend"),
    ]


def plain_part(run: OutbreakRun) -> Part:
    """The words, table and charts of a run with no planner."""
    spec = run.spec
    paid = bool(run.summary.baselines)
    if paid:
        words = "There is no [policy]: fixed rewards are paid."
    elif spec.behaviour.loss:
        words = "There is no [policy]. Nobody is paid, and people take care as far as they feel the risk."
    else:
        words = "There is no [policy]. Nobody is paid, and people drift to the cheapest strategy."
    blocks: list[Block] = [" ".join([words, *_wards(run), *_actions(run)])]
    if paid:
        blocks.append(_beside_no_rewards(run))
    return Part("The simulated run", [*blocks, *_course(run), *behaviour_charts(run), *_compartments(run)])


def _wards(run: OutbreakRun) -> list[str]:
    """A sentence on the peak of each ward, if there are several."""
    peaks = run.summary.outcome.peak_people or {}
    each = [f"{people(peak)} in “{name}”" for name, peak in peaks.items()]
    return [f"At their highest there are {listing(each)}."] if len(each) > 1 else []


def _baselines_of(run: OutbreakRun, column: str) -> dict[str, Array]:
    """This column in each baseline, by the baseline's name. They are stored as `COLUMN:BASELINE`."""
    found = {}
    for key, values in run.baselines.items():
        its_column, _, baseline = key.rpartition(":")
        if its_column == column:
            found[baseline] = values
    return found


def _actions(run: OutbreakRun) -> list[str]:
    """The sentences on how often each action is done."""
    actions = run.spec.actions or ()
    sentences = []
    for action in actions:
        column = f"done:{action.name}"
        sentence = f"“{action.name}” is done {people(run.series[column].sum())} times"
        for unpaid in _baselines_of(run, column).values():
            sentence += f", against {people(unpaid.sum())} with no rewards"
        sentences.append(f"{sentence}.")
    if any(action.unit_cost for action in actions):
        sentences.append("The spend includes the unit cost of each.")
    return sentences


def _beside_no_rewards(run: OutbreakRun) -> Table:
    """A table of the run's outcomes, and those of its baselines."""
    spec = run.spec
    summary = run.summary

    def cells(outcome: OutbreakOutcome) -> dict[str, str]:
        found = {
            "Spend per person": money(spec, outcome.total_spend),
            "Infections per person": number(outcome.infections_per_person or 0),
            "Peak infected": percent(outcome.peak_infected),
        }
        if outcome.peak_beds is not None:
            found["Peak beds"] = f"{outcome.peak_beds:,.0f}"
        if outcome.total_deaths is not None:
            found["Deaths"] = people(outcome.total_deaths)
        return found

    outcomes = {"these rewards": summary.outcome} | {each.name: each.outcome for each in summary.baselines}
    return Table(("", *cells(summary.outcome)), [(name, *cells(each).values()) for name, each in outcomes.items()])


def _beside_baselines(run: OutbreakRun, column: str) -> list[Line]:
    day = run.series["day"]
    baselines = [Line(name, day, values, "baseline", ORANGE) for name, values in _baselines_of(run, column).items()]
    return [Line(column, day, run.series[column]), *baselines]


def _beds(run: OutbreakRun) -> Chart:
    """All the beds in use, and each ward's if there are several and the colours suffice."""
    lines = _beside_baselines(run, "beds")
    wards = list(run.summary.outcome.peak_people or ())
    if 1 < len(wards) <= len(TONES) - FIRST_WARD_TONE:
        for tone, name in enumerate(wards, FIRST_WARD_TONE):
            lines.append(Line(name, run.series["day"], run.series[f"people:{name}"], tone=tone))
    return Chart("beds", "Beds in use", "Beds", lines, start_date=run.spec.start_date)


def _course(run: OutbreakRun) -> list[Chart]:
    prevalence = share_chart(run.spec, "prevalence", "Prevalence", "Infected", _beside_baselines(run, "infected"))
    return [_beds(run), prevalence] if "beds" in run.series else [prevalence]


def _compartments(run: OutbreakRun) -> list[Chart]:
    """A chart of the largest compartments, if the scenario declares its own."""
    spec = run.spec
    series = run.series
    shares = {name: series[f"people:{name}"] / (spec.head_count or 1) for name in spec.compartments or ()}
    if not shares:
        return []
    largest = sorted(shares, key=lambda name: -shares[name].max())[: len(TONES)]
    shown = [name for name in shares if name in largest]
    lines = [Line(name, series["day"], shares[name], tone=tone) for tone, name in enumerate(shown)]
    caption = f"The {len(shown)} largest of {len(shares)} compartments." if len(shown) < len(shares) else ""
    return [share_chart(spec, "compartments", "Where people are", "Share of people", lines, caption)]


def behaviour_charts(run: OutbreakRun, begin: int = 0) -> list[Chart]:
    """The rewards and what people do, from day `begin`.

    With groups, the lines are averages over everyone, and a heat map shows each group's spend.
    """
    spec = run.spec
    day = run.series["day"][begin:]

    def family(prefix: str) -> Array:
        """The columns with this prefix, as [group, strategy, day]."""
        columns = [run.series[f"{prefix}:{label}"][begin:] for label in spec.labels]
        return np.reshape(columns, (len(spec.names), len(spec.strategies), -1))

    def over_everyone(values: Array) -> dict[str, Array]:
        """Each strategy's daily mean over the groups."""
        means = np.tensordot(spec.people, values, axes=1)
        return {strategy.name: mean for strategy, mean in zip(spec.strategies, means, strict=True)}

    shares = family("share")
    rewards = family("reward")
    mean_shares = over_everyone(shares)
    shown = most_used(mean_shares)
    lines = [Line(name, day, mean_shares[name], tone=tone) for tone, name in enumerate(shown)]
    choices = share_chart(spec, "shares", "What people do", "Share of people", lines)
    if not (spec.is_tested or rewards.any()):
        return [choices]

    offered = over_everyone(rewards)
    lines = [Line(name, day, offered[name], tone=tone) for tone, name in enumerate(shown) if offered[name].any()]
    caption = "Averaged over the groups." if spec.has_groups else ""
    charts = [Chart("rewards", "Rewards", per_person(spec), lines, caption, start_date=spec.start_date), choices]
    if spec.has_groups:
        spend = (shares * rewards).sum(axis=1)
        heat = Heat(spend, spec.names, per_person(spec), span=(day[0], day[-1]))
        caption = "The daily rewards only, without the actions." if spec.actions else ""
        charts.append(Chart("split", "Who gets the money", "Group", [], caption, start_date=spec.start_date, heat=heat))
    return charts
