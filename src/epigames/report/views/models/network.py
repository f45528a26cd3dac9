"""A `network` run, and its analysis, in plain words and charts."""

from dataclasses import dataclass

import numpy as np

from epigames.models.network.keys import NetworkSpec, News
from epigames.models.network.summary import Broadcasts, Iteration, NetworkAnalysis
from epigames.report.document import (
    ORANGE,
    Block,
    Chart,
    Document,
    Fact,
    Graph,
    Line,
    Part,
    Table,
    course_facts,
    level_line,
    share_chart,
)
from epigames.report.views.models import analysis
from epigames.simulation.summary import Run, Summary
from epigames.wording import first_few, number, percent

SOURCES = ("Liu, Zhao and Zhu, “Herd behaviors in epidemics: a dynamics-coupled evolutionary games approach” (2022)",)
TITLE = "Herd behaviour on a contact network"
MOST_LINES = 8
_NEWS_SOURCES = {"live": "the epidemic as it is", "steady": "where it would settle", "rank-one": "a linear forecast"}


def sources(spec: NetworkSpec) -> tuple[str]:
    return SOURCES


def _news_words(news: News | None) -> str:
    if not news:
        return "At every moment, people know the prevalence among those with their contacts and caution."
    words = f"The news comes every {news.every:g} days"
    if news.timing == "random":
        words += " on average"
    words += f", and reports {_NEWS_SOURCES[news.source]}"
    if news.delay:
        words += f", {news.delay:g} days late"
    if news.reported_fraction is not None:
        words += f", at {percent(news.reported_fraction)} of its size"
    return f"{words}."


def _caution_chart(run: Run[NetworkSpec, Summary]) -> Chart:
    """Each class's share or, with too many classes, the average caution."""
    spec = run.spec
    series = run.series
    title = "How careful people are"
    labels = spec.labels()
    if not 0 < len(labels) <= MOST_LINES:
        average = Line("", series["day"], series["caution"])
        return Chart("shares", title, "Average caution", [average], start_date=spec.start_date)
    lines = []
    for tone, label in enumerate(labels):
        degree, caution = label.split(":")
        lines.append(Line(f"degree {degree}, caution {caution}", series["day"], series[f"share:{label}"], tone=tone))
    return share_chart(spec, "shares", title, "Share of the degree", lines)


def describe(run: Run[NetworkSpec, Summary]) -> Document:
    spec = run.spec
    series = run.series
    day = series["day"]
    first_caution = number(series["caution"][0], digits=2)
    last_caution = number(series["caution"][-1], digits=2)
    levels = [
        Line("of people", day, series["infected"]),
        Line("of contacts", day, series["link_infected"], tone=ORANGE),
    ]
    incidence = Line("", day[1:], series["incidence"][1:])
    blocks: list[Block] = [
        f"{_news_words(spec.news)} Average caution goes from {first_caution} to {last_caution}.",
        share_chart(spec, "prevalence", "Prevalence", "Infected", levels),
        share_chart(spec, "incidence", "New infections", "Of people, per day", [incidence]),
        _caution_chart(run),
    ]
    facts = course_facts(spec, run.summary.outcome)
    return Document(spec.title or TITLE, facts, [Part("The simulated run", blocks)], SOURCES)


def _nash_part(spec: NetworkSpec, summary: NetworkAnalysis) -> Part:
    nash = summary.nash
    tests = (
        f"The Nash gap, what people could still gain by switching, is {nash.gap:.1e}. The game is "
        f"{'' if nash.submodular else 'not '}submodular there (submodular: others' caution makes one's own pay less), "
        f"and the equilibrium is {'' if nash.evolutionarily_stable else 'not '}evolutionarily stable."
    )
    small = summary.equivalent_network
    graph = Graph([label.replace(", ", "\n") for label in small.classes], small.people, np.transpose(small.weights))
    caption = (
        "Arrows show who infects whom, and nodes how many people. At most 12 classes are drawn, those with the most "
        "contacts."
    )
    drawing = Chart("network", "The equivalent small network", "", [], caption, graph=graph)
    return Part("The Nash equilibrium", [summary.regime.description, _choices(spec, summary), tests, drawing])


def describe_analysis(spec: NetworkSpec, summary: NetworkAnalysis) -> Document:
    nash = summary.nash
    facts = [
        Fact("Regime", summary.regime.name),
        Fact("Infected", percent(nash.infected), "at the Nash equilibrium"),
        Fact("R0", number(nash.r0, digits=4), f"{number(summary.r0_least_cautious, digits=4)} with the least caution"),
    ]
    parts = [_nash_part(spec, summary)]
    if summary.method:
        parts.append(_method(summary.method, nash.link_infected))
    if summary.broadcasts:
        parts.append(Part("Between broadcasts", [_broadcasts(spec, summary.broadcasts)]))
    parts.append(Part("When everyone drops their caution", [_complacency(summary)]))
    parts.append(Part("Equilibria", analysis.equilibria(summary), detail=True))
    return Document(spec.title or TITLE, facts, parts, SOURCES)


@dataclass
class _Alike:
    """Neighbouring degrees that choose the same levels of caution."""

    lowest_degree: float
    highest_degree: float
    choice: str
    people: float  # their share of everyone

    def row(self) -> tuple[str, str, str]:
        degrees = f"{self.lowest_degree:g}"
        if self.highest_degree > self.lowest_degree:
            degrees += f" to {self.highest_degree:g}"
        return degrees, self.choice, percent(self.people)


def _choices(spec: NetworkSpec, summary: NetworkAnalysis) -> Table:
    """The caution that each degree chooses at the Nash equilibrium."""
    network = spec.network
    degrees, people = network.distribution
    found: list[_Alike] = []
    for index in np.argsort(degrees).tolist():
        levels = network.caution[index] if network.by_degree else network.caution
        choice = ", ".join(
            f"{level:g}" if share == 1 else f"{level:g} ({share:.1%})"
            for level, share in zip(levels, summary.nash.shares[index], strict=True)
            if share
        )
        if found and found[-1].choice == choice:
            found[-1].highest_degree = degrees[index]
            found[-1].people += people[index]
        else:
            found.append(_Alike(degrees[index], degrees[index], choice, people[index]))
    return Table(("Contacts", "Caution", "Of people"), [each.row() for each in found], text_columns=2)


def _method(method: Iteration, equilibrium: float) -> Part:
    """How one of the paper's iterations fares. `equilibrium` is the share of contacts infected that it should reach."""
    steps = len(method.link_infected) - 1
    cycle = first_few([f"{each:.4f}" for each in method.cycle])
    by_status = {
        "converged": f"It reaches the equilibrium in {steps} steps.",
        "cycle": f"It cycles for ever, as the share of contacts infected goes through {cycle}.",
        "stalled": f"It stops after {steps} steps, short of the equilibrium: the Nash gap is {method.gap:.2g}.",
    }
    lines = [
        Line(method.name, range(steps + 1), method.link_infected),
        level_line("equilibrium", 0, steps, equilibrium, "target"),
    ]
    chart = Chart("method", "Its steps", "Contacts infected", lines, x_label="Step", percent=True)
    return Part(f'The "{method.name}" method', [by_status[method.status], chart])


def _broadcasts(spec: NetworkSpec, found: Broadcasts) -> str:
    """The paragraph on the test of Theorem 6 of Liu et al."""
    tested = dict(zip(found.intervals, found.submodular, strict=True))
    failed = [interval for interval, holds in tested.items() if not holds]
    words = (
        "Theorem 6 of Liu et al. says that the game is submodular for any time between broadcasts, if all classes "
        f"start equally infected. Tested from {percent(spec.start.infected)} infected, at the equilibrium's shares and "
        f"{len(tested)} times from {number(min(tested))} to {number(max(tested))} days, it "
    )
    if not failed:
        return f"{words}holds at each."
    own = f" At news.every, it {'holds' if tested[spec.news.every] else 'fails'}." if spec.news else ""
    return f"{words}fails at {len(failed)} of them, from {number(min(failed))} to {number(max(failed))} days.{own}"


def _complacency(summary: NetworkAnalysis) -> str:
    """The paragraph on the cost, or the under-reporting, at which nobody takes care."""
    found = summary.complacency
    cost = number(found.critical_cost, digits=4)
    cost_as_told = number(found.critical_cost_as_told, digits=4)
    words = (
        f"The least caution is best for everyone at any prevalence if caution costs {cost} or more. At the prevalence "
        f"that is then reported, {cost_as_told} is enough."
    )
    if found.exact_fraction is None or found.critical_fraction is None:
        return words
    return (
        f"{words} At today's cost, everyone drops their caution if the news reports under "
        f"{percent(found.exact_fraction)} of infections. Under {percent(found.critical_fraction)}, they would "
        "whatever levels of caution were on offer."
    )
